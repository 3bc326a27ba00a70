"""The expected values behind noisy results, near the best of them, and the answer that they give.

An estimate is the Gaussian process's posterior mean, so a lucky result is drawn back toward its
neighbours and its repeats. The noise may vary from place to place, and now and then be an outlier.
"""

from __future__ import annotations

import numpy as np

from asktell_pso._models import pareto
from asktell_pso._models.acquisition import log_probability_below
from asktell_pso._models.ellipsoid import Ellipsoid
from asktell_pso._models.gaussian_process import GaussianProcess, Noise, Posterior, Priors
from asktell_pso._models.numerics import squared_distances, typical
from asktell_pso._models.replicates import MAX_CONSIDERED, Replicates
from asktell_pso._problem.limits import FEASIBLE_CHANCE

MAX_MODELLED = 240
MAX_MODELLED_LIMITS = 6
CONTENDERS = 6
"""This many points with the lowest values are modelled, however poor their neighbours."""
CEILING = 15.0
"""Points that lie more deviations of the noise above the best are left out, if enough remain."""
OUTLIER = 3.0
"""A point this many deviations from what the others predict tells less about them."""
CAUTION = 1.0
"""Points compete for the answer with their estimates plus this many errors."""
MISFIT = 0.08
"""A point counts as noisier by this share of its height above the best."""
PRIORS = Priors(1.5, 0.7, nugget=0.08, nugget_spread=1.5, pessimism=0.0, trend=10.0)
UNSEEN = 0.015
"""This share of the noise's variance stays in every error, for features too fine to model."""
# How many results' worth of evidence it takes to show that a place has a noise of its own.
_EVEN_NOISE = 5


class Beliefs:
    """`cells` is the grid's step on each axis, or 0.

    Attributes:
        rows: Which of the replicates are promising. The other arrays have a row for each.
        estimates: The points' expected losses and excesses.
        errors: The standard errors of those.
        columns: The process of each objective, and of each limit that could be in the way.
    """

    def __init__(self, results: Replicates, cells: np.ndarray, *, modelled: bool = True) -> None:
        self.objectives, self.columns = results.objectives, dict[int, Denoised]()
        self.rows, heights = np.arange(len(results)), results.heights
        if modelled:
            self.rows, heights = _promising(results, cells)
        self.points, self.estimates = results.points[self.rows], results.means[self.rows]
        self.errors = results.noise / np.sqrt(results.counts[self.rows] + 1e-300)
        if not (results.repeats or results.has_errors):
            self.errors[:, : self.objectives] = np.inf
        if not modelled:
            return
        self.region = Ellipsoid(self.points, cells)
        inputs, is_noisy = self.region.to_ball(self.points), results.noise > 0
        # Without a repeat, any column may be noisy, except for a yes or no.
        is_noisy[: self.objectives] |= not is_noisy.any()
        if not results.repeats:
            is_noisy |= [len(np.unique(column)) > 2 for column in self.estimates.T]
        threats = (self.estimates + 3 * results.noise > 0)[:, self.objectives :].sum(axis=0)
        limits = np.argsort(-threats, kind="stable")[
            : min(threats.size and np.count_nonzero(threats), MAX_MODELLED_LIMITS)
        ]
        for column in [*range(self.objectives), *(self.objectives + limits).tolist()]:
            known = ~np.isnan(self.estimates[:, column])
            own = Denoised(
                inputs[known], results, self.rows[known], column, heights[known], is_noisy[column]
            )
            self.columns[column] = own
            if is_noisy[column]:
                self.estimates[known, column], self.errors[known, column] = (
                    own.estimates,
                    own.errors,
                )

    @property
    def chances(self) -> np.ndarray:
        """Each point's chance to meet all limits."""
        excesses, errors = self.estimates[:, self.objectives :], self.errors[:, self.objectives :]
        if not excesses.size:
            return np.ones(len(excesses))
        logs = np.where(excesses <= 0, 0.0, -np.inf)
        doubted = (errors > 0) & np.isfinite(excesses)
        logs[doubted] = log_probability_below(excesses[doubted], errors[doubted], 0.0)
        return np.exp(np.where(np.isnan(excesses), 0.0, logs).sum(axis=1))

    @property
    def answers(self) -> np.ndarray:
        """The points that are believed best or undominated, among those likely to be feasible.

        If none is, it is the one that comes nearest.
        """
        chances, losses = self.chances, self._cautious_losses()
        if not len(likely := np.flatnonzero(chances >= FEASIBLE_CHANCE)):
            violations = np.fmax(self.estimates[:, self.objectives :], 0.0).sum(axis=1)
            return np.lexsort((violations, -chances))[:1]
        if self.objectives == 1:
            return likely[losses[likely].argmin(axis=0)]
        return likely[pareto.nondominated(losses[likely])]

    def optimism(self) -> np.ndarray:
        """By how much the answers' estimated losses tend to fall short, for having been chosen.

        A posterior mean is free of that bias only if the prior is right, and ours takes a smooth
        function for a little rough. So the results are drawn again around the estimates, and the
        choice is replayed. The more roughness the results really show, the less of that applies.
        """
        likely = np.flatnonzero(self.chances >= FEASIBLE_CHANCE)
        if not (self.columns and len(likely)):
            return np.zeros(self.objectives)
        rng, own = np.random.default_rng(0), [self.columns[c] for c in range(self.objectives)]
        luck = np.stack([each.luck(rng)[:, likely] for each in own], axis=2)
        losses = self._cautious_losses()[likely] + luck
        if self.objectives == 1:
            won = luck[np.arange(len(luck)), losses[:, :, 0].argmin(axis=1)]
        else:
            won = np.vstack(
                [luck[k, pareto.nondominated(losses[k])] for k in range(0, len(luck), 10)]
            )
        return -won.mean(axis=0) / [1 + 2 * each.ruggedness for each in own]

    def _cautious_losses(self) -> np.ndarray:
        errors = np.where(np.isfinite(self.errors), self.errors, 0.0)
        return (self.estimates + CAUTION * errors)[:, : self.objectives]


