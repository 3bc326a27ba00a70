"""Finds the bounds on which a point lies, since a better point may lie beyond them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from asktell_pso._space.parameters import Categorical, Float, Int, Parameter

NEAR = 1e-3
"""The share of a range that counts as its end. Many searches approach a wall but never touch it."""


class Bound(NamedTuple):
    """One end of a parameter's range. `side` is "lower" or "upper"."""

    name: str
    side: str
    value: float

    @property
    def advice(self) -> str:
        return (
            f"{self.name} is at its {self.side} bound, {self.value:.15g}. "
            "If the range can be widened, a better point may lie beyond it."
        )


def bounds_reached(parameters: Mapping[str, Parameter], params: Mapping[str, Any]) -> list[Bound]:
    """The bounds on which `params` lie, but for parameters that have no value between theirs."""
    reached = []
    for name, value in params.items():
        parameter = parameters[name]
        if isinstance(parameter, Categorical) or parameter._levels in (1, 2):
            continue
        share = _share_of_range(parameter, value)
        if share <= NEAR:
            reached.append(Bound(name, "lower", parameter.low))
        elif share >= 1 - NEAR:
            reached.append(Bound(name, "upper", parameter.high))
    return reached


def _share_of_range(parameter: Float | Int, value: float) -> float:
    last = parameter.high
    if parameter.step is not None:  # the steps may end short of `high`
        last = parameter.low + (parameter._levels - 1) * parameter.step
    low, high, place = (
        math.log(number) if parameter.log else number / 2 for number in (parameter.low, last, value)
    )
    return (place - low) / (high - low) if high > low else 0.5
