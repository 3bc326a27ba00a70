"""Reads a VOCS: its variables as a space, and its constraints as limits."""

from __future__ import annotations

import math
import numbers
from typing import Any

import numpy as np
from gest_api import vocs as gest

import asktell_pso as pso

# Frameworks may store points as 32-bit floats.
_ROUNDING = 1e-6


def direction(vocs: gest.VOCS) -> str | dict[str, str]:
    if not vocs.objectives:
        raise ValueError("vocs must have at least one objective.")
    directions = {}
    for name, objective in vocs.objectives.items():
        if not isinstance(objective, gest.MinimizeObjective | gest.MaximizeObjective):
            raise ValueError(f"Objective {name!r} must be MINIMIZE or MAXIMIZE.")
        directions[name] = (
            "maximize" if isinstance(objective, gest.MaximizeObjective) else "minimize"
        )
    return directions if len(directions) > 1 else directions[name]


def space(vocs: gest.VOCS) -> dict[str, Any]:
    parameters = {}
    for name, variable in vocs.variables.items():
        try:
            parameters[name] = _parameter(variable)
        except (TypeError, ValueError) as error:
            raise ValueError(f"Variable {name!r}: {error}") from None
    return parameters


def start(vocs: gest.VOCS) -> list[dict[str, Any]]:
    """The point of default values, if every variable has one."""
    defaults = {name: variable.default_value for name, variable in vocs.variables.items()}
    return [] if None in defaults.values() else [defaults]


def limit(constraint: Any) -> pso.Limit:
    if isinstance(constraint, gest.BoundsConstraint):
        low, high = (bound if math.isfinite(bound) else None for bound in constraint.range)
        return pso.Limit(at_least=low, at_most=high)
    # These two are strict: the limit itself is a violation.
    if isinstance(constraint, gest.LessThanConstraint):
        return pso.Limit(at_most=math.nextafter(constraint.value, -math.inf))
    if isinstance(constraint, gest.GreaterThanConstraint):
        return pso.Limit(at_least=math.nextafter(constraint.value, math.inf))
    raise ValueError(f"Constraints of type {type(constraint).__name__} are not supported.")


def admit(parameter: Any, value: Any) -> Any:
    """The parameter's own form of a value that a framework stored. Raises if it has none."""
    if isinstance(parameter, pso.Categorical):
        if value in parameter.choices:
            return parameter.choices[parameter.choices.index(value)]
        if not (parameter.ordered and isinstance(value, numbers.Real)):
            raise ValueError(f"{value!r} is not among its values")
        nearest = min(parameter.choices, key=lambda choice: abs(choice - value))
    elif not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise ValueError(f"{value!r} is not a finite number")
    else:
        nearest = min(max(float(value), parameter.low), parameter.high)
        nearest = round(nearest) if isinstance(parameter, pso.Int) else nearest
    if not math.isclose(nearest, value, rel_tol=_ROUNDING):
        raise ValueError(f"{value} is outside its domain")
    return nearest


def _parameter(variable: Any) -> Any:
    if isinstance(variable, gest.DiscreteVariable):
        # A set's order changes from process to process, which would break seeds.
        ordered = all(isinstance(value, numbers.Real) for value in variable.values)
        values = sorted(variable.values) if ordered else sorted(variable.values, key=repr)
        return pso.Categorical(values, ordered=ordered)
    if type(variable).__name__ == "ContextualVariable":  # gest-api 0.1 lacks the class
        raise ValueError("contextual variables are not supported. Make it an observable.")
    if not isinstance(variable, gest.ContinuousVariable):
        raise ValueError("it needs a domain or a set of values.")
    dtype = np.dtype(variable.dtype)
    if dtype.shape:
        raise ValueError("arrays are not supported. Declare a variable for each element.")
    interval = pso.Float(variable.domain[0], variable.domain[1])
    if dtype.kind in "iu":
        return pso.Int(math.ceil(interval.low), math.floor(interval.high))
    return interval