class Denoised:
    """One column's process.

    Attributes:
        noises: The deviation of one more result at each point.
        ruggedness: The variance of what neighbours cannot tell about a point, over the noise's.
    """

    def __init__(
        self,
        inputs: np.ndarray,
        results: Replicates,
        rows: np.ndarray,
        column: int,
        heights: np.ndarray,
        is_noisy: bool,
    ) -> None:
        means, counts, noise = (
            results.means[rows, column],
            results.counts[rows, column],
            results.noise[column],
        )
        self._inputs, self._offset = inputs, typical(means)
        gaps = np.abs(means - self._offset)
        self._unit = unit = max(1.5 * typical(gaps), noise) or gaps.max() or 1.0
        targets = ((means - self._offset) / unit).clip(-1e6, 1e6)
        scatter, freedom = (results.scatter[rows, column] / unit) ** 2, results.told[rows] - 1.0
        freedom *= results.varies[column]
        # The evidence for the noise's variance, before these points are heard.
        first = max((noise / unit) ** 2 or 0.3 * is_noisy, 1e-8)
        trust = (30.0 if results.has_errors else 2.0) if noise else (0.3 if is_noisy else 30.0)
        misfit = first * (MISFIT * heights.clip(max=1e3)) ** 2 * bool(noise)

        process = GaussianProcess(np.zeros(inputs.shape[1], dtype=int), PRIORS)
        process.signal = 0.3
        neighbours = _nearest(squared_distances(inputs, inputs), 12)
        variance, loudness, surprise = first, np.ones(len(rows)), np.zeros(len(rows))
        for round in range(rounds := 4):
            single = variance * loudness
            own = np.maximum(single, (3 * single + scatter) / (3 + freedom))
            noises = Noise(own / counts + surprise + misfit, trust + freedom.sum())
            process.refit(inputs, targets, 2, noises)
            posterior = Posterior(process, inputs, targets, noises)
            factor = posterior.variance / process.signal
            if round == rounds - 1:
                break
            # Each point's squared miss when the others predict it, and what that should be.
            misses, due = posterior.leave_one_out()
            due = np.maximum(due - factor * surprise, 1e-30)
            surprise = np.where(misses > OUTLIER**2 * due, misses / factor, 0.0)
            within = np.minimum(scatter / single, OUTLIER**2 * freedom)
            variance = (variance * within.sum() + trust * first) / (freedom.sum() + trust)
            if round:
                share = np.minimum(factor * single / counts / due, 1.0)
                heard = loudness * (share * np.minimum(misses / due, OUTLIER**2) + within)
                listened = (share + freedom)[neighbours].sum(axis=1)
                loudness = (heard[neighbours].sum(axis=1) + _EVEN_NOISE) / (listened + _EVEN_NOISE)

        self._posterior, self._mean_noises = posterior, factor * noises.variances
        estimates, self._covariance = posterior.denoised()
        variances = np.abs(self._covariance.diagonal())
        # A surprise belongs to its point if repeats bear it out. If not, it may be an outlier.
        borne_out = (surprise > 0) & (freedom > 0) & (scatter <= OUTLIER**2 * single * freedom)
        self.estimates = self._offset + unit * np.where(borne_out, targets, estimates)
        # As Student's t is wider than the normal, for a noise that is known from few results.
        evidence = noises.freedom + (1 - variances / self._mean_noises).sum()
        variances = np.where(borne_out, factor * own / counts, variances + UNSEEN * factor * own)
        self.errors = (1 + 1.8 / max(evidence - 2, 1.0)) * unit * np.sqrt(variances)
        self.noises = unit * np.sqrt(factor * own)
        self.ruggedness = process.roughness(0.3) * process.signal / variance

    def luck(self, rng: np.random.Generator) -> np.ndarray:
        """In each row, how the estimates would move if the noise were drawn again."""
        draws = rng.normal(size=(100, len(self.estimates))) / np.sqrt(self._mean_noises)
        return self._unit * np.concatenate((draws, -draws)) @ self._covariance

    def joint(
        self, known: np.ndarray, inputs: np.ndarray, unit: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The means and covariance, in this unit, at `known` points and then at new `inputs`."""
        posterior, count = self._posterior, len(known)
        prediction = posterior.predict(np.concatenate((self._inputs[known], inputs)))
        means, covariance = self._offset + self._unit * prediction.mean, prediction.covariance()
        nuggets = np.full(len(means), posterior.variance * posterior.process.nugget)
        means[:count] = self.estimates[known]
        nuggets[:count] = self._covariance.diagonal()[known] - covariance.diagonal()[:count]
        covariance += np.diag(np.maximum(nuggets, 0.0))
        return means / unit, (self._unit / unit) ** 2 * covariance


def _promising(results: Replicates, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows to model, and how many deviations of the noise each lies above the best.

    They are chosen by their neighbourhoods' values. To choose by their own would keep the lucky.
    """
    rows = results.most_telling(MAX_CONSIDERED)
    points, values = results.points[rows], results.heights[rows]
    enough = min((6 * points.shape[1] + 10) * results.objectives, MAX_MODELLED // 2, len(values))
    lowest = np.argsort(values, kind="stable")
    inputs = Ellipsoid(points[lowest[: max(enough, len(values) // 3)]], cells).to_ball(points)
    squares = squared_distances(inputs, inputs)
    neighbours = _nearest(squares, 5)
    levels = np.median(values[neighbours], axis=1)
    heights = levels - levels.min()
    # Where there are too many, the most crowded go first.
    crowding = -np.take_along_axis(squares, neighbours, axis=1).max(axis=1)
    crowding[results.told[rows] > 1] = -np.inf
    own_heights = np.maximum(values - levels.min(), 0)
    noise = float(results.noise.any())
    if results.repeats < 3:
        noise = max(noise, 1.5 * typical(np.abs(values - levels)[lowest[:enough]]))
    ceiling = max(CEILING * noise, np.sort(np.maximum(heights, own_heights))[enough - 1])
    crowding[(heights > ceiling) | (own_heights > 1.5 * ceiling)] = np.inf
    crowding[lowest[: max(CONTENDERS, np.count_nonzero(values == 0))]] = -np.inf
    chosen = np.argsort(crowding, kind="stable")[:MAX_MODELLED]
    chosen = np.sort(chosen[crowding[chosen] < np.inf])
    heights = np.minimum(heights, own_heights + 3 * noise)
    return rows[chosen], heights[chosen]


def _nearest(squares: np.ndarray, count: int) -> np.ndarray:
    count = min(count, len(squares))
    return np.argpartition(squares, count - 1, axis=1)[:, :count]
