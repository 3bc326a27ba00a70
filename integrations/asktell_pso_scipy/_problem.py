"""Reads the bounds and constraints that `minimize` passes on unchecked."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint


def read_bounds(bounds: Any, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The lower and upper bound of each coordinate, infinite where there is none."""
    try:
        if isinstance(bounds, Bounds):
            sides = [bounds.lb, bounds.ub]
        else:
            pairs = [(None, None)] if bounds is None else list(bounds)
            sides = [
                [-np.inf if low is None else low for low, _ in pairs],
                [np.inf if high is None else high for _, high in pairs],
            ]
        low, high = (np.broadcast_to(np.asarray(side, float).ravel(), size) for side in sides)
    except (TypeError, ValueError):
        raise ValueError(
            f"bounds must be a Bounds or a (low, high) pair for each of the {size} entries of x0."
        ) from None
    if len(bad := np.flatnonzero(~(low <= high) | (low == np.inf) | (high == -np.inf))):
        raise ValueError(f"bounds[{bad[0]}] is ({low[bad[0]]}, {high[bad[0]]}): it holds no value.")
    return low, high


class Inequality(NamedTuple):
    """`low <= function(x) <= high`."""

    function: Callable[[np.ndarray], Any]
    low: Any
    high: Any
    keep_feasible: bool = False

    def margins(self, x: np.ndarray) -> np.ndarray:
        """How far each component is out of range: 0 or below where it holds, NaN if unknown."""
        values = np.asarray(self.function(x.copy()), dtype=float).ravel()
        with np.errstate(invalid="ignore"):  # an infinite value may meet an infinite limit
            return np.fmax(self.low - values, values - self.high)


def read_constraints(constraints: Any) -> list[Inequality]:
    if isinstance(constraints, Mapping | LinearConstraint | NonlinearConstraint):
        constraints = [constraints]
    inequalities = [_inequality(constraint) for constraint in constraints or ()]
    for index, inequality in enumerate(inequalities):
        if np.any(np.greater_equal(inequality.low, inequality.high)):
            raise ValueError(
                f"Constraint {index} is an equality or has reversed limits, so a swarm cannot "
                "meet it. Solve it for one variable, or give a band of two inequalities."
            )
    return inequalities


def _inequality(constraint: Any) -> Inequality:
    if isinstance(constraint, LinearConstraint | NonlinearConstraint):
        function = constraint.A.dot if isinstance(constraint, LinearConstraint) else constraint.fun
        keep_feasible = bool(np.any(constraint.keep_feasible))
        return Inequality(function, constraint.lb, constraint.ub, keep_feasible)
    if isinstance(constraint, Mapping) and callable(fun := constraint.get("fun")):
        args = constraint.get("args", ())
        high = {"ineq": np.inf, "eq": 0.0}.get(str(constraint.get("type")).lower())
        if high is not None:
            return Inequality(lambda x: fun(x, *args), 0.0, high)
    raise ValueError(
        "A constraint must be a LinearConstraint, a NonlinearConstraint or a dict with "
        f"'type': 'ineq' and a 'fun', not {constraint!r}."
    )
