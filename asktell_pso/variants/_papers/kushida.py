"""Kushida, Hara & Takahama (2014), A hybrid algorithm based on particle swarm optimization and
differential evolution for global optimization problems.

IEICE Proceeding Series 2, 201-204. Numbers in brackets are its equations.

Departures:
- The swarm has 10n particles. The paper's table needs `size=500`.
- The paper gives no starting velocity and no wall rule. Particles start at rest, and reflect.
- The paper updates pbests after each particle, as `tell(ask(1))` does; a batch sees them later.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from asktell_pso._checks import real_number
from asktell_pso.swarm import moves, ranking, walls
from asktell_pso.variants._interface import Context, Search, option
from asktell_pso.variants._options import count, weight
from asktell_pso.variants._papers.baselines import StandardWeights
from asktell_pso.variants._particles import RUNAWAY_SPEED, Move, ParticleSearch, join


@dataclass(frozen=True, kw_only=True)
class PsoDe(StandardWeights):
    """A rotation-invariant PSO with a DE difference term, in which only some particles move."""

    name = "pso-de"
    smallest_size = 3

    w: float = 0.4
    c1: float = 0.25
    c2: float = 0.5
    vmax: float | None = None
    f: float = option(0.3, weight)
    move_probability: float = option(0.65, real_number, at_least=0.01, at_most=1)
    stay_acceleration: float = option(1.8, weight)
    tournament_size: int = option(2, count, at_least=1, at_most=1000)

    def start(self, context: Context) -> Search:
        return _PsoDeSearch(self, context)


class _PsoDeSearch(ParticleSearch[PsoDe]):
    def __init__(self, options: PsoDe, context: Context) -> None:
        super().__init__(options, context, default_size=10 * context.geometry.parameter_count)
        self.swarm.velocities[:] = 0.0

    def move(self, slots: np.ndarray) -> Move:
        swarm, options, rng = self.swarm, self.options, self.context.rng
        entrants = (rng.random((len(slots), options.tournament_size)) * len(swarm)).astype(int)
        winners = ranking.tournament_winners(swarm.pbest_scores, entrants)
        plus, minus = swarm.pbest.take(moves.draw_others(rng, len(swarm), slots, 2), axis=0)
        velocities = moves.velocity_step(
            swarm.velocities.take(slots, axis=0),
            swarm.positions.take(slots, axis=0),
            swarm.pbest.take(slots, axis=0),
            swarm.pbest.take(winners, axis=0),
            options.w,
            options.c1,
            options.c2,
        )
        velocities += options.f * (plus - minus)  # (5)
        return self.fly(slots, velocities, options.vmax, options.wall)

    def propose_batch(self, limit: int) -> tuple[np.ndarray, np.ndarray]:
        """Give the idle particles a turn each, until `limit` move; further turns if none does."""
        movers = self.idle[:0]
        while not len(movers):
            queue = self.idle
            moving = self.context.rng.random(len(queue)) < self.options.move_probability
            moving |= self.unplaced[queue]
            places = moving.nonzero()[0]
            turns = places[limit - 1] + 1 if len(places) >= limit else len(queue)
            movers, stayers = queue[places[:limit]], queue[:turns][~moving[:turns]]
            self.idle = np.concatenate((queue[turns:], stayers))
            faster = self.swarm.velocities.take(stayers, axis=0)
            faster *= self.options.stay_acceleration  # (6)
            walls.limit(faster, RUNAWAY_SPEED)
            self.swarm.velocities[stayers] = faster
        return self.launch(movers)

    def propose(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        proposals = []
        while count:
            propose = self.propose_batch if len(self.idle) else self.propose_spares
            proposals.append(propose(count))
            count -= len(proposals[-1][1])
        return join(*proposals)
