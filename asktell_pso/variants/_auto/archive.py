"""The results that the screened phase's models are fitted to."""

from __future__ import annotations

import numpy as np

from asktell_pso._models.numerics import new_rows, scaled_excesses, stacked
from asktell_pso.swarm import Stateful, ranking
from asktell_pso.variants._interface import Observations


class Archive(Stateful):
    """The best and the latest results, so that cost does not grow with the history."""

    def __init__(self, dimension: int, capacity: int) -> None:
        self._capacity = capacity
        self.points = np.empty((0, dimension))
        self.scores = np.empty(0, dtype=complex)
        self.excesses = np.empty((0, 0))
        self.doubts = np.empty(0)

    def __len__(self) -> int:
        return len(self.scores)

    @property
    def best_score(self) -> np.complex128:
        return self.scores.min(initial=ranking.UNSCORED)

    @property
    def best(self) -> np.ndarray:
        return self.points[self.scores.argmin()]

    @property
    def observations(self) -> Observations:
        plain = Observations.of_scores(self.scores)
        return plain._replace(excesses=self.excesses, stopped=self.doubts > 0, doubts=self.doubts)

    @property
    def margins(self) -> np.ndarray:
        """Each point's largest excess, whatever the constraints' units; or NaN."""
        return np.fmax.reduce(scaled_excesses(self.excesses), axis=1, initial=np.nan)

    @property
    def is_informative(self) -> bool:
        """Whether there is anything to model: a few results, and not all alike."""
        return len(self) >= 3 and bool((self.scores != self.scores[0]).any())

    @property
    def is_hemmed_in(self) -> bool:
        """Whether the latest results keep running into a constraint or a failing region."""
        return bool(np.count_nonzero(self.scores[-40:].real) > 8)

    def add(self, points: np.ndarray, scores: np.ndarray, observations: Observations) -> None:
        self.excesses = stacked(self.excesses, observations.excesses)
        self.doubts = np.concatenate((self.doubts, observations.doubts))
        self.points = np.concatenate((self.points, points))
        self.scores = np.concatenate((self.scores, scores))
        if len(self) > self._capacity:
            keep = np.zeros(len(self), dtype=bool)
            keep[-self._capacity // 4 :] = True
            keep[ranking.best_first(self.scores)[: self._capacity * 5 // 8]] = True
            self.points, self.scores = self.points[keep], self.scores[keep]
            self.excesses, self.doubts = self.excesses[keep], self.doubts[keep]

    def rescore(self, judge: ranking.Judge) -> None:
        self.scores = judge(self.points, self.scores)

    def unknown(self, candidates: np.ndarray, pending: np.ndarray) -> np.ndarray:
        """The rows of `candidates` that are not remembered, in flight, or an earlier row again."""
        return new_rows(candidates, np.concatenate((self.points, pending)))
