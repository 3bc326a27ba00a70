"""Keeps a search from fitting one candidate twice, and finds how many there are.

The optimizer avoids repeats only in small grids, and cannot tell that two dicts overlap.
"""

from __future__ import annotations

import graphlib
import math
from collections.abc import Hashable, Iterator
from decimal import Decimal
from typing import Any

import numpy as np

import asktell_pso as pso
from asktell_pso_sklearn._space import Params, SearchSpace

_NEIGHBOUR_TRIES = 100


class Unseen:
    def __init__(self, space: SearchSpace, rng: np.random.RandomState) -> None:
        self._space, self._rng = space, rng
        parents = {name: list(p.when or ()) for name, p in space.parameters.items()}
        self._names = list(graphlib.TopologicalSorter(parents).static_order())
        self._seen: set[Hashable] = set()
        self._sweep = self._every_point({}, 0)

    def count(self, limit: int) -> int:
        """How many different candidates there are, or `limit` if that is less."""
        if not all(map(_levels, self._space.parameters.values())):
            return limit
        keys = set()
        for point in self._every_point({}, 0):
            keys.add(self._space.key(point))
            if len(keys) == limit:
                break
        return len(keys)

    def claim(self, point: Params) -> Params:
        """`point` if it is new, or else a new point that differs from it in few parameters."""
        for other in self._alternatives(point):
            if (key := self._space.key(other)) not in self._seen:
                self._seen.add(key)
                return other
        return point

    def _alternatives(self, point: Params) -> Iterator[Params]:
        yield point
        for change in np.linspace(1 / len(point), 1, _NEIGHBOUR_TRIES):
            other: Params = {}
            for name in self._names:
                if self._is_active(name, other):
                    kept = name in point and self._rng.uniform() >= change
                    other[name] = point[name] if kept else self._draw(name)
            yield other
        for other in self._sweep:  # not `yield from`, which would close the sweep with this
            yield other

    def _every_point(self, point: Params, position: int) -> Iterator[Params]:
        """All the ways to complete `point`. A continuous parameter gives one random value."""
        if position == len(self._names):
            yield point
            return
        name = self._names[position]
        if not self._is_active(name, point):
            yield from self._every_point(point, position + 1)
            return
        parameter = self._space.parameters[name]
        levels = _levels(parameter)
        values = (_level(parameter, i) for i in range(levels)) if levels else [self._draw(name)]
        for value in values:
            yield from self._every_point(point | {name: value}, position + 1)

    def _is_active(self, name: str, point: Params) -> bool:
        return all(
            parent in point and any(point[parent] is v or np.all(point[parent] == v) for v in on)
            for parent, on in (self._space.parameters[name].when or {}).items()
        )

    def _draw(self, name: str) -> Any:
        parameter, share = self._space.parameters[name], self._rng.uniform()
        if levels := _levels(parameter):
            return _level(parameter, int(share * levels))
        low, high = parameter.low, parameter.high
        value = low * (high / low) ** share if parameter.log else low + share * (high - low)
        return min(value, high)


def _levels(parameter: Any) -> int:
    """How many values the parameter has, or 0 if it is continuous."""
    if isinstance(parameter, pso.Categorical):
        return len(parameter.choices)
    if parameter.step is None:
        return int(parameter.low == parameter.high)
    return math.floor((parameter.high - parameter.low) / parameter.step + 1e-9) + 1


def _level(parameter: Any, index: int) -> Any:
    if isinstance(parameter, pso.Categorical):
        return parameter.choices[index]
    if isinstance(parameter, pso.Int):
        return parameter.low + index * parameter.step
    exact = Decimal(repr(parameter.low)) + index * Decimal(repr(parameter.step or 0))
    return min(float(exact), parameter.high)
