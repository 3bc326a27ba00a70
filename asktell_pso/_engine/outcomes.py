"""Reads what callers tell: which points, their values and their constraints."""

from __future__ import annotations

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from asktell_pso._checks import reject_unknown, show, whole_number
from asktell_pso._engine.batch import Batch, Point
from asktell_pso._engine.metrics import plain_metrics
from asktell_pso._engine.readings import Note, Readings
from asktell_pso._engine.records import Curve
from asktell_pso._problem.limits import Measured
from asktell_pso._problem.objectives import Objectives
from asktell_pso._problem.problem import Problem

ONE_OBJECTIVE = Objectives()
_SEVERAL = " Several objectives need a direction for each."


@dataclass(frozen=True)
class Outcome:
    """A value with more to say. `tell` takes it, and an objective may return it.

    Args:
        value: A number. With several objectives, a list of numbers or a dict of them by name.
        constraints: The measurement for each of the study's limits, by name. In a study without
            limits, a number or a vector that is feasible at 0 or below.
        metrics: A dict of further values to keep. What is not plain data is kept as text.
        error: The value's standard error, if it is known; one for each objective. It needs a study
            with `noisy=True`.
        cost: What the evaluation has cost, in the units of `max_cost`.
    """

    value: float | Sequence[float] | Mapping[str, float] | np.ndarray | None
    constraints: float | Sequence[float] | Mapping[str, float] | np.ndarray | None = None
    metrics: Mapping[str, Any] | None = None
    _: KW_ONLY
    error: float | Sequence[float] | Mapping[str, float] | np.ndarray | None = None
    cost: float | None = None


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


def read_results(
    values: Any, constraints: Any, count: int, objectives: Objectives = ONE_OBJECTIVE
) -> Readings:
    """The names of constraints are left to `Readings.check`."""
    if constraints is None and (plain := _read_floats(values, count, objectives)) is not None:
        return plain
    each = _one_each(values, count, objectives)
    outcomes = [value if isinstance(value, Outcome) else Outcome(value) for value in each]
    limits = [None] * count if constraints is None else _constraints_each(constraints, count)
    read = [_read_outcome(o, limit, objectives) for o, limit in zip(outcomes, limits, strict=True)]
    table = np.array([row for row, _, _ in read], dtype=float).reshape(count, len(objectives))
    measured = [told for _, _, told in read]
    return Readings(
        table if objectives.several else table[:, 0],
        [note for _, note, _ in read],
        measured if any(told is not None for told in measured) else None,
    )


def read_curve(steps: Any, values: Any, problem: Problem) -> Curve:
    """One step and its value, or a list of each. A value is whatever `tell` takes for a point."""
    if np.ndim(steps) == 0:
        steps, values = [steps], [values]
    if not _is_many(values) or len(steps) != len(values := _listed(values)):
        raise ValueError("Give one value for each step.")
    return [
        (whole_number("step", step, at_least=1), *_read_step(value, problem))
        for step, value in zip(steps, values, strict=True)
    ]


def read_number(what: str, value: Any) -> float:
    """One number, in any of the shapes that array libraries return it in."""
    if type(value) is float:
        return value
    number = value
    if (shape := _shape(value)) and math.prod(shape) == 1:
        number = value.item() if hasattr(value, "item") else np.asarray(value).item()
    if np.ma.isMaskedArray(value) and value.size == 1 and np.ma.is_masked(value):
        return math.nan
    is_complex = isinstance(number, numbers.Complex) and not isinstance(number, numbers.Real)
    if not (is_complex or _is_many(number) or isinstance(number, str | bytes)):
        try:
            return float(number)
        except OverflowError:
            return math.inf if number > 0 else -math.inf
        except (TypeError, ValueError):
            pass
    raise ValueError(f"{what} must be a number, not {show(value)}.")


