"""Reads what callers tell: which points, their values and their constraints."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from asktell_pso._checks import show
from asktell_pso._engine.batch import Batch, Point

Note = dict[str, Any]
"""What is known of a result beyond its value; the keys are attributes of `Result`."""


@dataclass(frozen=True)
class Outcome:
    """A value with more to say. `tell` takes it, and an objective may return it.

    `constraints` is a number or a vector, feasible at 0 or below. `metrics` is a dict of further
    numbers or other plain data, kept in the history.
    """

    value: float | None
    constraints: float | Sequence[float] | np.ndarray | None = None
    metrics: Mapping[str, Any] | None = None


class Readings(NamedTuple):
    """Checked results. A failure has the value NaN and a reason in its note."""

    values: np.ndarray
    violations: np.ndarray | None = None
    notes: list[Note] | None = None

    @property
    def failed(self) -> np.ndarray:
        return np.isnan(self.values)

    def take(self, rows: np.ndarray) -> Readings:
        values, violations, notes = self
        return Readings(
            values[rows],
            None if violations is None else violations[rows],
            None if notes is None else [notes[row] for row in rows],
        )

    def noted(self, **facts: Any) -> Readings:
        """The same, with `facts` added to each note."""
        return self._replace(notes=[facts | note for note in self.notes or [{}] * len(self.values)])

    @staticmethod
    def joined(parts: Sequence[Readings]) -> Readings:
        plain = all(part.violations is None for part in parts)
        violations = [
            np.zeros(len(p.values)) if p.violations is None else p.violations for p in parts
        ]
        return Readings(
            np.concatenate([part.values for part in parts]),
            None if plain else np.concatenate(violations),
            [note for part in parts for note in part.notes or [{}] * len(part.values)],
        )


def read_ids(which: Any) -> np.ndarray:
    """The ids in a batch, a candidate, an id, or a list of those."""
    if isinstance(which, Batch):
        return which._ids
    if isinstance(which, Point):
        which = which.id
    if isinstance(which, int | np.integer) and not isinstance(which, bool):
        if not 0 <= which < 2**63:
            raise ValueError(f"Unknown id {which}: it was never asked.")
        return np.array([which], dtype=np.int64)
    if isinstance(which, np.ndarray):
        return read_ids(which.tolist())
    if (
        type(which) is list
        and set(map(type, which)) == {int}
        and min(which) >= 0
        and max(which) < 2**63
    ):
        return np.array(which, dtype=np.int64)
    if isinstance(which, str | bytes | Mapping) or not isinstance(which, Iterable):
        raise ValueError(
            f"Expected a batch, a candidate, an id or a list of them, not {show(which)}. "
            "Results are matched by id; `add` takes points that were not asked."
        )
    return np.concatenate([np.empty(0, dtype=np.int64), *map(read_ids, which)])


def read_results(values: Any, constraints: Any, count: int) -> Readings:
    if constraints is None and (plain := _read_floats(values, count)) is not None:
        return plain
    outcomes = [v if isinstance(v, Outcome) else Outcome(v) for v in _one_each(values, count)]
    limits = [None] * count if constraints is None else _constraints_each(constraints, count)
    read = [_read_outcome(o, limit) for o, limit in zip(outcomes, limits, strict=True)]
    return Readings(
        np.array([value for value, _, _ in read], dtype=float),
        np.array([violation for _, violation, _ in read], dtype=float),
        [note for _, _, note in read],
    )


def failures(count: int, note: Note) -> Readings:
    return Readings(np.full(count, np.nan), np.zeros(count), [dict(note) for _ in range(count)])


def storable_text(text: object) -> str:
    """Text without lone surrogates, which no file can hold."""
    return str(text).encode("utf-8", "backslashreplace").decode("utf-8")


def _read_floats(values: Any, count: int) -> Readings | None:
    """The common case, without work for each point."""
    if isinstance(values, float):
        return Readings(np.array([values])) if count == 1 and math.isfinite(values) else None
    if type(values) is np.ndarray:
        if values.dtype.kind not in "fiu" or values.shape != (count,):
            return None
    elif not (isinstance(values, list) and len(values) == count and _all_floats(values)):
        return None
    array = np.array(values, dtype=float)
    finite = np.isfinite(array)
    if not count or finite[finite.argmin()]:  # all(), at a fraction of its cost
        return Readings(array)
    notes: list[Note] = [{} for _ in range(count)]
    for row in np.flatnonzero(~finite):
        array[row], _, notes[row] = _read_outcome(Outcome(array[row]), None)
    return Readings(array, np.zeros(count), notes)


def _all_floats(values: list[Any]) -> bool:
    return set(map(type, values)) <= {float, np.float64}


def _is_many(value: Any) -> bool:
    if getattr(value, "ndim", None) == 0:
        return False
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _one_each(values: Any, count: int) -> list[Any]:
    if isinstance(values, Mapping | set | frozenset):
        raise ValueError(
            f"values must be a number, an Outcome or a list of them in the order of the points, "
            f"not {show(values)}."
        )
    listed = list(values) if _is_many(values) else [values]
    if len(listed) != count:
        hint = " Several objectives are not supported." if count == 1 and listed else ""
        raise ValueError(
            f"values has the wrong length: expected {count}, one for each point, "
            f"but got {len(listed)}.{hint}"
        )
    return listed


def _constraints_each(constraints: Any, count: int) -> list[Any]:
    listed = list(constraints) if _is_many(constraints) else [constraints]
    if count == 1 and len(listed) != 1:
        return [listed]
    if len(listed) != count:
        raise ValueError(
            f"constraints has the wrong length: expected {count}, one number or vector for each "
            f"point, but got {len(listed)}."
        )
    return listed


def _read_outcome(outcome: Outcome, constraints: Any) -> tuple[float, float, Note]:
    if _is_many(outcome.value):
        raise ValueError(
            f"A point's value must be one number, not the sequence {show(outcome.value)}. "
            "Several objectives are not supported."
        )
    value = math.nan if outcome.value is None else _number("A value", outcome.value)
    note: Note = {}
    if not math.isfinite(value):
        note["reason"] = f"the value was {None if outcome.value is None else value}"
    if outcome.metrics is not None:
        if not isinstance(outcome.metrics, Mapping):
            raise ValueError(f"metrics must be a dict, not {show(outcome.metrics)}.")
        note["metrics"] = _plain_metric("metrics", outcome.metrics)
    if constraints is not None and outcome.constraints is not None:
        raise ValueError("constraints were given twice: as an argument and in an Outcome.")
    limits = outcome.constraints if constraints is None else constraints
    violation = 0.0
    if limits is not None:
        each: Any = limits if _is_many(limits) else [limits]
        note["constraints"] = [_number("A constraint", limit) for limit in each]
        violation = sum(max(limit, 0.0) for limit in note["constraints"])
        if any(map(math.isnan, note["constraints"])):
            del note["constraints"]
            note.setdefault("reason", "a constraint was nan")
    return (math.nan, 0.0, note) if "reason" in note else (value, violation, note)


def _number(what: str, value: Any) -> float:
    is_complex = isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real)
    if not (is_complex or _is_many(value) or isinstance(value, str | bytes)):
        try:
            return float(value)
        except OverflowError:
            return math.inf if value > 0 else -math.inf
        except (TypeError, ValueError):
            pass
    raise ValueError(f"{what} must be a number, not {show(value)}.")


def _plain_metric(name: str, value: Any) -> Any:
    """`value` as JSON holds it, so that a stored history equals one in memory."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {storable_text(key): _plain_metric(key, item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain_metric(name, item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, str):
        return storable_text(value)
    if value is None or isinstance(value, int):
        return value
    raise ValueError(f"The metric {name!r} must be a number or plain data, not {show(value)}.")
