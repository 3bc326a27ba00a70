"""Han, Meng, Wang & Wang (2014), Improved particle swarm optimization algorithm with
unidimensional search. Computer Modelling & New Technologies 18(10), 52-57.

Departures:
- The local search probes all axes at once, then tries the successful steps together.
  `local_search="sequential"` is the paper's, which has one point in flight at a time.
- The paper's a = 3 is in the problem's units; `probe_width` is a share of the range.
- The paper gives no M and N. We search every 30 iterations, with 20 steps along each axis.
- A probe that would change no parameter counts as a failure without being evaluated.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from asktell_pso._checks import MAX_COORDINATES, one_of, real_number
from asktell_pso.swarm import Stateful, ranking, walls
from asktell_pso.variants._interface import Context, Search, option
from asktell_pso.variants._options import count, weight
from asktell_pso.variants._papers.baselines import StandardWeights
from asktell_pso.variants._particles import PROBE, Move, ProbingSearch

# A round stops waiting for its probes once this many flights' worth of other results has come in.
_PATIENCE = 3
# Probes carry their round's number, up to this, so that late ones are known for what they are.
_ROUND_NUMBERS = 1 << 12


@dataclass(frozen=True, kw_only=True)
class Ipso(StandardWeights):
    """PSO guided by a second best point, which a search along each axis refines."""

    name = "ipso"

    wall: str = "absorb"
    local_search: str = option("parallel", one_of, known=("parallel", "sequential"))
    search_interval: int = option(30, count, at_least=1)
    search_steps: int = option(20, count, at_least=1, at_most=1000)
    probe_width: float = option(0.3, real_number, above=0, at_most=100)
    probe_decay: float = option(6.0, weight)
    probe_gain: float = option(2.0, weight)
    probe_damping: float = option(4.0, real_number, at_least=1)

    def start(self, context: Context) -> Search:
        return _IpsoSearch(self, context)


class _IpsoSearch(ProbingSearch[Ipso]):
    def __init__(self, options: Ipso, context: Context) -> None:
        super().__init__(options, context, default_size=20)
        self.local = _AxisSearch(options, context)
        self.since_search = -1  # the starting positions are no iteration of the paper's

    def move(self, slots: np.ndarray) -> Move:
        options, refined = self.options, self.local.best
        blend = self.context.rng.random((len(slots), len(refined)))
        leaders = refined + blend * (self.swarm.gbest - refined)  # equation (3)
        velocities = self.standard_step(
            slots, options.w, options.c1, options.c2, social_best=leaders
        )
        return self.fly(slots, velocities, options.vmax, options.wall)

    def probes_ready(self) -> int:
        return min(len(self.local.unsent), MAX_COORDINATES // len(self.local.best))

    def take_probes(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        return self.local.take(count)

    def learn_probes(self, numbers: np.ndarray, points: np.ndarray, scores: np.ndarray) -> None:
        self.local.learn(numbers, points, scores)

    def learn(self, tags: np.ndarray, points: np.ndarray, scores: np.ndarray) -> None:
        super().learn(tags, points, scores)
        self.local.offer(self.swarm.gbest, self.swarm.gbest_score)
        self._advance()

    def release(self, tags: np.ndarray) -> None:
        super().release(tags)
        self.local.settle(tags[tags >= PROBE] - PROBE)
        self._advance()

    def rescore(self, judge: ranking.Judge) -> None:
        super().rescore(judge)
        local = self.local
        scores = np.array([local.best_score, local.base_score])
        local.best_score, local.base_score = judge(np.vstack((local.best, local.base)), scores)

    def end_iteration(self) -> None:
        self.since_search += 1
        if self.local.awaited and not len(self.local.unsent):
            self.local.waited += len(self.swarm)
            if self.local.waited > _PATIENCE * max(len(self.swarm), len(self.context.pending())):
                self.local.awaited = 0

    def monitors(self) -> dict[str, Any]:
        refined = self.local.best if self.swarm.has_gbest else None
        return super().monitors() | {"refined_best": refined}

    def _advance(self) -> None:
        local = self.local
        local.advance()
        due = self.since_search >= self.options.search_interval and self.swarm.has_gbest
        if due and not local.awaited:
            self.since_search = 0
            local.begin()
        self.phase = "local-search" if local.awaited else "pso"


class _AxisSearch(Stateful):
    """Refines `best` in rounds. Each probe of a round moves one axis of the round's base.

    The probe that joins a round's successes is a round of its own, numbered as one more axis.
    """

    def __init__(self, options: Ipso, context: Context) -> None:
        self._options, self._context = options, context
        self._dimension = dimension = context.geometry.dimension
        self.best, self.best_score = np.zeros(dimension), ranking.UNSCORED
        self.base, self.base_score = self.best, self.best_score
        self.targets = np.zeros(dimension)
        """Where each axis's probe puts its coordinate."""
        self.momentum = np.zeros(dimension)
        """The paper's L."""
        self.succeeded = np.zeros(dimension, dtype=bool)
        self.unsent = np.empty(0, dtype=np.int64)
        self.rounds_left = 0
        self.round_number = 0
        self.awaited = 0
        """The round's probes without a result, sent or not."""
        self.waited = 0

    def offer(self, point: np.ndarray, score: np.complex128) -> None:
        if score < self.best_score:
            self.best, self.best_score = point.copy(), score

    def begin(self) -> None:
        sequential = self._options.local_search == "sequential"
        self.rounds_left = self._options.search_steps * (self._dimension if sequential else 1)
        self.momentum[:] = 0.0
        self.advance()

    def advance(self) -> None:
        """Open the next round that has something to ask, unless one is still open."""
        if self.awaited:
            return
        if np.count_nonzero(self.succeeded) > 1:
            self.base = np.where(self.succeeded, self.targets, self.base)
            self._open(np.array([self._dimension]))
        self.succeeded[:] = False
        while self.rounds_left and not self.awaited:
            self._open(self._aim())
            self.rounds_left -= 1

    def take(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        axes, self.unsent = self.unsent[:count], self.unsent[count:]
        points = self.base[None] if axes[0] == self._dimension else self._probes(axes)
        return points, axes + self.round_number * (self._dimension + 1)

    def learn(self, numbers: np.ndarray, points: np.ndarray, scores: np.ndarray) -> None:
        leader = scores.argmin()
        self.offer(points[leader], scores[leader])
        current, axes = self.settle(numbers)
        wins = (current & (axes < self._dimension) & (scores < self.base_score)).nonzero()[0]
        if len(axes := axes[wins]):
            self.targets[axes] = points[wins, axes]
            self.momentum[axes] = self.targets[axes] - self.base[axes]
            self.succeeded[axes] = True

    def settle(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Stop waiting for these probes. Returns which belong to the open round, and their axes."""
        rounds, axes = np.divmod(numbers, self._dimension + 1)
        current = rounds == (self.round_number if self.awaited else -1)
        self.awaited = max(len(self.unsent), self.awaited - int(np.count_nonzero(current)))
        return current, axes

    def _open(self, axes: np.ndarray) -> None:
        self.unsent, self.awaited, self.waited = axes, len(axes), 0
        self.round_number = (self.round_number + 1) % _ROUND_NUMBERS

    def _aim(self) -> np.ndarray:
        """Draw the next round's steps from `best`, and return the axes that are worth a probe."""
        options = self._options
        axis, step = divmod(-self.rounds_left, options.search_steps)
        axes = np.arange(self._dimension)
        if options.local_search == "sequential":
            axes = axes[[axis]]
        width = 2.0 * options.probe_width * (step + 1.0) ** -options.probe_decay
        steps = width * (self._context.rng.random(len(axes)) - 0.5)
        self.base, self.base_score = self.best, self.best_score
        self.targets[axes] = self.base[axes] + steps + options.probe_gain * self.momentum[axes]
        walls.limit(self.targets, 1.0)
        self.momentum[axes] /= options.probe_damping  # a success overwrites it
        return self._changing(axes[self.targets[axes] != self.base[axes]])

    def _changing(self, axes: np.ndarray) -> np.ndarray:
        """Those of `axes` whose probe means other parameters than the base."""
        geometry = self._context.geometry
        if geometry.continuous or not len(axes):
            return axes
        base = geometry.snap(self.base[None])
        blocks = np.array_split(axes, 1 + len(axes) // 256)  # all probes at once are n x n
        changes = [(geometry.snap(self._probes(block)) != base).any(axis=1) for block in blocks]
        return axes[np.concatenate(changes)]

    def _probes(self, axes: np.ndarray) -> np.ndarray:
        points = self.base[None].repeat(len(axes), axis=0)
        points[np.arange(len(axes)), axes] = self.targets[axes]
        return points