def read_numbers(what: str, given: Any) -> list[float]:
    """A number, or nested lists or arrays of them, as flat floats, read as `tell` reads them.

    None and masked entries are NaN. Anything else raises a `ValueError` that begins with `what`.

    Example:
        >>> read_numbers("A loss", [np.ones((1, 2)), None])
        [1.0, 1.0, nan]
    """
    if _is_many(given) and math.prod(_shape(given) or [0]) != 1:
        return [number for part in _listed(given) for number in read_numbers(what, part)]
    return [math.nan if given is None else read_number(what, given)]


def _read_step(told: Any, problem: Problem) -> tuple[Any, ...]:
    """A step's values, which unlike a result's may be infinite, and its measurements if any."""
    outcome, limits = told if isinstance(told, Outcome) else Outcome(told), problem.limits
    values = [
        math.nan if value is None else read_number("A step's value", value)
        for value in _each_objective(outcome.value, problem.objectives)
    ]
    measured = _read_constraints(outcome.constraints)
    if limits:
        metrics = outcome.metrics if isinstance(outcome.metrics, Mapping) else {}
        measured = limits.measurements(measured, metrics)
    if isinstance(measured, dict):
        measured = {name: number for name, number in measured.items() if not math.isnan(number)}
    value = tuple(values) if problem.objectives.several else values[0]
    return (value, measured) if measured else (value,)


def _read_floats(values: Any, count: int, objectives: Objectives) -> Readings | None:
    """The common case, without work for each point."""
    if objectives.several:
        is_table = type(values) is np.ndarray and values.shape == (count, len(objectives))
        plain = is_table and values.dtype.kind in "fiu" and np.isfinite(values).all()
        return Readings(np.array(values, dtype=float)) if plain else None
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
        (array[row],), notes[row], _ = _read_outcome(Outcome(array[row]), None, objectives)
    return Readings(array, notes)


def _all_floats(values: list[Any]) -> bool:
    return set(map(type, values)) <= {float, np.float64}


def _shape(value: Any) -> tuple[int, ...] | None:
    shape = getattr(value, "shape", None)
    return tuple(shape) if isinstance(shape, Iterable) else None


def _is_many(value: Any) -> bool:
    if getattr(value, "ndim", None) == 0:
        return False
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def _listed(values: Any) -> list[Any]:
    """Rows, also of the tables that iterate in another way."""
    if hasattr(values, "columns") and hasattr(values, "to_numpy"):
        values = values.to_numpy()
    return list(np.asarray(values) if isinstance(values, np.matrix) else values)


def _one_each(values: Any, count: int, objectives: Objectives) -> list[Any]:
    if count == 1 and _by_name(values, objectives) is not None:
        return [values]
    if isinstance(values, Mapping | set | frozenset):
        raise ValueError(
            f"values must be a number, an Outcome or a list of them in the order of the points, "
            f"not {show(values)}."
        )
    if objectives.names and set(getattr(values, "columns", ())) == set(objectives.names):
        values = values[list(objectives.names)]
    listed = _listed(values) if _is_many(values) else [values]
    is_one_row = len(listed) > 1 and not isinstance(listed[0], Outcome | Mapping)
    if count == 1 and objectives.several and is_one_row and not _is_many(listed[0]):
        return [listed]
    if len(listed) != count:
        hint = _SEVERAL if count == 1 and listed and not objectives.several else ""
        raise ValueError(
            f"values has the wrong length: expected {count}, one for each point, "
            f"but got {len(listed)}.{hint}"
        )
    return listed


def _constraints_each(constraints: Any, count: int) -> list[Any]:
    if isinstance(constraints, Mapping) and count != 1:  # a column for each name
        columns = {name: _constraints_each(each, count) for name, each in constraints.items()}
        return [{name: each[row] for name, each in columns.items()} for row in range(count)]
    listed = _listed(constraints) if _is_many(constraints) else [constraints]
    if count == 1 and len(listed) != 1:
        return [listed]
    if len(listed) != count:
        raise ValueError(
            f"constraints has the wrong length: expected {count}, one number or vector for each "
            f"point, but got {len(listed)}."
        )
    return listed


