"""Adaptive operator selection: sources of points share the evaluations by their recent gains."""

from __future__ import annotations

import numpy as np

from asktell_pso.swarm import Stateful

FLOOR = 0.3
"""Every source is credited with this share of the mean gain, so that none dies out."""


class Shares(Stateful):
    """Each source's gain is a running mean, which forgets at `rate` for each of its results."""

    def __init__(self, count: int, rate: float) -> None:
        self._rate = rate
        self.gains = np.full(count, 0.3)

    def credit(self, source: int, gains: np.ndarray) -> None:
        kept = (1 - self._rate) ** len(gains)
        self.gains[source] = kept * self.gains[source] + (1 - kept) * gains.sum() / len(gains)

    def chances(self, weights: np.ndarray | float = 1.0) -> np.ndarray:
        """Each source's share. With equal gains they are in the ratio of `weights`."""
        chances = weights * (self.gains + FLOOR * self.gains.mean() + 1e-300)
        return chances / chances.sum()
