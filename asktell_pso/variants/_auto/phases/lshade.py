"""The phase for ample budgets: differential moves that tune themselves, in a shrinking swarm.

The moves follow L-SHADE: toward one of the best pbests plus a difference, with the scale and the
crossover rate remembered by success. Half of them cross in the pbests' own principal axes.
"""

from __future__ import annotations

import numpy as np

from asktell_pso._models.cma import MAX_ROTATING_DIMENSION
from asktell_pso.swarm import Swarm, moves, ranking
from asktell_pso.variants._auto import proposals
from asktell_pso.variants._auto.phases.base import FOREIGN, Feedback, Phase, settled_above
from asktell_pso.variants._auto.settings import Settings
from asktell_pso.variants._interface import Context

# A mark holds a move's settings as digits in this base: scale, crossover rate, and rotation.
_BASE = 1024


class LShade(Phase):
    name = "adaptive"

    def __init__(self, context: Context, settings: Settings) -> None:
        super().__init__(context, settings)
        geometry = context.geometry
        self._rotates = 1 < geometry.dimension <= MAX_ROTATING_DIMENSION
        self._rotates &= not geometry.unordered.any()
        self.begin(4, 4, 1)

    def begin(self, first_size: int, last_size: int, allowance: int) -> None:
        """The swarm shrinks from the first size to the last over `allowance` results."""
        dimension = self._context.geometry.dimension
        self.finished = False
        self.first_size, self.last_size, self.allowance = first_size, last_size, allowance
        self.results = self.unreviewed = self.fruitless = 0
        self.memory = np.full((self._settings.lshade.memories, 2), 0.5)
        self.rotated_share = 0.5 if self._rotates else 0.0
        self.axes = np.eye(dimension) if self._rotates else np.empty(0)
        self.retired = np.empty((0, dimension))
        self.tries = np.zeros(2)
        self.wins = np.empty(0, dtype=np.int64)

    def wanted_size(self, swarm: Swarm) -> int:
        progress = min(1.0, self.results / self.allowance)
        return round(moves.linear((self.first_size, self.last_size), progress))

    def propose(self, swarm: Swarm, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rng, geometry, count = self._context.rng, self._context.geometry, len(slots)
        remembered = self.memory[rng.integers(self._settings.lshade.memories, size=count)]
        # A Cauchy draw around the remembered scale, cut off below 0.
        lowest = np.arctan(-remembered[:, 0] / 0.1)
        scales = remembered[:, 0] + 0.1 * np.tan(rng.uniform(lowest, np.pi / 2))
        scales = np.clip(scales, 0.02, 1.0)[:, None]
        rates = np.clip(rng.normal(remembered[:, 1], 0.1), 0.0, 1.0)[:, None]
        rotated = rng.random(count) < self.rotated_share

        own = swarm.pbest[slots]
        elite_size = max(2, round(self._settings.lshade.elite_share * len(swarm)))
        elite = ranking.best_first(swarm.pbest_scores)[:elite_size]
        leaders = swarm.pbest[elite[rng.integers(len(elite), size=count)]]
        plus = swarm.pbest[moves.draw_others(rng, len(swarm), slots, 1)[0]]
        pool = np.concatenate((swarm.pbest, self.retired))
        steps = scales * (leaders - own + plus - pool[rng.integers(len(pool), size=count)])
        shape = (count, geometry.parameter_count)
        crossed = moves.binomial_mask(rng, shape, rates)[:, geometry.parameter_of_axis]
        taken = steps * crossed
        if self._rotates:
            taken[rotated] = (steps[rotated] @ self.axes * crossed[rotated]) @ self.axes.T
        points = own + taken
        points = np.where(np.abs(points) > 1.0, (own + np.sign(points)) / 2, points)
        if not geometry.continuous:
            # A step within one cell of a grid would pay for the same point again.
            same = (geometry.snap(points) == geometry.snap(own)).all(axis=1)
            points[same] = proposals.redrawn(self._context, own[same])
        digits = np.rint(np.hstack((scales, rates)) * (_BASE - 1)).astype(np.int64)
        marks = digits[:, 0] + _BASE * digits[:, 1] + _BASE**2 * rotated
        unplaced = swarm.pbest_scores[slots] == ranking.UNSCORED
        points[unplaced] = rng.uniform(-1.0, 1.0, points[unplaced].shape)
        return points, marks

    def learn(self, swarm: Swarm, feedback: Feedback) -> None:
        standing = swarm.pbest_scores[feedback.slots]
        own = feedback.marks != FOREIGN
        moved = own & (standing != ranking.UNSCORED)
        won = moved & (feedback.scores < standing)
        self.tries += np.bincount(feedback.marks[moved] // _BASE**2, minlength=2)
        self.wins = np.concatenate((self.wins, feedback.marks[won]))
        self.retired = np.concatenate((self.retired, swarm.pbest[feedback.slots[won]]))
        self.retired = self.retired[-int(self._settings.lshade.retired_share * len(swarm)) :]
        self.results += len(own)
        self.unreviewed += len(own)
        if self.unreviewed >= len(swarm):
            self._review(swarm)

    def _review(self, swarm: Swarm) -> None:
        if len(self.wins):
            found = np.column_stack((self.wins % _BASE, self.wins // _BASE % _BASE)) / (_BASE - 1)
            # The Lehmer mean leans to large values, which offsets how easily small steps succeed.
            latest = (found**2).sum(axis=0) / (found.sum(axis=0) + 1e-12)
            self.memory = np.vstack((self.memory[1:], latest))
        ranked = ranking.best_first(swarm.pbest_scores)
        if self._rotates:
            success = (np.bincount(self.wins // _BASE**2, minlength=2) + 0.1) / (self.tries + 1)
            due = success[1] / success.sum()
            self.rotated_share += self._settings.lshade.rotation_rate * (due - self.rotated_share)
            better_half = swarm.pbest[ranked[: max(len(swarm) // 2, len(self.axes) + 1)]]
            spread = better_half - better_half.mean(axis=0)
            self.axes = np.linalg.eigh(spread.T @ spread)[1]
        self.fruitless = 0 if len(self.wins) else self.fruitless + 1
        self.wins, self.tries, self.unreviewed = self.wins[:0], np.zeros(2), 0
        best, median = swarm.pbest_scores[ranked[[0, len(swarm) // 2]]]
        self.finished = bool(
            self.results >= self._settings.lshade.overrun * self.allowance
            or self.fruitless >= self._settings.lshade.patience
            or np.ptp(swarm.pbest, axis=0).max() < 1e-12
            or settled_above(best, median, swarm.gbest_score)
        )
