"""The two baselines that the papers compare with: standard PSO and differential evolution."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from asktell_pso._checks import flag, one_of
from asktell_pso.swarm import moves, ranking, walls
from asktell_pso.variants._interface import Context, Search, Variant, option
from asktell_pso.variants._options import (
    NumberOrPair,
    number_or_pair,
    speed_limit,
    wall_rule,
    weight,
)
from asktell_pso.variants._particles import Move, ParticleSearch


@dataclass(frozen=True, kw_only=True)
class StandardWeights(Variant):
    """The options of the standard step, with the constriction-equivalent weights."""

    w: float = option(0.72984, weight)
    c1: float = option(1.49618, weight)
    c2: float = option(1.49618, weight)
    vmax: float | None = option(0.5, speed_limit)
    wall: str = option("reflect", wall_rule)


@dataclass(frozen=True, kw_only=True)
class Pso(StandardWeights):
    """Standard PSO with the constriction-equivalent weights; 40 particles."""

    name = "pso"

    topology: str = option("global", one_of, known=("global", "ring"))

    def start(self, context: Context) -> Search:
        return _PsoSearch(self, context, default_size=40)


class _PsoSearch(ParticleSearch[Pso]):
    def move(self, slots: np.ndarray) -> Move:
        swarm, options = self.swarm, self.options
        leaders = swarm.gbest
        if options.topology == "ring":
            leaders = swarm.pbest[ranking.ring_leaders(swarm.pbest_scores, slots)]
        velocities = self.standard_step(
            slots, options.w, options.c1, options.c2, social_best=leaders
        )
        return self.fly(slots, velocities, options.vmax, options.wall)


@dataclass(frozen=True, kw_only=True)
class De(Variant):
    """Differential evolution, rand/1 with binomial or exponential crossover; 10n members.

    A pair for `f` is a range drawn from for each trial; a pair for `cr`, for each iteration.
    With `redraw`, a mutant that left the box is drawn again before the wall rule applies.
    """

    name = "de"
    smallest_size = 4

    f: NumberOrPair = option((0.4, 1.0), number_or_pair)
    cr: NumberOrPair = option((0.5, 0.7), number_or_pair, at_most=1)
    crossover: str = option("bin", one_of, known=("bin", "exp"))
    redraw: bool = option(False, flag)
    wall: str = option("reflect", wall_rule)

    def start(self, context: Context) -> Search:
        return _DeSearch(self, context)


class _DeSearch(ParticleSearch[De]):
    def __init__(self, options: De, context: Context) -> None:
        super().__init__(options, context, default_size=10 * context.geometry.parameter_count)
        self.phase = "de"
        self.end_iteration()

    def end_iteration(self) -> None:
        self.crossover_rate = moves.linear(self.options.cr, self.context.rng.random())

    def move(self, slots: np.ndarray) -> Move:
        # A member is its pbest, which spare and outside results improve too.
        options, members = self.options, self.swarm.pbest[slots]
        mutants = (
            walls.draw_inside(self._mutants, slots) if options.redraw else self._mutants(slots)
        )
        draw = moves.binomial_mask if options.crossover == "bin" else moves.exponential_mask
        crossed = draw(self.context.rng, mutants.shape, self.crossover_rate)
        trials = np.where(crossed, mutants, members)
        walls.RULES[options.wall](trials)
        return Move(trials)

    def _mutants(self, slots: np.ndarray) -> np.ndarray:
        members, rng = self.swarm.pbest, self.context.rng
        base, plus, minus = members[moves.draw_others(rng, len(members), slots, 3)]
        return base + moves.linear(self.options.f, rng.random((len(slots), 1))) * (plus - minus)
