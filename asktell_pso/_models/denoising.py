"""The expected values behind noisy results, near the best of them.

A result is taken as the sum of four parts: a smooth function with features at three scales, an
effect of its own point that repeats share (the nugget), noise whose size varies from place to
place, and now and then an outlier. The size of each part is fitted to the results. An estimate
is a posterior mean, so a lucky result is drawn back toward its neighbours and its repeats.
"""

from __future__ import annotations

import numpy as np

from asktell_pso._models.ellipsoid import Ellipsoid
from asktell_pso._models.numerics import squared_distances, typical, whitener
from asktell_pso._models.replicates import MAX_CONSIDERED, Replicates

MAX_MODELLED = 240
CONTENDERS = 6
"""This many points with the lowest values are modelled, however poor their neighbours."""
LEVEL_NEIGHBOURS = 5
NOISE_NEIGHBOURS = 12
CEILING = 15.0
"""Points that lie more deviations of the noise above the best are left out, if enough remain."""
OUTLIER = 3.0
"""A point this many deviations from what the others predict tells less about them."""
CAUTION = 1.0
"""The best point is the one whose estimate is lowest after adding this many errors."""
LENGTHS = (4.0, 1.2, 0.3)
ROUNDS = 7
REPLAYS = 200
# The parts' variances at the start of a fit, in units of the values' own: one for each length, the
# nugget, the misfit that grows with a point's height above the best, and the noise.
_FIRST_VARIANCES = np.array([100.0, 0.3, 0.05, 0.02, 0.01, 0.3])
_NUGGET, _MISFIT, _NOISE = 3, 4, 5
_CONSTANT = 100.0
# No part of the function is ruled out for want of evidence: it keeps about this share of the noise.
_FLOOR = 0.03
# How many results' worth of evidence it takes to show that a place has a noise of its own.
_EVEN_NOISE = 5


