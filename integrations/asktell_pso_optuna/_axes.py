"""The ways in which one Optuna parameter becomes one parameter of the swarm.

A code is the number that the swarm holds for a value.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from optuna.distributions import CategoricalDistribution, IntDistribution

import asktell_pso as pso
from asktell_pso_optuna._host import stored_choice
from asktell_pso_optuna._shares import Range, nearest_value, reflected, share_of, value_at

When = dict[str, list[float]]
Parameter = pso.Float | pso.Int | pso.Categorical


class Axis(ABC):
    steady = True
    """Whether the next trial's range is known before the objective asks for the parameter."""

    @property
    def levels(self) -> float:
        """How many codes there are."""
        return math.inf

    def codes(self) -> Sequence[float]:
        """Every code, if `levels` is finite."""
        raise NotImplementedError

    @abstractmethod
    def parameter(self, when: When | None) -> Parameter: ...

    @abstractmethod
    def encode(self, value: Any, distribution: Any) -> float | None:
        """The code of a trial's value, or None if the swarm cannot go there."""

    @abstractmethod
    def decode(self, code: float, distribution: Any) -> Any:
        """The value for a trial that asks with `distribution`."""

    @abstractmethod
    def at(self, share: float) -> float:
        """The code at a share of the axis."""

    def nearest(self, value: Any, distribution: Any) -> float:
        """The code that is most like a value, also for one that `encode` refuses."""
        code = self.encode(value, distribution)
        return self.at(0.5) if code is None else code


@dataclass(frozen=True)
class ChoiceAxis(Axis):
    """Codes are positions among the choices, of which only `allowed` are searched."""

    distribution: CategoricalDistribution
    """As a storage gives it back, so that a trial reads the same before and after it is stored."""
    allowed: range

    @property
    def levels(self) -> float:
        return len(self.allowed)

    def codes(self) -> Sequence[float]:
        return self.allowed

    def parameter(self, when: When | None) -> Parameter:
        return pso.Categorical(self.allowed, when=when)

    def encode(self, value: Any, distribution: Any) -> float | None:
        try:
            code = self.distribution.to_internal_repr(stored_choice(value))
        except ValueError:
            return None
        return code if code in self.allowed else None

    def decode(self, code: float, distribution: Any) -> Any:
        return distribution.to_external_repr(code % len(distribution.choices))

    def at(self, share: float) -> float:
        return self.allowed[int(share * len(self.allowed))]


@dataclass(frozen=True)
class ValueAxis(Axis):
    """Codes are the values themselves."""

    bounds: Range
    steady: bool = True

    @property
    def levels(self) -> float:
        low, high, step = self.bounds.low, self.bounds.high, self.bounds.step
        return round((high - low) / step) + 1 if step else (1 if low == high else math.inf)

    def codes(self) -> Sequence[float]:
        low, high, step = self.bounds.low, self.bounds.high, self.bounds.step or 0
        return [min(low + index * step, high) for index in range(int(self.levels))]

    def parameter(self, when: When | None) -> Parameter:
        bounds = self.bounds
        if isinstance(bounds, IntDistribution):
            return pso.Int(bounds.low, bounds.high, bounds.log, bounds.step, when)
        return pso.Float(bounds.low, bounds.high, bounds.log, bounds.step, when)

    def encode(self, value: Any, distribution: Any) -> float | None:
        bounds = self.bounds
        if isinstance(distribution, CategoricalDistribution):
            return None
        value = float(value)  # an enqueued value is kept as the user gave it
        if not bounds.low <= value <= bounds.high:
            return None
        if bounds.step is None:
            return value
        code = min(
            bounds.low + round((value - bounds.low) / bounds.step) * bounds.step, bounds.high
        )
        return code if abs(code - value) <= 1e-6 * bounds.step else None

    def decode(self, code: float, distribution: Any) -> Any:
        if distribution.low <= code <= distribution.high:
            on_grid = distribution == self.bounds  # the core's values are rounded to print well
            return code if on_grid else nearest_value(distribution, code)
        return value_at(distribution, reflected(share_of(distribution, code)))

    def at(self, share: float) -> float:
        return value_at(self.bounds, share)

    def nearest(self, value: Any, distribution: Any) -> float:
        if isinstance(distribution, CategoricalDistribution):
            return self.at(0.5)
        return nearest_value(self.bounds, float(value))


@dataclass(frozen=True)
class ShareAxis(Axis):
    """Codes are shares of each trial's own range, so every code means a valid value."""

    steady = False

    def parameter(self, when: When | None) -> Parameter:
        return pso.Float(0.0, 1.0, when=when)

    def encode(self, value: Any, distribution: Any) -> float | None:
        if isinstance(distribution, Range) and distribution.low <= value <= distribution.high:
            return min(max(share_of(distribution, value), 0.0), 1.0)
        return None

    def decode(self, code: float, distribution: Any) -> Any:
        return value_at(distribution, code)

    def at(self, share: float) -> float:
        return share
