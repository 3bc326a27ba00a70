"""For ample budgets: differential moves that tune themselves, in a shrinking swarm.

The moves follow L-SHADE: toward one of the best pbests plus a difference, with the scale and the
crossover rate remembered by success. Half of them cross in the pbests' own principal axes.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from asktell_pso._models.cma import MAX_ROTATING_DIMENSION
from asktell_pso.swarm import Swarm, moves, ranking
from asktell_pso.variants._search.goals.base import Goal
from asktell_pso.variants._search.proposers import mutations
from asktell_pso.variants._search.proposers.base import Proposals, Run

MEMORIES = 6
ELITE_SHARE, RETIRED_SHARE = 0.11, 1.5
PATIENCE = 30
"""A run ends after this many iterations in which no pbest improved."""


class LShade(Run):
    """A note holds the particle's label, the scale, the crossover rate, and whether it rotated."""

    name = "adaptive"

    def __init__(self, goal: Goal, swarm: Swarm) -> None:
        super().__init__(goal, swarm)
        geometry = self._context.geometry
        self._rotates = 1 < geometry.dimension <= MAX_ROTATING_DIMENSION
        self._rotates &= not geometry.unordered.any()
        self._plan(0, 0, 1)

    def begin(self, first_size: int, last_size: int, allowance: int) -> None:
        """The swarm shrinks from the first size to the last over `allowance` results."""
        self._renew(first_size)
        self._plan(first_size, last_size, allowance)

    def _plan(self, first_size: int, last_size: int, allowance: int) -> None:
        dimension = self._context.geometry.dimension
        self.first_size, self.last_size, self.allowance = first_size, last_size, allowance
        self.labels = np.arange(first_size)
        """Names that particles keep as the swarm shrinks."""
        self.unreviewed = self.fruitless = 0
        self.memory = np.full((MEMORIES, 2), 0.5)
        self.rotated_share = 0.5 if self._rotates else 0.0
        self.axes = np.eye(dimension) if self._rotates else np.empty(0)
        self.retired = np.empty((0, dimension))
        self.tries = np.zeros(2)
        self.wins = np.empty((0, 3))

    def propose(self, count: int) -> Proposals:
        rng, geometry, swarm = self._context.rng, self._context.geometry, self._swarm
        slots, remembered = self._next_slots(count), self.memory[rng.integers(MEMORIES, size=count)]
        # A Cauchy draw around the remembered scale, cut off below 0.
        lowest = np.arctan(-remembered[:, 0] / 0.1)
        scales = remembered[:, 0] + 0.1 * np.tan(rng.uniform(lowest, np.pi / 2))
        scales = np.clip(scales, 0.02, 1.0)[:, None]
        rates = np.clip(rng.normal(remembered[:, 1], 0.1), 0.0, 1.0)[:, None]
        rotated = rng.random(count) < self.rotated_share

        own = swarm.pbest[slots]
        elite_size = max(2, round(ELITE_SHARE * len(swarm)))
        elite = ranking.best_first(swarm.pbest_scores)[:elite_size]
        leaders = swarm.pbest[elite[rng.integers(len(elite), size=count)]]
        plus = swarm.pbest[moves.draw_others(rng, len(swarm), slots, 1)[0]]
        pool = np.concatenate((swarm.pbest, self.retired))
        steps = scales * (leaders - own + plus - pool[rng.integers(len(pool), size=count)])
        crossed = mutations.parameter_mask(self._context, count, rates)
        taken = steps * crossed
        if self._rotates:
            taken[rotated] = (steps[rotated] @ self.axes * crossed[rotated]) @ self.axes.T
        points = own + taken
        points = np.where(np.abs(points) > 1.0, (own + np.sign(points)) / 2, points)
        if not geometry.continuous:
            # A step within one cell of a grid would pay for the same point again.
            same = (geometry.snap(points) == geometry.snap(own)).all(axis=1)
            points[same] = mutations.redrawn(self._context, own[same])
        unplaced = swarm.pbest_scores[slots] == ranking.UNSCORED
        points[unplaced] = rng.uniform(-1.0, 1.0, points[unplaced].shape)
        return points, np.column_stack((self.labels[slots], scales, rates, rotated)).tolist()

    def learn(self, rows: np.ndarray, notes: list[Any], gains: np.ndarray) -> None:
        swarm, settings = self._swarm, np.array(notes)
        slots = np.minimum(self.labels.searchsorted(settings[:, 0]), len(swarm) - 1)
        standing, present = swarm.pbest_scores[slots], self.labels[slots] == settings[:, 0]
        moved = present & (standing != ranking.UNSCORED)
        won = moved & (self._table.scores[rows] < standing)
        self.tries += np.bincount(settings[moved, 3].astype(int), minlength=2)
        self.wins = np.concatenate((self.wins, settings[won, 1:]))
        self.retired = np.concatenate((self.retired, swarm.pbest[slots[won]]))
        self.retired = self.retired[-int(RETIRED_SHARE * len(swarm)) :]
        if present.any():
            self._land(slots[present], rows[present])
        self._count(rows)
        self.unreviewed += len(rows)
        if self.unreviewed >= len(swarm):
            self._review()
            self._shrink()

    def _shrink(self) -> None:
        progress = min(1.0, self.results / self.allowance)
        self.batch = round(moves.linear((self.first_size, self.last_size), progress))
        if self.batch < len(self._swarm):
            kept = np.sort(ranking.best_first(self._swarm.pbest_scores)[: self.batch])
            self._swarm.keep(kept)
            self.labels = self.labels[kept]

    def _review(self) -> None:
        swarm, found = self._swarm, self.wins[:, :2]
        if len(found):
            # The Lehmer mean leans to large values, which offsets how easily small steps succeed.
            latest = (found**2).sum(axis=0) / (found.sum(axis=0) + 1e-12)
            self.memory = np.vstack((self.memory[1:], latest))
        ranked = ranking.best_first(swarm.pbest_scores)
        if self._rotates:
            success = (np.bincount(self.wins[:, 2].astype(int), minlength=2) + 0.1) / (
                self.tries + 1
            )
            due = success[1] / success.sum()
            self.rotated_share += 0.1 * (due - self.rotated_share)
            better_half = swarm.pbest[ranked[: max(len(swarm) // 2, len(self.axes) + 1)]]
            spread = better_half - better_half.mean(axis=0)
            self.axes = np.linalg.eigh(spread.T @ spread)[1]
        self.fruitless = 0 if len(self.wins) else self.fruitless + 1
        self.wins, self.tries, self.unreviewed = self.wins[:0], np.zeros(2), 0
        self.finished = bool(
            self.results >= 1.5 * self.allowance
            or self.fruitless >= PATIENCE
            or np.ptp(swarm.pbest, axis=0).max() < 1e-12
            or self.has_settled(swarm.pbest_scores[ranked[len(swarm) // 2]])
        )