class Denoiser:
    """A Gaussian process of the promising points. `cells` is the grid's step on each axis, or 0.

    Attributes:
        rows: Which of the replicates are modelled. The other arrays have an entry for each.
        estimates: The points' expected values.
        errors: The standard errors of those.
        noises: The deviation of one more result at each point.
    """

    def __init__(self, results: Replicates, cells: np.ndarray) -> None:
        self.rows, heights = _promising(results, cells)
        self.points, values = results.points[self.rows], results.means[self.rows]
        self.region = Ellipsoid(self.points, cells)
        self._inputs = self.region.to_ball(self.points)
        self._offset = typical(values)
        gaps = np.abs(values - self._offset)
        self._unit = max(1.5 * typical(gaps), results.noise) or gaps.max() or 1.0
        self._fit(
            ((values - self._offset) / self._unit).clip(-1e6, 1e6),
            results.counts[self.rows],
            results.scatter(self._unit)[self.rows],
            (heights / self._unit).clip(max=1e6) ** 2,
            (results.noise / self._unit) ** 2,
        )

    @property
    def best(self) -> int:
        return int((self.estimates + CAUTION * self.errors).argmin())

    @property
    def ruggedness(self) -> float:
        """The variance of what neighbours cannot tell about a point, over that of the noise."""
        return float(self._variances[_NUGGET - 1 : _MISFIT].sum() / self._variances[_NOISE])

    def optimism(self) -> float:
        """By how much the best estimate tends to fall short, for being the best of many.

        A posterior mean is free of that bias only if the prior is right, and ours takes a smooth
        function for a little rough. So the results are drawn again around the estimates, and the
        choice is replayed. The more roughness the results really show, the less of that applies.
        """
        draws = np.random.default_rng(0).normal(size=(REPLAYS // 2, len(self.rows)))
        noise = self._mean_noises
        luck = np.concatenate((draws, -draws)) * np.sqrt(noise)
        luck = self._unit * (luck - noise * (luck @ self._root.T @ self._root))
        winners = (self.estimates + CAUTION * self.errors + luck).argmin(axis=1)
        return float(-luck[np.arange(REPLAYS), winners].mean() / (1 + 2 * self.ruggedness))

    def joint(
        self, modelled: np.ndarray, points: np.ndarray, unit: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The posterior of some `modelled` points and then of new `points`, in `unit`.

        It returns their means above the lowest of them, and their covariance.
        """
        inputs = np.concatenate((self._inputs[modelled], self.region.to_ball(points)))
        nuggets = np.append(self._nuggets[modelled], np.full(len(points), self._variances[_NUGGET]))
        cross = self._covariance(inputs, self._inputs)
        cross[np.arange(len(modelled)), modelled] += self._nuggets[modelled]
        means, loadings, ratio = cross @ self._weights, cross @ self._root.T, self._unit / unit
        covariance = self._covariance(inputs, inputs) + np.diag(nuggets) - loadings @ loadings.T
        return ratio * (means - means.min()), ratio**2 * covariance

    def _covariance(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        kernels = _kernels(squared_distances(first, second))
        return _CONSTANT + np.tensordot(self._variances[:_NUGGET], kernels, 1)

    def _fit(
        self,
        targets: np.ndarray,
        counts: np.ndarray,
        scatter: np.ndarray,
        squared_heights: np.ndarray,
        repeats_variance: float,
    ) -> None:
        size, freedom = len(targets), counts - 1.0
        squares = squared_distances(self._inputs, self._inputs)
        kernels, neighbours = _kernels(squares), _nearest(squares, NOISE_NEIGHBOURS)
        variances = _FIRST_VARIANCES.copy()
        variances[_NOISE] = max(repeats_variance or variances[_NOISE], 1e-18)
        loudness, surprise = np.ones(size), np.zeros(size)
        for round in range(ROUNDS):
            single = variances[_NOISE] * loudness
            # A surprise belongs to its point if repeats bear it out. If not, it may be an outlier.
            borne_out = (counts > 1) & (scatter <= OUTLIER**2 * single * freedom)
            own = np.maximum(single, (3 * single + scatter) / (3 + freedom))
            noise = own / counts + surprise * ~borne_out
            nuggets = variances[_NUGGET] + variances[_MISFIT] * squared_heights
            nuggets += surprise * borne_out
            kernel = _CONSTANT + np.tensordot(variances[:_NUGGET], kernels, 1)
            root = whitener(kernel, noise + nuggets + 1e-11 * kernel[0, 0])
            inverse = root.T @ root
            weights, precisions = inverse @ targets, inverse.diagonal()
            if round == ROUNDS - 1:
                break
            # Each point's squared miss when the others predict it, and what that should be.
            misses, due = (weights / precisions) ** 2, np.maximum(1 / precisions - surprise, 1e-30)
            surprise = np.where(misses > OUTLIER**2 * due, misses, 0.0)
            within = np.minimum(scatter / single, OUTLIER**2 * freedom)

            # MacKay's fixed-point rule: each variance grows by what was found over what was due.
            diagonals = np.array([np.ones(size), squared_heights, loudness / counts])
            found = variances * np.append(kernels @ weights @ weights, diagonals @ weights**2)
            expected = variances * np.append(np.tensordot(kernels, inverse), diagonals @ precisions)
            found[_NOISE] += within.sum() + 2 * repeats_variance / variances[_NOISE]
            expected[_NOISE] += freedom.sum() + 2 * bool(repeats_variance)
            found[:_MISFIT] += 0.5 * _FLOOR * variances[_NOISE] / variances[:_MISFIT]
            expected[:_MISFIT] += 0.5
            variances = (variances * (found / (expected + 1e-30)).clip(0.1, 10)).clip(1e-18, 1e7)
            if round >= 1:
                share = np.minimum(single / counts / due, 1.0)
                heard = loudness * (share * np.minimum(misses / due, OUTLIER**2) + within)
                listened = (share + freedom)[neighbours].sum(axis=1)
                loudness = (heard[neighbours].sum(axis=1) + _EVEN_NOISE) / (listened + _EVEN_NOISE)
        self._variances, self._nuggets = variances, nuggets
        self._root, self._weights = root, weights
        self.estimates = self._offset + self._unit * (targets - noise * weights)
        # As Student's t is wider than the normal, for a noise that is known from few results.
        widening = 1 + 1.8 / max(expected[_NOISE] - 2, 1.0)
        self.errors = widening * self._unit * np.sqrt(np.maximum(noise - noise**2 * precisions, 0))
        self._mean_noises = noise
        self.noises = self._unit * np.sqrt(own)


def _promising(results: Replicates, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows to model, and how far each lies above the best.

    They are chosen by their neighbourhoods' values. To choose by their own would keep the lucky.
    """
    rows = results.most_telling(MAX_CONSIDERED)
    points, values = results.points[rows], results.means[rows]
    enough = min(6 * points.shape[1] + 10, MAX_MODELLED // 2, len(values))
    lowest = np.argsort(values, kind="stable")
    inputs = Ellipsoid(points[lowest[: max(enough, len(values) // 3)]], cells).to_ball(points)
    squares = squared_distances(inputs, inputs)
    neighbours = _nearest(squares, LEVEL_NEIGHBOURS)
    levels = np.median(values[neighbours], axis=1)
    heights = levels - levels.min()
    # Where there are too many, the most crowded go first.
    crowding = -np.take_along_axis(squares, neighbours, axis=1).max(axis=1)
    crowding[results.counts[rows] > 1] = -np.inf
    own_heights = np.maximum(values - levels.min(), 0)
    noise = results.noise
    if results.repeats < 3:
        noise = max(noise, 1.5 * typical(np.abs(values - levels)[lowest[:enough]]))
    ceiling = max(CEILING * noise, np.sort(np.maximum(heights, own_heights))[enough - 1])
    crowding[(heights > ceiling) | (own_heights > 1.5 * ceiling)] = np.inf
    crowding[lowest[:CONTENDERS]] = -np.inf
    chosen = np.argsort(crowding, kind="stable")[:MAX_MODELLED]
    chosen = np.sort(chosen[crowding[chosen] < np.inf])
    heights = np.minimum(heights, own_heights + 3 * noise)
    return rows[chosen], heights[chosen]


def _nearest(squares: np.ndarray, count: int) -> np.ndarray:
    count = min(count, len(squares))
    return np.argpartition(squares, count - 1, axis=1)[:, :count]


def _kernels(squares: np.ndarray) -> np.ndarray:
    return np.exp(np.maximum(squares * (-0.5 / np.square(LENGTHS))[:, None, None], -50.0))
