"""Reads the bounds and constraints that `minimize` passes on unchecked."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import asktell_pso as pso


def read_bounds(bounds: Any, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The lower and upper bound of each coordinate, infinite where there is none."""
    try:
        if isinstance(bounds, Bounds):
            sides = [bounds.lb, bounds.ub]
        else:
            pairs = [(None, None)] if bounds is None else list(bounds)
            sides = [
                [-np.inf if low is None else np.asarray(low).item() for low, _ in pairs],
                [np.inf if high is None else np.asarray(high).item() for _, high in pairs],
            ]
        low, high = (np.broadcast_to(np.asarray(side, float).ravel(), size) for side in sides)
    except (TypeError, ValueError):
        raise ValueError(
            f"bounds must be a Bounds or a (low, high) pair for each of the {size} entries of x0."
        ) from None
    if len(bad := np.flatnonzero(_holds_no_value(low, high))):
        raise ValueError(f"bounds[{bad[0]}] is ({low[bad[0]]}, {high[bad[0]]}): it holds no value.")
    return low, high


class ConstraintFunction:
    """`low <= function(x) <= high`, for each component. One with equal limits is an equality."""

    def __init__(self, index: int, given: Any, tolerance: float) -> None:
        self._name = f"Constraint {index}"
        self._function, low, high, keep_feasible = _parts(given)
        try:
            self._low, self._high, keep = np.broadcast_arrays(
                np.ravel(low).astype(float), np.ravel(high).astype(float), np.ravel(keep_feasible)
            )
        except (TypeError, ValueError):
            raise ValueError(
                f"{self._name}: lb, ub and keep_feasible must be numbers, or vectors of one length."
            ) from None
        if _holds_no_value(self._low, self._high).any():
            raise ValueError(f"{self._name} has the limits {low} and {high}: they hold no value.")
        equal = self._low == self._high
        self._tolerances = np.where(equal, tolerance, 0.0)
        self._kept = keep.astype(bool) & ~equal  # as in SciPy, it has no effect on an equality
        self.keeps_feasible = bool(self._kept.any())

    def sides(self, x: np.ndarray) -> Sides:
        values = np.array(pso.read_numbers(f"{self._name}'s value", self._function(x.copy())))
        if len(self._low) not in (1, len(values)):
            raise ValueError(
                f"{self._name} gave {len(values)} numbers, but has {len(self._low)} limits."
            )
        _, low, high, tolerances, kept = np.broadcast_arrays(
            values, self._low, self._high, self._tolerances, self._kept
        )
        limits = np.concatenate((-low, high))
        finite = np.isfinite(limits)
        past = np.concatenate((-values, values))[finite] - limits[finite]
        tolerances = np.tile(tolerances, 2)[finite]
        return Sides(past - tolerances, tolerances, np.tile(kept, 2)[finite])


class Sides(NamedTuple):
    """An entry for each finite limit: a range's sides are smooth where their largest is not."""

    excesses: np.ndarray
    """How far the value is past the limit and its tolerance: 0 or below where it is met."""
    tolerances: np.ndarray
    kept: np.ndarray
    """Whether `keep_feasible` applies."""


def read_constraints(constraints: Any, tolerance: Any) -> list[ConstraintFunction]:
    if not isinstance(tolerance, numbers.Real) or not 0 < float(tolerance) < np.inf:
        raise ValueError(f"catol must be a positive number, not {tolerance!r}.")
    if isinstance(constraints, Mapping) or not isinstance(constraints, Iterable):
        constraints = [] if constraints is None else [constraints]
    return [
        ConstraintFunction(index, given, float(tolerance))
        for index, given in enumerate(constraints)
    ]


def _parts(given: Any) -> tuple[Callable[[np.ndarray], Any], Any, Any, Any]:
    """The function, its lower and upper limits, and `keep_feasible`."""
    if isinstance(given, LinearConstraint):
        return given.A.dot, given.lb, given.ub, given.keep_feasible
    if isinstance(given, NonlinearConstraint):
        return given.fun, given.lb, given.ub, given.keep_feasible
    if isinstance(given, Bounds):
        return np.asarray, given.lb, given.ub, given.keep_feasible
    if isinstance(given, Mapping) and callable(fun := given.get("fun")):
        args = given.get("args", ())
        high = {"ineq": np.inf, "eq": 0.0}.get(str(given.get("type")).lower())
        if high is not None:
            return lambda x: fun(x, *args), 0.0, high, False
    raise ValueError(
        "A constraint must be a LinearConstraint, a NonlinearConstraint, a Bounds or a dict with a "
        f"'fun' and the 'type' 'ineq' or 'eq', not {given!r}."
    )


def _holds_no_value(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    return ~(low <= high) | (low == np.inf) | (high == -np.inf)
