"""Every result of a study, kept in arrays."""

from __future__ import annotations

import bisect
import copy
import math
import threading
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np

from asktell_pso._engine.batch import Point
from asktell_pso._engine.outcomes import Note
from asktell_pso._space import Space

if TYPE_CHECKING:
    import pandas

ADDED = "added"
"""The phase of a result that came through `add`."""

_ROWS_PER_PAGE = 1024


def as_column(content: Any, length: int) -> np.ndarray:
    """An array as it is; a scalar repeated."""
    if isinstance(content, np.ndarray):
        return content
    column = np.empty(length, dtype=float if isinstance(content, float) else object)
    column.fill(content)
    return column


class Records(NamedTuple):
    """Results as columns. Any column after `values` may be one scalar that holds for every row."""

    ids: np.ndarray
    codes: np.ndarray
    values: np.ndarray
    violations: Any
    asked_at: Any
    finished_at: Any
    phases: Any
    notes: Any

    def column(self, name: str) -> np.ndarray:
        return as_column(getattr(self, name), len(self.ids))

    def row(self, row: int) -> Records:
        """One result, with a scalar in each column."""
        return Records(*(c[row] if isinstance(c, np.ndarray) else c for c in self))


class Result(Point):
    """One evaluated point.

    `status` is "completed" or "failed"; a failure has a `reason` and its `value` is None.
    `violation` is the sum of the `constraints` above 0. Times are seconds since the epoch.
    `phase` is the swarm's when it proposed the point, or else "enqueued", "added", "pending" (from
    `add_pending`) or "late" (told after `cancel`).
    `started_at`, `worker`, `attempts` and `traceback` come from the driver.
    """

    def __init__(self, space: Space, record: Records) -> None:
        super().__init__(space, int(record.ids), record.codes)
        note: Note = copy.deepcopy(record.notes) if record.notes else {}
        failed = math.isnan(record.values)
        self.status = "failed" if failed else "completed"
        self.value: float | None = None if failed else float(record.values)
        self.violation = float(record.violations)
        self.feasible = not failed and self.violation == 0
        self.constraints: list[float] | None = note.get("constraints")
        self.metrics: dict[str, Any] = note.get("metrics", {})
        self.reason: str | None = note.get("reason")
        self.traceback: str | None = note.get("traceback")
        self.phase: str = record.phases
        self.asked_at = float(record.asked_at)
        self.started_at: float | None = note.get("started_at")
        self.finished_at = float(record.finished_at)
        self.worker: str | None = note.get("worker")
        self.attempts: int = note.get("attempts", 1)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Result):
            return NotImplemented
        same = (self.value, self.violation) == (other.value, other.violation)
        return same and super().__eq__(other)

    __hash__ = Point.__hash__

    def __repr__(self) -> str:
        verdict = f"reason={self.reason!r}" if self.value is None else f"value={self.value!r}"
        infeasible = ", feasible=False" if self.violation else ""
        return f"Result(id={self.id}, {verdict}{infeasible}, params={self.params})"


class History(Sequence[Result]):
    """The results of a study in the order they were told, failures included."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._pages: list[Records] = []
        self._first_rows: list[int] = []
        self._length = 0
        self._sealed_pages = 0
        self._lock = threading.RLock()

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
            return Result(self._space, self._pages[page].row(row - self._first_rows[page]))

    def __iter__(self) -> Iterator[Result]:
        for page in self._copy_pages():
            for row in range(len(page.ids)):
                yield Result(self._space, page.row(row))

    @property
    def ids(self) -> list[int]:
        """Every id."""
        return self._column("ids").tolist()

    @property
    def values(self) -> np.ndarray:
        """Every value, with NaN for a failure."""
        return self._column("values")

    @property
    def x(self) -> np.ndarray:
        """Every point, as an (n, d) array. A categorical or conditional space has none."""
        return self._space.to_array(self._column("codes").reshape(-1, len(self._space.names)))

    def to_pandas(self) -> pandas.DataFrame:
        """A row for each result and a column for each parameter and metric.

        A parameter or metric whose name is taken gets the prefix `param_` or `metric_`.
        """
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_pandas needs pandas: pip install pandas") from error
        results = list(self)
        first, last = ("id", "status", "value", "feasible"), _DETAIL_COLUMNS
        columns: dict[str, Any] = {name: [getattr(r, name) for r in results] for name in first}
        columns["value"] = np.array(columns["value"], dtype=float)
        metrics = dict.fromkeys(name for result in results for name in result.metrics)
        for kind, names in (("param", self._space.names), ("metric", metrics)):
            for name in names:
                label = name
                while label in columns or label in last:
                    label = f"{kind}_{label}"
                columns[label] = [getattr(r, f"{kind}s").get(name) for r in results]
        columns |= {name: [getattr(r, name) for r in results] for name in last}
        return pandas.DataFrame(columns)

    def __repr__(self) -> str:
        return f"History({len(self)} results)"

    def __reduce__(self) -> tuple[Any, ...]:
        return _history_from, (self._space, self._copy_pages())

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
                self._pages[first:] = [_merged(self._pages[first:])]
                del self._first_rows[first + 1 :]
                self._sealed_pages += 1

    def _copy_pages(self) -> list[Records]:
        with self._lock:
            return list(self._pages)

    def _column(self, name: str) -> np.ndarray:
        columns = [page.column(name) for page in self._copy_pages()]
        return np.concatenate(columns) if columns else np.empty(0)


_DETAIL_COLUMNS = (
    *("violation", "constraints", "reason", "traceback", "phase"),
    *("asked_at", "started_at", "finished_at", "worker", "attempts"),
)


def _merged(pages: list[Records]) -> Records:
    def merge(name: str) -> Any:
        first = getattr(pages[0], name)
        if not isinstance(first, np.ndarray) and all(getattr(p, name) is first for p in pages):
            return first
        return np.concatenate([page.column(name) for page in pages])

    return Records(*map(merge, Records._fields))


def _history_from(space: Space, pages: list[Records]) -> History:
    history = History(space)
    for page in pages:
        history._append(page)
    return history
