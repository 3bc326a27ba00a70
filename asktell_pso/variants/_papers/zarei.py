"""Zarei, Ghanbarzadeh & Shakibaei (2011), MHPSO: a new method to enhance the particle swarm
optimizer, with the three variants that it takes from Ratnaweera, Halgamuge & Watson (2004).

Departures:
- A velocity counts as zero within `zero_tolerance`, and only at exactly 0 if `as_printed`.
- MHPSO mutates before its ordinary sweep. `as_printed` mutates after it, where the next sweep
  discards the velocity and the mutation does nothing.
- The paper gives no inertia for that sweep and no mutation step. Inertia falls from 0.9 to 0.4;
  the step, like the restart velocity, falls from vmax to a tenth of it.
"""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from asktell_pso._checks import flag, real_number
from asktell_pso.swarm import moves
from asktell_pso.variants._interface import Context, Search, Variant, option
from asktell_pso.variants._options import (
    NumberOrPair,
    any_pair,
    number_or_pair,
    probability,
    wall_rule,
)
from asktell_pso.variants._particles import Move, ParticleSearch


@dataclass(frozen=True, kw_only=True)
class _Tvac(Variant):
    """Time-varying acceleration coefficients. Every pair is a schedule."""

    c1: NumberOrPair = option((2.5, 0.5), number_or_pair)
    c2: NumberOrPair = option((0.5, 2.5), number_or_pair)
    vmax: float = option(0.5, real_number, above=0, at_most=100)
    wall: str = option("absorb", wall_rule)

    @property
    def needs_budget(self) -> bool:
        return any_pair(*dataclasses.astuple(self))

    def start(self, context: Context) -> Search:
        return _TvacSearch(self, context, default_size=40)


@dataclass(frozen=True, kw_only=True)
class PsoTvac(_Tvac):
    """PSO that shifts its pull from pbest to gbest over the budget."""

    name = "pso-tvac"

    w: NumberOrPair = option((0.9, 0.4), number_or_pair)


@dataclass(frozen=True, kw_only=True)
class MpsoTvac(PsoTvac):
    """PSO-TVAC that kicks one particle along one axis when gbest stalls."""

    name = "mpso-tvac"

    mutation_probability: NumberOrPair = option((1.0, 0.0), number_or_pair, at_most=1)
    mutation_exponent: float = option(0.95, real_number, above=0, at_most=100)
    mutation_step: NumberOrPair = option((1.0, 0.1), number_or_pair)


@dataclass(frozen=True, kw_only=True)
class HpsoTvac(_Tvac):
    """PSO-TVAC without inertia, which restarts each velocity component that has died out."""

    name = "hpso-tvac"

    restart_velocity: NumberOrPair = option((1.0, 0.1), number_or_pair)
    zero_tolerance: float = option(1e-10, probability)
    as_printed: bool = option(False, flag)


@dataclass(frozen=True, kw_only=True)
class Mhpso(MpsoTvac, HpsoTvac):
    """Sweeps of HPSO-TVAC and MPSO-TVAC in turn."""

    name = "mhpso"

    def start(self, context: Context) -> Search:
        return _MhpsoSearch(self, context, default_size=40)


class _TvacSearch(ParticleSearch[Any]):
    @property
    def hierarchical(self) -> bool:
        """Whether the current sweep is HPSO's."""
        return isinstance(self.options, HpsoTvac)

    def weights(self) -> tuple[float, float, float]:
        options = self.options
        w = 0.0 if self.hierarchical else self._now(options.w)
        return w, self._now(options.c1), self._now(options.c2)

    def move(self, slots: np.ndarray) -> Move:
        options = self.options
        velocities = self.standard_step(slots, *self.weights())
        if self.hierarchical:
            zero = 0.0 if options.as_printed else options.zero_tolerance * 2.0 * options.vmax
            dead = (np.abs(velocities) <= zero).ravel().nonzero()[0]
            velocities.put(dead, self._kicks(options.restart_velocity, len(dead)))
        return self.fly(slots, velocities, options.vmax, options.wall)

    def end_iteration(self) -> None:
        if isinstance(self.options, MpsoTvac) and self.swarm.gbest_stall:
            self.mutate()

    def mutate(self) -> None:
        clock = self.context.progress**self.options.mutation_exponent
        if self.context.rng.random() < moves.linear(self.options.mutation_probability, clock):
            _, particle, velocity = self.chooser.draw(self._mutation)
            self.swarm.velocities[particle] = velocity

    def monitors(self) -> dict[str, Any]:
        return super().monitors() | dict(zip(("w", "c1", "c2"), self.weights(), strict=True))

    def _mutation(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Where a random particle would head if kicked along one axis, its slot and velocity."""
        velocities = self.swarm.velocities
        particle, axis = divmod(self.context.rng.integers(velocities.size), velocities.shape[1])
        slot = np.array([particle])
        kicked = velocities[slot]
        kicked[:, axis] += self._kicks(self.options.mutation_step, 1)
        return (self.swarm.positions[slot] + kicked).clip(-1.0, 1.0), slot, kicked

    def _now(self, schedule: NumberOrPair) -> float:
        return moves.linear(schedule, self.context.progress)

    def _kicks(self, share_of_vmax: NumberOrPair, count: int) -> np.ndarray:
        reach = self._now(share_of_vmax) * 2.0 * self.options.vmax
        return reach * (2.0 * self.context.rng.random(count) - 1.0)


class _MhpsoSearch(_TvacSearch):
    @property
    def hierarchical(self) -> bool:
        return self.swarm.iteration % 2 == 1  # the starting positions make iteration 1

    def end_iteration(self) -> None:
        # A generation is two sweeps. `hierarchical` already speaks of the next one.
        if self.hierarchical == self.options.as_printed and self.swarm.gbest_stall >= 2:
            self.mutate()
