"""The arrays of a swarm, and their bookkeeping."""

from __future__ import annotations

import numpy as np

from asktell_pso._state import Stateful
from asktell_pso.swarm.ranking import UNSCORED, Judge, best_first


class Swarm(Stateful):
    """Positions, velocities and bests, with the monitors of how long each best has stood."""

    def __init__(self, positions: np.ndarray, velocities: np.ndarray) -> None:
        size = len(positions)
        self.positions = positions
        self.velocities = velocities
        self.scores = np.full(size, UNSCORED)
        self.pbest = positions.copy()
        self.pbest_scores = np.full(size, UNSCORED)
        self.pbest_stall = np.zeros(size, dtype=np.int64)
        """Each particle's moves since its pbest last improved."""
        self.gbest = positions[0].copy()
        self.gbest_score = UNSCORED
        self.gbest_stall = 0
        """Iterations since gbest last improved."""
        self.iteration = 0
        self.success_rate = 0.0
        """The share of the last iteration's results that improved a pbest."""
        self.successes = 0
        self.gbest_improved = False

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def has_gbest(self) -> bool:
        return bool(self.gbest_score != UNSCORED)

    def credit(self, slots: np.ndarray, points: np.ndarray, scores: np.ndarray) -> None:
        """Update the pbests of `slots`, which must all differ, and gbest."""
        better = (scores < self.pbest_scores[slots]).nonzero()[0]
        if len(better):
            winners = slots[better]
            self.pbest[winners] = points.take(better, axis=0)
            self.pbest_scores[winners] = scores[better]
            self.pbest_stall[winners] = 0
            self.successes += len(better)
            self.offer_gbest(points, scores)

    def credit_best_of_each(
        self, slots: np.ndarray, points: np.ndarray, scores: np.ndarray
    ) -> None:
        """As `credit`, where a slot may have several results."""
        order = best_first(scores)
        rows = order[np.unique(slots[order], return_index=True)[1]]
        self.credit(slots[rows], points[rows], scores[rows])

    def offer_gbest(self, points: np.ndarray, scores: np.ndarray) -> None:
        best = scores.argmin()
        if scores[best] < self.gbest_score:
            self.gbest = points[best].copy()
            self.gbest_score = scores[best]
            self.gbest_improved = True

    def place(self, slots: np.ndarray, points: np.ndarray, scores: np.ndarray) -> None:
        """Put particles on points whose scores are known."""
        self.positions[slots] = points
        self.scores[slots] = scores
        self.credit(slots, points, scores)

    def displace_worst(self, points: np.ndarray, scores: np.ndarray) -> None:
        """Let outside results take over the particles whose pbests they beat, worst first."""
        newcomers = best_first(scores)[: len(self)]
        slots = best_first(self.pbest_scores)[::-1][: len(newcomers)]
        wins = scores[newcomers] < self.pbest_scores[slots]
        self.place(slots[wins], points[newcomers[wins]], scores[newcomers[wins]])

    def rescore(self, judge: Judge) -> None:
        """Judge the bests again, and let the best of them be gbest. No monitor notices."""
        self.scores = judge(self.positions, self.scores)
        bests = np.vstack((self.gbest, self.pbest))
        scores = judge(bests, np.append(self.gbest_score, self.pbest_scores))
        self.pbest_scores = scores[1:]
        self.gbest, self.gbest_score = bests[scores.argmin()], scores.min()

    def keep(self, slots: np.ndarray) -> None:
        """Drop all particles but these."""
        for name in ("positions", "velocities", "scores", "pbest", "pbest_scores", "pbest_stall"):
            setattr(self, name, getattr(self, name)[slots])

    def close_iteration(self) -> None:
        self.iteration += 1
        self.gbest_stall = 0 if self.gbest_improved else self.gbest_stall + 1
        self.success_rate = min(1.0, self.successes / len(self))
        self.successes = 0
        self.gbest_improved = False
