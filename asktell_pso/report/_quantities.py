"""What a study's evaluations measured: its objectives and its constraints, a column each."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asktell_pso._engine.records import Records
from asktell_pso._problem.limits import Limit, Limits
from asktell_pso.report._scales import Scale, value_scale
from asktell_pso.report._text import number

_ACTIVE = 0.01
"""A limit is active within this share of the range of its measurements."""


@dataclass(frozen=True, eq=False)
class Objective:
    """`values` are NaN for a result that has none. `scale` is the axis that suits them."""

    name: str
    direction: str
    values: np.ndarray
    scale: Scale

    @property
    def sign(self) -> int:
        return -1 if self.direction == "maximize" else 1

    @cached_property
    def losses(self) -> np.ndarray:
        return self.sign * self.values


@dataclass(frozen=True, eq=False)
class Constraint:
    """`measured` is NaN for a result that lacks the measurement."""

    name: str
    limit: Limit
    measured: np.ndarray

    @cached_property
    def bounds(self) -> list[float]:
        """The ends of what is allowed."""
        return [edge + sign * (self.limit.tolerance or 0) for sign, edge in self.limit._edges]

    @cached_property
    def excesses(self) -> np.ndarray:
        return np.max(self.limit._sides(self.measured), axis=0)  # type: ignore[arg-type]

    @cached_property
    def met(self) -> np.ndarray:
        return self.excesses <= 0

    @cached_property
    def active(self) -> np.ndarray:
        """Which results meet the limit with next to nothing to spare. An equality leaves none."""
        known = self.measured[np.isfinite(self.measured)]
        if self.limit.equals is not None or not len(known):
            return self.met
        low, high = np.quantile(known / 2, [0.05, 0.95])
        return self.met & (self.excesses / 2 >= -_ACTIVE * (high - low))

    def scale(self, rows: np.ndarray) -> Scale:
        """An axis that shows the limit and these results. Far from the limit, little matters."""
        known = self.measured[np.isfinite(self.measured)]
        # Copies of the limit put it inside the bulk, however far the results keep from it.
        anchored = np.concatenate((known, np.repeat(self.bounds, len(known) // 3)))
        return value_scale(anchored, kept=[*self.bounds, *self.measured[rows]], tail=0.2)

    def reading(self, row: int) -> str:
        if math.isnan(self.measured[row]):
            return "not measured"
        return f"{number(self.measured[row])} ({'met' if self.met[row] else 'violated'})"


def constraints_in(limits: Limits, records: Records) -> list[Constraint]:
    """The study's limits, or else one for each place in the unnamed vectors that were told."""
    told = records.column("measured")
    if limits:
        metrics = ((note or {}).get("metrics", {}) for note in records.column("notes"))
        known = list(map(limits.measurements, told, metrics))
        return [
            Constraint(name, limit, np.array([each.get(name, math.nan) for each in known]))
            for name, limit in limits.items()
        ]
    vectors = {row: vector for row, vector in enumerate(told) if isinstance(vector, list)}
    table = np.full((len(told), max(map(len, vectors.values()), default=0)), math.nan)
    for row, vector in vectors.items():
        table[row, : len(vector)] = vector
    return [
        Constraint(f"constraint {place + 1}", Limit(at_most=0), column)
        for place, column in enumerate(table.T)
    ]
