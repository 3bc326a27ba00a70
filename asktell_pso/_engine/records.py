"""What was observed, as columns. Nothing here depends on the limits or says how results rank."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from asktell_pso import _state
from asktell_pso._engine.readings import lacks_value
from asktell_pso._space.carrying import Misfit

ADDED = "added"
"""The phase of a result that came through `add`."""

Step = tuple[Any, ...]
"""A step's number, its value or a tuple of values, and its measurements if it has any."""
Curve = list[Step]


class Records(NamedTuple):
    """Any column after `values` may be one scalar that holds for every row."""

    ids: np.ndarray
    codes: np.ndarray
    values: np.ndarray
    """As in `Readings`. NaN for a point that failed or was stopped."""
    asked_at: Any
    finished_at: Any
    phases: Any
    notes: Any = None
    measured: Any = None
    curves: Any = None
    """The steps that a point reported."""
    stopped: Any = False
    misfits: Any = None
    redone: Any = False

    def column(self, name: str) -> np.ndarray:
        return as_column(getattr(self, name), len(self.ids))

    def any_noted(self, key: str) -> bool:
        """Whether some result's note has this key."""
        if self.notes is not None:
            for note in self.notes.tolist():
                if note and key in note:
                    return True
        return False

    def row(self, row: int) -> Records:
        """One result, with a scalar in each column."""
        return Records(*(c[row] if isinstance(c, np.ndarray) else c for c in self))

    def take(self, rows: np.ndarray | list[int] | slice) -> Records:
        return Records(*(c[rows] if isinstance(c, np.ndarray) else c for c in self))

    @property
    def completed(self) -> np.ndarray:
        return ~lacks_value(self.values)

    @property
    def all_completed(self) -> bool:
        """It is quick for results without notes, and for a single one."""
        if self.notes is None and self.stopped is False:
            return True
        return (
            not math.isnan(self.values.item(0))
            if len(self.ids) == 1
            else bool(self.completed.all())
        )

    @property
    def failed(self) -> np.ndarray:
        return lacks_value(self.values) & ~self.column("stopped")

    @property
    def outside(self) -> np.ndarray:
        if self.misfits is None:
            return np.zeros(len(self.ids), dtype=bool)
        return np.array([m is not None and m.outside for m in self.misfits], dtype=bool)

    @property
    def counted(self) -> np.ndarray:
        """The results that rank, and that a search learns from."""
        return ~(self.outside | self.redone)

    def those_counted(self) -> Records:
        return self if self.misfits is None and self.redone is False else self.take(self.counted)

    @staticmethod
    def joined(pages: Sequence[Records]) -> Records:
        def merge(name: str) -> Any:
            first = getattr(pages[0], name)
            if not isinstance(first, np.ndarray) and all(getattr(p, name) is first for p in pages):
                return first
            cells = [getattr(page, name) for page in pages]
            if set(map(type, cells)) in ({float}, {str}):
                kind = float if type(first) is float else object
                return np.array(cells, dtype=kind).repeat([len(page.ids) for page in pages])
            return np.concatenate([page.column(name) for page in pages])

        return pages[0] if len(pages) == 1 else Records(*map(merge, Records._fields))


def as_column(content: Any, length: int) -> np.ndarray:
    """An array as it is; a scalar repeated."""
    if isinstance(content, np.ndarray):
        return content
    kind = float if isinstance(content, float) else bool if isinstance(content, bool) else object
    column = np.empty(length, dtype=kind)
    column.fill(content)
    return column


def object_column(cells: Sequence[Any] | None) -> np.ndarray | None:
    """The cells as they are, or the scalar None if they are all None."""
    if (
        cells is None
        or not len(cells)
        or (cells[0] is None and all(cell is None for cell in cells))
    ):
        return None
    return np.fromiter(cells, dtype=object, count=len(cells))


def dump(records: Records, *, with_times: bool) -> dict[str, Any]:
    """Completed results as JSON-ready data. Without times it depends on the calls alone."""
    notes = [note or {} for note in records.column("notes")]
    if not with_times:
        notes = [
            {key: note[key] for key in _TOLD if note.get(key) not in (None, {})} for note in notes
        ]
        records = records._replace(asked_at=np.nan, finished_at=np.nan)
    return {
        **{name: _state.dump(np.ascontiguousarray(records.column(name))) for name in _ARRAYS},
        "phases": records.column("phases").tolist(),
        "notes": notes,
        "measured": _state.dump(records.column("measured").tolist()),
        "curves": [_state.dump(curve or None) for curve in records.column("curves")],
        "misfits": [misfit and misfit.describe() for misfit in records.column("misfits")],
    }


def parse(data: dict[str, Any]) -> Records:
    curves = [curve and list(map(parse_step, curve)) for curve in _state.parse(data["curves"])]
    return Records(
        **{name: _state.parse(data[name]) for name in _ARRAYS},
        phases=np.array(data["phases"], dtype=object),
        notes=object_column([note or None for note in data["notes"]]),
        measured=object_column(_state.parse(data["measured"])),
        curves=object_column(curves),
        misfits=object_column([misfit and Misfit.rebuild(misfit) for misfit in data["misfits"]]),
    )


def parse_step(data: list[Any]) -> Step:
    """A step from JSON, where null stands for NaN."""
    step, value, *measured = data
    numbers = np.array(value, dtype=float).tolist()
    return int(step), tuple(numbers) if isinstance(value, list) else numbers, *measured[:1]


_TOLD = ("metrics", "errors", "cost")
_ARRAYS = ("ids", "codes", "values", "asked_at", "finished_at")
