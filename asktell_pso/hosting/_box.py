"""A finite box in place of unbounded axes.

Squashing an infinite axis into a finite one would bend the objective and leave distant optima in
a sliver by the wall. Here the box starts small, and a wall moves out when good points press it.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from asktell_pso._space import Float, Int

Params = dict[str, Any]

FIRST_REACH = 3.0  # steps from the initial value to each wall of the first box
GROWTH = 3  # a pressed wall moves out by this many widths
MARGIN = 0.1  # the share of the width, next to a wall, in which a point presses it
FLOAT_LIMIT = 1e100
INT_LIMIT = 2**52


class Axis(NamedTuple):
    """A parameter and, if it is open, the limits up to which its range may grow."""

    parameter: Any
    limits: tuple[float, float] | None = None


def numeric_axis(
    low: float,
    high: float,
    initial: float,
    step: float,
    *,
    kind: Any = Float,
    limit: float = FLOAT_LIMIT,
    **options: Any,
) -> Axis:
    """The axis for bounds that may be infinite. `step` is the size of a typical change."""
    reach = FIRST_REACH * max(step, 1e-13 * abs(initial))  # a step must outlast rounding
    if high - low < 1e11 * reach:  # wider bounds, such as ±1e20, stand for none
        return Axis(kind(low, high, **options))
    if kind is Int:
        limit, reach = INT_LIMIT, math.ceil(reach)
    low, high = max(low, min(-limit, initial)), min(high, max(limit, initial))
    return Axis(kind(max(low, initial - reach), min(high, initial + reach), **options), (low, high))


class Box:
    def __init__(self, axes: Mapping[str, Axis]) -> None:
        self.space = {name: axis.parameter for name, axis in axes.items()}
        self.limits = {name: axis.limits for name, axis in axes.items() if axis.limits}
        self._first_widths = {name: self._width(name) for name in self.limits}

    def holds(self, params: Params) -> bool:
        return all(
            self.space[name].low <= params[name] <= self.space[name].high
            for name in self.limits.keys() & params.keys()
        )

    def touches_a_wall(self, params: Params) -> bool:
        """Whether the point lies exactly on a wall that can still move."""
        return any(
            params[name] in {self.space[name].low, self.space[name].high} - set(self.limits[name])
            for name in self.limits.keys() & params.keys()
        )

    def walls_pressed_by(self, points: list[Params]) -> Params:
        """For each axis on which all of `points` lie at or past one wall, where it should move."""
        walls = {}
        for name, (floor, ceiling) in self.limits.items():
            if not all(name in point for point in points):
                continue
            values, width = [point[name] for point in points], self._width(name)
            low, high = self.space[name].low, self.space[name].high
            if low > floor and max(values) <= low + MARGIN * width:
                walls[name] = max(floor, min(low, *values) - GROWTH * width)
            elif high < ceiling and min(values) >= high - MARGIN * width:
                walls[name] = min(ceiling, max(high, *values) + GROWTH * width)
        return walls

    def move_walls(self, walls: Params) -> None:
        for name, position in walls.items():
            self._cover(name, position, position)

    def widen_like(self, grown: Iterable[str], centre: Params) -> None:
        """Widen every open axis around `centre`, by as much as those in `grown` have grown."""
        growth = min(self._width(name) / self._first_widths[name] for name in grown)
        for name in self.limits.keys() & centre.keys():
            reach = type(self.space[name].low)(growth * self._first_widths[name])
            self._cover(name, centre[name] - reach, centre[name] + reach)

    def _cover(self, name: str, low: float, high: float) -> None:
        old, (floor, ceiling) = self.space[name], self.limits[name]
        low, high = max(floor, min(old.low, low)), min(ceiling, max(old.high, high))
        self.space[name] = dataclasses.replace(old, low=low, high=high)

    def _width(self, name: str) -> float:
        return self.space[name].high - self.space[name].low
