"""The results that the screened phase's models are fitted to."""

from __future__ import annotations

import numpy as np

from asktell_pso.swarm import Stateful, ranking
from asktell_pso.variants._auto.numerics import relative_gaps

CAPACITY = 400


class Memory(Stateful):
    """The best and the latest results, so that cost does not grow with the history."""

    def __init__(self, dimension: int) -> None:
        self.points = np.empty((0, dimension))
        self.scores = np.empty(0, dtype=complex)

    def __len__(self) -> int:
        return len(self.scores)

    @property
    def best_score(self) -> np.complex128:
        return self.scores.min(initial=ranking.UNSCORED)

    @property
    def best(self) -> np.ndarray:
        return self.points[self.scores.argmin()]

    @property
    def is_informative(self) -> bool:
        """Whether there is anything to model: a few results, and not all alike."""
        return len(self) >= 3 and bool((self.scores != self.scores[0]).any())

    def add(self, points: np.ndarray, scores: np.ndarray) -> None:
        self.points = np.concatenate((self.points, points))
        self.scores = np.concatenate((self.scores, scores))
        if len(self) > CAPACITY:
            keep = np.zeros(len(self), dtype=bool)
            keep[-CAPACITY // 4 :] = True
            keep[ranking.best_first(self.scores)[: CAPACITY * 5 // 8]] = True
            self.points, self.scores = self.points[keep], self.scores[keep]

    def unknown(self, candidates: np.ndarray, pending: np.ndarray) -> np.ndarray:
        """The rows of `candidates` that are not remembered, in flight, or an earlier row again."""
        points = np.concatenate((self.points, pending, candidates))
        # One number stands for each point. Weights that share no ratio keep a grid's points apart.
        keys = (points * np.cos(np.arange(1.0, points.shape[1] + 1))).sum(axis=1)
        firsts = np.unique(keys, return_index=True)[1] - (len(points) - len(candidates))
        return np.sort(firsts[firsts >= 0])


def targets(scores: np.ndarray) -> np.ndarray:
    """Scores as heights to model, at 0 for the best.

    An infeasible point is lifted by its violation, so that heights run on smoothly across a
    constraint's edge, where the optimum often lies. A failed point is as high as any.
    """
    feasible, failed = scores.real == 0, scores == ranking.UNSCORED
    infeasible = ~feasible & ~failed
    heights = np.zeros(len(scores))
    if feasible.any():
        values = np.maximum(scores.imag[~failed], scores.imag[feasible].min())
        heights[~failed] = _compressed(values)
    if infeasible.any():
        violations = np.minimum(scores.real[~failed], 1e300)
        heights[~failed] += _compressed(violations)
    heights[failed] = max(heights.max(), 1.0)
    return heights


def _compressed(values: np.ndarray) -> np.ndarray:
    """Linear near the least and logarithmic far above it, even for values that span decades."""
    gaps = relative_gaps(values)
    positive = np.sort(gaps[gaps > 0])
    if not len(positive):
        return gaps
    return np.log1p(gaps / min(1.0, max(30 * positive[len(positive) // 6], 1e-100)))