def _read_outcome(
    outcome: Outcome, constraints: Any, objectives: Objectives
) -> tuple[list[float], Note, Measured]:
    given = _each_objective(outcome.value, objectives)
    values = [math.nan if value is None else read_number("A value", value) for value in given]
    note: Note = {}
    for label, value, told in zip(objectives.labels, values, given, strict=True):
        if not math.isfinite(value):
            what = f"the objective {label!r}" if objectives.several else "the value"
            note.setdefault("reason", f"{what} was {None if told is None else value}")
    if outcome.metrics is not None:
        note["metrics"] = plain_metrics(outcome.metrics)
    if outcome.cost is not None:
        note["cost"] = _read_size("cost", outcome.cost)
    if outcome.error is not None and "reason" not in note:
        note["errors"] = _read_errors(outcome.error, objectives)
    if constraints is not None and outcome.constraints is not None:
        raise ValueError("constraints were given twice: as an argument and in an Outcome.")
    measured = _read_constraints(outcome.constraints if constraints is None else constraints)
    if isinstance(measured, dict):
        for name in [name for name, number in measured.items() if math.isnan(number)]:
            del measured[name]
            note.setdefault("reason", f"the constraint {name!r} was nan")
    elif measured and any(map(math.isnan, measured)):
        measured = None
        note.setdefault("reason", "a constraint was nan")
    return [math.nan] * len(values) if "reason" in note else values, note, measured


def _read_errors(given: Any, objectives: Objectives) -> list[float]:
    try:
        each = _each_objective(given, objectives)
    except ValueError as error:
        raise ValueError(f"error takes one standard error for each objective. {error}") from None
    return [_read_size("error", error) for error in each]


def _read_size(name: str, given: Any) -> float:
    if not 0 <= (number := read_number(name, given)) < math.inf:
        raise ValueError(f"{name} must be finite and at least 0, not {number}.")
    return number


def _by_name(value: Any, objectives: Objectives) -> Mapping[Any, Any] | None:
    """A dict of the objectives' values, which may have come as a pandas Series."""
    if objectives.names and hasattr(value, "to_dict") and getattr(value, "ndim", None) == 1:
        return named if (named := value.to_dict()).keys() & set(objectives.names) else None
    return value if objectives.names and isinstance(value, Mapping) else None


def _each_objective(value: Any, objectives: Objectives) -> list[Any]:
    names, count = objectives.names, len(objectives)
    if names and (named := _by_name(value, objectives)) is not None:
        reject_unknown(named, names, "objective")
        for name in names:
            if name not in named:
                raise ValueError(f"The value of the objective {name!r} is missing.")
        return [named[name] for name in names]
    if isinstance(value, Mapping) and objectives.several:
        raise ValueError(
            f"The objectives have no names, so give a list of values, not {show(value)}, or name "
            "them with a dict as direction."
        )
    if not _is_many(value):
        if count == 1 or value is None or not math.isfinite(read_number("A value", value)):
            return [value] * count
        raise ValueError(f"Expected {count} values, one for each objective, but got 1.")
    shape = _shape(value)
    if count == 1:
        if shape and math.prod(shape) == 1:
            return [value]
        raise ValueError(
            f"A point's value must be one number, not the sequence {show(value)}.{_SEVERAL}"
        )
    if isinstance(value, set | frozenset):
        raise ValueError(f"A point's values must be in order, not the set {show(value)}.")
    listed = _listed(_listed(value)[0] if shape == (1, count) else value)
    if len(listed) != count:
        raise ValueError(f"Expected {count} values, one for each objective, but got {len(listed)}.")
    return listed


def _read_constraints(told: Any) -> Measured:
    if told is None:
        return None
    if isinstance(told, Mapping):
        return {name: read_number(f"The constraint {show(name)}", told[name]) for name in told}
    return [read_number("A constraint", each) for each in (told if _is_many(told) else [told])]
