"""Noisy results gathered by point, and what their repeats say of the noise."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from asktell_pso._models import pareto
from asktell_pso._models.numerics import fingerprints, squared_lengths, typical_sizes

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
    """A row for each distinct point that has a result, and a column for each objective and limit.

    `values` are the results' losses and then their excesses. `errors` are the standard errors that
    came with the losses, or NaN.

    Attributes:
        groups: For each result its point's row, or -1 if it has no part in one.
        told: How many results each point has.
        counts: How many ordinary results each mean is worth. An outlier is worth none.
        scatter: The root of the sum of the results' squared deviations from their mean.
        noise: The deviation of one result near the best point; 0 until there is a sign of any.
        varies: Whether any repeats have differed.
        heights: How far each point is from being an answer, in deviations of the noise.
    """

    def __init__(
        self, points: np.ndarray, values: np.ndarray, errors: np.ndarray, objectives: int
    ) -> None:
        valued, self.objectives = np.isfinite(values[:, :objectives]).all(axis=1), objectives
        points, errors = points[valued], errors[valued]
        _, firsts, groups = np.unique(fingerprints(points), return_index=True, return_inverse=True)
        self.points, self.told = points[firsts], np.bincount(groups)
        self.groups = np.full(len(valued), -1)
        self.groups[valued] = groups
        values = values[valued].clip(-1e300, 1e300)  # so that sums cannot overflow

        self.means = np.column_stack([_medians(each, groups, self.told) for each in values.T])
        self.counts, self.scatter = np.zeros((2, *self.means.shape))
        self.noise, self.varies = np.zeros(values.shape[1]), np.zeros(values.shape[1], dtype=bool)
        self.has_errors = bool(np.isfinite(errors).any())
        self.heights = np.empty(0)
        if len(self):
            order = np.argsort(self._heights(), kind="stable")
            for column, own in enumerate(values.T):
                given = errors[:, column] if column < errors.shape[1] else own * np.nan
                known = ~np.isnan(own)
                self._gather(column, own[known], given[known], groups[known], order)
            self.heights = self._heights()

    def __len__(self) -> int:
        return len(self.points)

    @property
    def repeats(self) -> int:
        return int((self.told - 1).sum())

    @property
    def is_exact(self) -> bool:
        """Whether all repeats agree, and more of them than chance explains."""
        is_coarse = 2 * len(np.unique(self.means[:, 0])) < len(self)
        return not self.varies.any() and self.repeats >= (WITNESSES if is_coarse else 1)

    def most_telling(self, count: int) -> np.ndarray:
        """Up to `count` rows: half by their nearness to a leading point, half by being recent."""
        if len(self) <= count:
            return np.arange(len(self))
        cautious = np.where(self.told > 1, self.heights + self.told**-0.5, np.inf)
        leader = (cautious if self.repeats else self.heights).argmin()
        latest = np.zeros(len(self))
        np.maximum.at(latest, self.groups[self.groups >= 0], np.flatnonzero(self.groups >= 0))
        nearest = np.argsort(squared_lengths(self.points - self.points[leader]), kind="stable")
        if self.objectives > 1:  # a front is not in one place
            nearest = np.argsort(self.heights, kind="stable")
        latest[nearest[: count // 2]] = np.inf
        latest[np.argsort(cautious, kind="stable")[: min(self.repeats, count // 4)]] = np.inf
        latest[np.argsort(self.heights, kind="stable")[:WITNESSES]] = np.inf
        return np.sort(np.argsort(-latest, kind="stable")[:count])

    def _heights(self) -> np.ndarray:
        """The larger of a point's regret and its worst excess."""
        offsets = self.means.copy()
        offsets[:, : self.objectives] -= offsets[:, : self.objectives].min(axis=0)
        units = np.where(self.noise > 0, self.noise, 0.02 * typical_sizes(offsets) + 1e-300)
        with np.errstate(over="ignore"):
            losses, excesses = np.hsplit((offsets / units).clip(-1e100, 1e100), [self.objectives])
        worst = np.fmax.reduce(excesses, axis=1, initial=0.0)
        worst -= worst.min()
        return np.maximum(pareto.regrets(losses, losses[worst == 0]), worst)

    def _gather(
        self,
        column: int,
        values: np.ndarray,
        errors: np.ndarray,
        groups: np.ndarray,
        order: np.ndarray,
    ) -> None:
        def sums(terms: np.ndarray) -> np.ndarray:
            return np.bincount(groups, terms, len(self))

        medians, told = self.means[:, column], np.bincount(groups, minlength=len(self))
        misses = values - medians[groups]
        noise = _deviation(misses, groups, told, medians, order[told[order] > 1])
        self.varies[column], weights = noise > 0, np.ones(len(values))
        if (given := np.isfinite(errors)).any():
            near = given & np.isin(groups, order[: max(WITNESSES, len(order) // 4)])
            noise = (
                float(typical_sizes(errors[near if near.any() else given, None])[0])
                * errors[given].any()
            )
            if noise:
                weights[given] = (noise / errors[given].clip(1e-6 * noise, 1e6 * noise)) ** 2
            # Repeats that agree exactly share their error, as those of one cross-validation do.
            weights /= np.where(sums(misses != 0), 1, told)[groups]
        kept = np.abs(misses) * np.sqrt(weights) <= OUTLIER * noise
        # Only a clear majority can tell which results are the outliers.
        kept |= (sums(kept) < np.maximum(2, 0.6 * told))[groups] | (not noise)
        weights *= kept
        self.noise[column], self.counts[:, column] = noise, sums(weights)
        shifts = sums(misses * weights) / np.maximum(self.counts[:, column], 1e-300)
        self.means[:, column] += shifts
        if noise:
            residuals = (misses - shifts[groups]).clip(-1e6 * noise, 1e6 * noise) / noise
            self.scatter[:, column] = noise * np.sqrt(sums(weights * residuals**2))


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


def _medians(values: np.ndarray, groups: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The median of each group's known values; NaN if it has none."""
    ordered, firsts = values[np.lexsort((values, groups))], sizes.cumsum() - sizes
    known = np.maximum(np.bincount(groups, ~np.isnan(values)).astype(int), 1)
    return ordered[firsts + known // 2] / 2 + ordered[firsts + (known - 1) // 2] / 2


def _deviation(
    misses: np.ndarray,
    groups: np.ndarray,
    told: np.ndarray,
    medians: np.ndarray,
    repeated: np.ndarray,
) -> float:
    """Noise often grows with the value, so only points like the first of `repeated` are heard."""
    sizes = np.abs(misses) * np.sqrt(told / np.maximum(told - 1, 1))[groups]

    def among(witnesses: np.ndarray) -> float:
        heard = sizes[np.isin(groups, witnesses)]
        # Two thirds of normal noise lie within one deviation.
        return float(np.quantile(heard, 0.68) or 2 * heard.mean()) if len(heard) else 0.0

    gaps = np.abs(medians[repeated] - medians[repeated[:1]].sum())
    near = np.count_nonzero(gaps <= NEAR * among(repeated[:3]))
    # Coarse values, such as wins and losses, may tie at all of the lowest points.
    return among(repeated[: np.clip(near, 3, WITNESSES)]) or among(repeated)
