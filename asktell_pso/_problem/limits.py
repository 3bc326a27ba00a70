"""Limits on what an evaluation measures, and how far a result is from them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from asktell_pso._checks import real_number, reject_unknown, show

FEASIBLE_CHANCE = 0.9
"""The answer of a noisy study is feasible if it meets all limits with this chance."""

Measured = dict[str, float] | list[float] | None
"""A result's constraints as they were told: by name, as a vector that is feasible at 0, or not."""


@dataclass(frozen=True, repr=False)
class Limit:
    """What a measurement must meet: one bound, both, or `equals` within a `tolerance`.

    Example:
        >>> Limit(at_least=0.9, at_most=1.1)
        Limit(at_most=1.1, at_least=0.9)
        >>> Limit(equals=0, tolerance=1e-3)
        Limit(equals=0.0, tolerance=0.001)
    """

    at_most: float | None = None
    at_least: float | None = None
    equals: float | None = None
    tolerance: float | None = None

    def __post_init__(self) -> None:
        for name, value in self._given().items():
            least = 0 if name == "tolerance" else -math.inf
            object.__setattr__(self, name, real_number(name, value, at_least=least))
        if self.equals is not None:
            if self.at_most is not None or self.at_least is not None:
                raise ValueError("A limit takes equals, or at_most and at_least, but not both.")
            if self.tolerance is None:
                raise ValueError("equals needs a tolerance: how far from it is near enough.")
        elif self.tolerance is not None:
            raise ValueError("A tolerance goes with equals. Move at_most or at_least instead.")
        elif self.at_most is None and self.at_least is None:
            raise ValueError("A limit needs at_most, at_least or equals.")
        elif self.at_most is not None and self.at_least is not None:  # noqa: SIM102
            if self.at_least > self.at_most:
                raise ValueError(f"at_least {self.at_least:g} is above at_most {self.at_most:g}.")

    def __repr__(self) -> str:
        return f"Limit({', '.join(f'{name}={value!r}' for name, value in self._given().items())})"

    def __str__(self) -> str:
        if self.equals is not None:
            return f"within {self.tolerance:g} of {self.equals:g}"
        bounds = {"at least": self.at_least, "at most": self.at_most}
        return " and ".join(f"{words} {n:g}" for words, n in bounds.items() if n is not None)

    def _given(self) -> dict[str, float]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if value is not None}

    @cached_property
    def _edges(self) -> list[tuple[float, float]]:
        """The sign and the place of each side, the upper one first."""
        upper, lower = (self.at_most, self.at_least) if self.equals is None else [self.equals] * 2
        return [(sign, edge) for sign, edge in ((1, upper), (-1, lower)) if edge is not None]

    def _sides(self, measurement: float) -> list[float]:
        """How far the measurement passes each side. Unlike their maximum, each is smooth."""
        return [sign * (measurement - edge) - (self.tolerance or 0) for sign, edge in self._edges]


class Limits(dict[str, Limit]):
    """A study's limits by name. Where it has none, results may bring unnamed vectors."""

    @classmethod
    def checked(cls, given: Any) -> Limits:
        named = isinstance(given, Mapping) and all(isinstance(name, str) for name in given)
        if not named or not all(isinstance(limit, Limit) for limit in given.values()):
            raise ValueError(
                "constraints must be a dict of names and limits, such as "
                f"{{'stress': Limit(at_most=250)}}, not {show(given)}."
            )
        return cls(given)

    def check_known(self, told: Measured = None) -> None:
        """Refuse a measurement of something that has no limit."""
        if isinstance(told, dict) and told and not self:
            raise ValueError(
                f"Unknown constraint {show(next(iter(told)))}: the study has no limits. "
                "Give it some with constraints={name: Limit(...)}."
            )
        reject_unknown(self.measurements(told, {}), self, "constraint")

    def check(self, told: Measured, metrics: Mapping[str, Any]) -> None:
        """Refuse a completed result that does not measure just what is limited."""
        self.check_known(told)
        names = self.measurements(told, metrics)
        for name in self:
            if name not in names:
                raise ValueError(
                    f"The constraint {name!r} is missing. Give each measurement by name, as in "
                    f"Outcome(value, constraints={{{name!r}: ...}})."
                )

    def measurements(self, told: Measured, metrics: Mapping[str, Any]) -> dict[str, float]:
        """What is known by name. A metric stands in for a measurement that was not told."""
        known = dict(told) if isinstance(told, dict) else {}
        for name in self:
            metric = metrics.get(name)
            if name not in known and isinstance(metric, int | float) and abs(metric) < 1e308:
                known[name] = float(metric)
        return known

    def named(self, told: Measured, metrics: Mapping[str, Any]) -> Measured:
        """What to keep of a new result. A `Simulator` tells its measurements as metrics."""
        known = self.measurements(told, metrics)
        return known if len(known) >= len(self) else told

    def sides(self, told: Measured, metrics: Mapping[str, Any]) -> list[float]:
        """The excess over each side of each limit, or NaN where its measurement is lacking."""
        if not self:
            return told if isinstance(told, list) else []
        known = self.measurements(told, metrics)
        return [side for n, limit in self.items() for side in limit._sides(known.get(n, math.nan))]

    def excesses(self, told: Measured, metrics: Mapping[str, Any]) -> list[float] | None:
        """One excess for each limit. That of a lacking measurement is infinite."""
        if not self:
            return list(told) if isinstance(told, list) else None
        known = self.measurements(told, metrics)
        return [max(self[n]._sides(known[n])) if n in known else math.inf for n in self]


def violation_of(excesses: list[float]) -> float:
    """The sum of the excesses above 0; infinite if one is unknown."""
    total = sum((excess for excess in excesses if not excess <= 0), 0.0)
    return math.inf if math.isnan(total) else total
