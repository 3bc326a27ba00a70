"""Every result of a study, kept in arrays."""

from __future__ import annotations

import bisect
import threading
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from asktell_pso._engine.records import Records, as_column, object_column
from asktell_pso._engine.result import Result, optional_facts
from asktell_pso._problem.problem import Problem
from asktell_pso._space import Space

if TYPE_CHECKING:
    import pandas

_ROWS_PER_PAGE = 1024


class History(Sequence[Result]):
    """Results in the order they were told, failures included."""

    def __init__(self, problem: Problem, pages: Iterable[Records] = ()) -> None:
        self._problem = problem
        self._pages: list[Records] = []
        self._first_rows: list[int] = []
        self._length = 0
        self._sealed_pages = 0
        self._lock = threading.RLock()
        for page in pages:
            if len(page.ids):
                self._append(page)

    def __len__(self) -> int:
        return self._length

    @overload
    def __getitem__(self, index: int) -> Result: ...
    @overload
    def __getitem__(self, index: slice) -> list[Result]: ...
    def __getitem__(self, index: int | slice) -> Result | list[Result]:
        if isinstance(index, slice):
            return [self[row] for row in range(len(self))[index]]
        with self._lock:
            if not -len(self) <= index < len(self):
                raise IndexError(f"Index {index} is outside a history of {len(self)} results.")
            row = index % len(self)
            page = bisect.bisect_right(self._first_rows, row) - 1
            return Result(self._problem, self._pages[page].row(row - self._first_rows[page]))

    def __iter__(self) -> Iterator[Result]:
        for page in self._copy_pages():
            for row in range(len(page.ids)):
                yield Result(self._problem, page.row(row))

    @property
    def ids(self) -> list[int]:
        """Every id."""
        return self._column("ids").tolist()

    @property
    def values(self) -> np.ndarray:
        """Every value, or NaN where there is none. Several objectives give a row for each."""
        return self._column("values")

    @property
    def x(self) -> np.ndarray:
        """Every point, as an (n, d) array. A categorical or conditional space has none."""
        return self._problem.space.to_array(self._column("codes"))

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each result, and a column for each objective, parameter and measurement.

        One whose name is taken gets the prefix `value_`, `param_`, `measured_` or `metric_`.
        `outside`, `redone`, `curve`, `cost`, `error` and what is believed of a noisy study's
        answer are columns only if some result has them.
        """
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_pandas needs pandas: pip install pandas") from error
        results, problem = list(self), self._problem
        rare = [name for name in _RARE_COLUMNS if any(getattr(r, name) for r in results)]
        last = [*rare, *_DETAIL_COLUMNS]
        columns: dict[str, Any] = {"id": self.ids, "status": [r.status for r in results]}

        def add(kind: str, name: str, cells: Any) -> None:
            while name in columns or name in (*last, "feasible"):
                name = f"{kind}_{name}"
            columns[name] = cells

        table = self.values.reshape(len(self), len(problem.objectives))
        for label, values in zip(problem.objectives.labels, table.T, strict=True):
            add("value", label, values)
        columns["feasible"] = [r.feasible for r in results]
        for kind, known, dicts in (
            ("param", problem.space.names, [r.params for r in results]),
            ("measured", problem.limits, [r.measured for r in results]),
            ("metric", (), [_without(r.metrics, r.measured) for r in results]),
        ):
            for name in dict.fromkeys(name for each in (known, *dicts) for name in each):
                add(kind, name, [each.get(name) for each in dicts])
        for name in optional_facts(problem):
            if any(getattr(result, name) is not None for result in results):
                add("result", name, [getattr(result, name) for result in results])
        return pandas.DataFrame(columns | {n: [getattr(r, n) for r in results] for n in last})

    def __repr__(self) -> str:
        return f"History({len(self)} results)"

    def __reduce__(self) -> tuple[Any, ...]:
        return History, (self._problem, self._copy_pages())

    def _append(self, records: Records) -> None:
        with self._lock:
            self._pages.append(records)
            self._first_rows.append(self._length)
            self._length += len(records.ids)
            # Small pages are mostly array headers, so they are merged once enough have gathered.
            first = self._sealed_pages
            is_large = len(records.ids) >= 32 or records.codes.size >= 512
            if is_large and len(self._pages) == first + 1:
                self._sealed_pages += 1
            elif self._length - self._first_rows[first] >= _ROWS_PER_PAGE:
                self._pages[first:] = [Records.joined(self._pages[first:])]
                del self._first_rows[first + 1 :]
                self._sealed_pages += 1

    def _copy_pages(self) -> list[Records]:
        with self._lock:
            return list(self._pages) or [no_records(self._problem)]

    def _records(self) -> Records:
        return Records.joined(self._copy_pages())

    def _column(self, name: str) -> np.ndarray:
        return np.concatenate([page.column(name) for page in self._copy_pages()])


def no_records(problem: Problem) -> Records:
    values = np.empty((0, len(problem.objectives)) if problem.objectives.several else 0)
    codes = np.empty((0, len(problem.space.names)))
    return Records(np.empty(0, dtype=np.int64), codes, values, 0.0, 0.0, "")


def _history_from(space: Space, pages: list[Records]) -> History:
    """Pickles of 0.1.0 call this, with their eight columns in the first eight of each page."""
    converted = []
    for ids, codes, values, _, asked_at, finished_at, phases, notes, *_ in pages:
        told = [note and note.get("constraints") for note in as_column(notes, len(ids))]
        columns = ids, codes, values, asked_at, finished_at, phases, notes
        converted.append(Records(*columns, object_column(told)))
    return History(Problem(space), converted)


def _without(metrics: dict[str, Any], measured: dict[str, float]) -> dict[str, Any]:
    return {name: data for name, data in metrics.items() if (name, data) not in measured.items()}


_RARE_COLUMNS = ("outside", "redone", "curve")
_DETAIL_COLUMNS = (
    *("violation", "constraints", "reason", "traceback", "phase"),
    *("asked_at", "started_at", "finished_at", "worker", "attempts"),
)
