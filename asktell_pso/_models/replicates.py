"""Noisy results gathered by point, and what their repeats say of the noise."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from asktell_pso._models.numerics import fingerprints, squared_lengths

OUTLIER = 5.0
"""A repeat this many deviations from the median of its point's results is set aside."""
WITNESSES = 8
NEAR = 6.0
"""The noise is judged by up to `WITNESSES` repeated points within `NEAR` deviations of the best."""
MAX_CONSIDERED = 600
"""The most points that a model looks at."""
CAPACITY = 1500
"""The most results that are kept."""


class Replicates:
    """A row for each distinct point that has a value, unless most of its results broke a limit.

    Attributes:
        groups: For each result its point's row, or -1 if it has no part in one.
        told: How many values each point has.
        counts: How many of those count toward its mean, which outliers do not.
        noise: The deviation of one result near the best point; 0 until two repeats differ.
    """

    def __init__(self, points: np.ndarray, scores: np.ndarray) -> None:
        _, firsts, groups = np.unique(fingerprints(points), return_index=True, return_inverse=True)
        valued = np.isfinite(scores.imag)
        met = np.bincount(groups, valued & (scores.real == 0), len(firsts))
        listed = (met > 0) & (2 * met >= np.bincount(groups, valued, len(firsts)))
        self.points = points[firsts[listed]]
        self.groups = np.where(valued & listed[groups], (listed.cumsum() - 1)[groups], -1)

        groups = self.groups[self.groups >= 0]
        values = scores.imag[self.groups >= 0].clip(-1e300, 1e300)  # so that sums cannot overflow
        self.told = told = np.bincount(groups)
        ordered, ends = values[np.lexsort((values, groups))], told.cumsum()
        medians = ordered[ends - told + told // 2] / 2 + ordered[ends - 1 - told // 2] / 2
        misses = values - medians[groups]
        self.noise = _deviation(misses, groups, told, medians)
        kept = np.abs(misses) <= OUTLIER * self.noise
        # Only a clear majority can tell which results are the outliers.
        kept |= (np.bincount(groups, kept) < np.maximum(2, 0.6 * told))[groups] | (not self.noise)
        self.counts = np.bincount(groups, kept)
        shifts = np.bincount(groups, misses * kept) / self.counts
        self.means = medians + shifts
        self._residuals = (misses - shifts[groups]) * kept

    def __len__(self) -> int:
        return len(self.points)

    @property
    def repeats(self) -> int:
        return int((self.told - 1).sum())

    @property
    def is_exact(self) -> bool:
        """Whether all repeats agree, and more of them than chance explains."""
        is_coarse = 2 * len(np.unique(self.means)) < len(self)
        return not self.noise and self.repeats >= (WITNESSES if is_coarse else 1)

    def scatter(self, unit: float) -> np.ndarray:
        """Each point's sum of squared deviations from its mean, in `unit`."""
        squares = (self._residuals / unit).clip(-1e6, 1e6) ** 2
        return np.bincount(self.groups[self.groups >= 0], squares)

    def most_telling(self, count: int) -> np.ndarray:
        """Up to `count` rows: half by their nearness to a leading point, half by being recent."""
        if len(self) <= count:
            return np.arange(len(self))
        cautious = np.where(self.told > 1, self.means + self.noise / np.sqrt(self.counts), np.inf)
        leader = (cautious if self.repeats else self.means).argmin()
        latest = np.zeros(len(self))
        np.maximum.at(latest, self.groups[self.groups >= 0], np.flatnonzero(self.groups >= 0))
        nearest = np.argsort(squared_lengths(self.points - self.points[leader]), kind="stable")
        latest[nearest[: count // 2]] = np.inf
        latest[np.argsort(cautious, kind="stable")[: min(self.repeats, count // 4)]] = np.inf
        latest[np.argsort(self.means, kind="stable")[:WITNESSES]] = np.inf
        return np.sort(np.argsort(-latest, kind="stable")[:count])


def worth_keeping(count: int, replicates: Callable[[], Replicates]) -> np.ndarray | slice:
    """Which of `count` results to keep, so that cost does not grow with the history."""
    if count <= CAPACITY:
        return slice(None)
    results, order = replicates(), np.arange(count)
    # A point's latest results come first, so that one much repeated point crowds out no other.
    by_point = np.lexsort((-order, results.groups))
    groups = results.groups[by_point]
    turns = np.empty(count)
    turns[by_point] = order - groups.searchsorted(groups)
    turns[~np.isin(results.groups, results.most_telling(MAX_CONSIDERED))] = np.inf
    turns[-CAPACITY // 10 :] = -1
    kept = np.argsort(turns, kind="stable")[: 3 * CAPACITY // 4]
    return np.sort(kept[turns[kept] < np.inf])


def _deviation(
    misses: np.ndarray, groups: np.ndarray, told: np.ndarray, medians: np.ndarray
) -> float:
    """Noise often grows with the value, so only points near the lowest repeated one are heard."""
    repeated = np.flatnonzero(told > 1)
    repeated = repeated[np.argsort(medians[repeated], kind="stable")]
    sizes = np.abs(misses) * np.sqrt(told / np.maximum(told - 1, 1))[groups]

    def among(witnesses: np.ndarray) -> float:
        heard = sizes[np.isin(groups, witnesses)]
        # Two thirds of normal noise lie within one deviation.
        return float(np.quantile(heard, 0.68) or 2 * heard.mean()) if len(heard) else 0.0

    heights = medians[repeated] - medians[repeated[:1]].sum()
    near = np.count_nonzero(heights <= NEAR * among(repeated[:3]))
    # Coarse values, such as wins and losses, may tie at all of the lowest points.
    return among(repeated[: np.clip(near, 3, WITNESSES)]) or among(repeated)
