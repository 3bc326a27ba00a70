"""Yu, Wu, Wang, Chen & Zhong (2010), A hybrid particle swarm optimization algorithm based on
space transformation search and a modified velocity model. Numbers in brackets are its equations.

Departures:
- Both rules pull toward the origin of the coordinates, where the paper's optima lie. Ours is
  gbest; `origin="centre"` measures from the box's centre, as the paper's tables need.
- The disturbance scales the best (d·p - x), not the position (p - d·x), unless `as_printed`.
- The paper gives no thresholds, and does not say what becomes of pbests in a transformation.
  T1 = 3, T2 = 5 and pbests that stay with their slots fit its table.
- Particles in flight sit out a selection, and a late transformed point enters the next one.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from asktell_pso._checks import flag, one_of
from asktell_pso.swarm import moves, ranking
from asktell_pso.variants._interface import Context, Search, option
from asktell_pso.variants._options import NumberOrPair, count, number_or_pair, probability
from asktell_pso.variants._papers.baselines import StandardWeights
from asktell_pso.variants._particles import Move, ProbingSearch


@dataclass(frozen=True, kw_only=True)
class StsPso(StandardWeights):
    """PSO that now and then mirrors the whole swarm, and keeps the better half of both."""

    name = "sts-pso"

    transform_probability: float = option(0.25, probability)
    k: NumberOrPair = option((0.0, 1.0), number_or_pair, at_most=1)
    origin: str = option("best", one_of, known=("best", "centre"))

    def start(self, context: Context) -> Search:
        return _StsSearch(self, context)


@dataclass(frozen=True, kw_only=True)
class HpsoSts(StsPso):
    """STS-PSO that disturbs the pull toward a pbest or gbest that has stalled."""

    name = "hpso-sts"

    pbest_patience: int = option(3, count)
    gbest_patience: int = option(5, count)
    as_printed: bool = option(False, flag)

    def start(self, context: Context) -> Search:
        return _HybridSearch(self, context)


Member = TypeVar("Member", bound=StsPso)


class _StsSearch(ProbingSearch[Member]):
    def __init__(self, options: Member, context: Context) -> None:
        super().__init__(options, context, default_size=40)
        self.unsent = self.swarm.positions[:0].copy()
        """The transformed points of the last slots, which have yet to be asked."""
        self.rivals: list[list[np.ndarray]] = []
        """Positions, velocities and scores of the transformed points that await selection."""

    @property
    def origin(self) -> np.ndarray | float:
        return self.swarm.gbest if self.options.origin == "best" else 0.0

    def move(self, slots: np.ndarray) -> Move:
        options = self.options
        velocities = self.standard_step(slots, options.w, options.c1, options.c2)
        return self.fly(slots, velocities, options.vmax, options.wall)

    def probes_ready(self) -> int:
        return len(self.unsent)

    def take_probes(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        first_slot = len(self.swarm) - len(self.unsent)
        points, self.unsent = self.unsent[:count], self.unsent[count:]
        return points, np.arange(first_slot, first_slot + count)

    def learn_probes(self, numbers: np.ndarray, points: np.ndarray, scores: np.ndarray) -> None:
        self.rivals.append([points, self.swarm.velocities[numbers], scores])
        with self._unmonitored():
            self.swarm.offer_gbest(points, scores)
        self.arrivals += len(numbers)

    def close_iteration(self) -> None:
        if self.rivals:
            with self._unmonitored():
                self._select()
        self.swarm.close_iteration()
        if self.phase == "transformation" and self.swarm.gbest_stall:
            self.swarm.gbest_stall -= 1

    def end_iteration(self) -> None:
        if self.swarm.has_gbest and self.context.rng.random() < self.options.transform_probability:
            self.phase = "transformation"
            (self.unsent,) = self.chooser.draw(lambda: (self._transformed(),))
        else:
            self.phase, self.unsent = "pso", self.unsent[:0]

    @contextmanager
    def _unmonitored(self) -> Iterator[None]:
        """In the paper's Table 1 only moves advance or reset a monitor."""
        pbest_stall, gbest_improved = self.swarm.pbest_stall.copy(), self.swarm.gbest_improved
        yield
        self.swarm.pbest_stall, self.swarm.gbest_improved = pbest_stall, gbest_improved

    def _transformed(self) -> np.ndarray:
        """(4) and (5), measured from the origin. What leaves the cube is redrawn in [a, b]."""
        positions, origin, rng = self.swarm.positions, self.origin, self.context.rng
        a, b = positions.min(axis=0), positions.max(axis=0)
        k = moves.linear(self.options.k, rng.random())
        points = origin + k * (a + b - 2.0 * origin) - (positions - origin)
        rows, axes = (np.abs(points) > 1.0).nonzero()
        if len(rows):
            points[rows, axes] = np.minimum(a[axes] + rng.random(len(axes)) * (b - a)[axes], 1.0)
        return points

    def _select(self) -> None:
        """The fittest of the idle particles and their rivals fill the idle slots, best first."""
        swarm, slots = self.swarm, np.sort(self.idle[~self.unplaced[self.idle]])
        holders = [swarm.positions[slots], swarm.velocities[slots], swarm.scores[slots]]
        positions, velocities, scores = map(np.concatenate, zip(holders, *self.rivals, strict=True))
        fittest = ranking.best_first(scores)[: len(slots)]
        swarm.velocities[slots] = velocities[fittest]
        swarm.place(slots, positions[fittest], scores[fittest])
        self.rivals = []


class _HybridSearch(_StsSearch[HpsoSts]):
    def move(self, slots: np.ndarray) -> Move:
        swarm, options, rows = self.swarm, self.options, self.rows(slots)
        own_best, social_best = swarm.pbest[rows], swarm.gbest
        if np.count_nonzero(stalled := swarm.pbest_stall[rows, None] >= options.pbest_patience):
            own_best = self._disturbed(own_best, slots, stalled)
        if swarm.gbest_stall >= options.gbest_patience:
            social_best = self._disturbed(social_best, slots, True)
        velocities = self.standard_step(
            slots, options.w, options.c1, options.c2, own_best=own_best, social_best=social_best
        )
        return self.fly(slots, velocities, options.vmax, options.wall)

    def _disturbed(
        self, best: np.ndarray, slots: np.ndarray, stalled: np.ndarray | bool
    ) -> np.ndarray:
        """(6) and (7): the point to aim at, so that aim - x is the disturbed difference."""
        d = np.where(stalled, self.context.rng.random((len(slots), 1)), 1.0)
        if self.options.as_printed:
            return best + (1.0 - d) * (self.swarm.positions[slots] - self.origin)
        return best - (1.0 - d) * (best - self.origin)
