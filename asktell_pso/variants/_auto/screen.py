"""Chooses among proposed moves with a Gaussian process fitted around the best point."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from asktell_pso._models import acquisition
from asktell_pso._models.gaussian_process import GaussianProcess, Posterior, Prediction
from asktell_pso._models.numerics import squared_lengths
from asktell_pso._models.warping import warped_margins, warped_values
from asktell_pso.swarm import Stateful
from asktell_pso.variants._auto import proposals
from asktell_pso.variants._auto.archive import Archive
from asktell_pso.variants._auto.settings import ScreenSettings
from asktell_pso.variants._interface import Context


class Forecast(NamedTuple):
    """What a fitted screen expects of points in the cube."""

    predict: Callable[[np.ndarray], Prediction]
    log_feasibility: Callable[[np.ndarray], np.ndarray]
    record: float

    def worth(self, points: np.ndarray) -> np.ndarray:
        gain = acquisition.log_expected_improvement(self.predict(points), self.record)
        return gain + self.log_feasibility(points)

    def choose_batch(
        self, points: np.ndarray, count: int, groups: np.ndarray | None = None
    ) -> list[int]:
        bonus = self.log_feasibility(points)
        return acquisition.choose_batch(self.predict(points), self.record, bonus, count, groups)


class Screen(Stateful):
    """Ranks by expected improvement, times the chance of being feasible."""

    def __init__(self, context: Context, settings: ScreenSettings) -> None:
        self._context, self._settings = context, settings
        axes, continuous = context.geometry.parameter_of_axis, context.geometry.continuous
        priors = settings.continuous_priors if continuous else settings.discrete_priors
        self.values, self.margins = GaussianProcess(axes, priors), GaussianProcess(axes, priors)
        self.unfitted = 0
        """Results since the process's lengths were last fitted."""

    def forecast(self, archive: Archive, pending: np.ndarray, frame: np.ndarray | None) -> Forecast:
        """Fit the results nearest to the best, given that the points in flight will come in."""
        geometry, settings, best = self._context.geometry, self._settings, archive.best
        offsets = archive.points - best
        if frame is not None:
            offsets = offsets @ frame
        near = np.argsort(squared_lengths(self.values.scaled(offsets)), kind="stable")[
            : settings.nearest
        ]
        # In a continuous space the model zooms in with the search. A grid keeps its own scale.
        squares = squared_lengths(offsets[near]).mean()
        unit = np.sqrt(squares if geometry.continuous else geometry.parameter_count / 3)

        def inputs(points: np.ndarray) -> np.ndarray:
            return (points - best if frame is None else (points - best) @ frame) / unit

        known, scores = offsets[near] / unit, archive.scores[near]
        heights, margins = warped_values(scores), warped_margins(scores, archive.margins[near])
        extra_noise = settings.guess_noise * archive.doubts[near]
        if self.unfitted >= settings.refit_interval or len(archive) < 20:
            steps = 12 if self.unfitted > 12 else 3
            self.values.refit(known, heights, steps, extra_noise)
            if margins is not None:
                self.margins.refit(known, margins, steps)
            self.unfitted = 0
        in_flight = inputs(pending[-settings.max_pending :])
        values = Posterior(self.values, known, heights, in_flight, extra_noise)
        limits = None if margins is None else Posterior(self.margins, known, margins, known[:0])

        def log_feasibility(points: np.ndarray) -> np.ndarray:
            if limits is None:
                return np.zeros(len(points))
            prediction = limits.predict(inputs(points))
            return settings.caution * acquisition.log_probability_below_zero(prediction)

        record = heights[scores.argmin()]
        return Forecast(lambda points: values.predict(inputs(points)), log_feasibility, record)

    def choose(
        self,
        archive: Archive,
        candidates: np.ndarray,
        pending: np.ndarray,
        frame: np.ndarray | None,
        count: int,
    ) -> np.ndarray:
        """Up to `count` new points: the most promising candidates, or variations on them."""
        geometry, settings, best = self._context.geometry, self._settings, archive.best
        forecast = self.forecast(archive, pending, frame)
        worth = forecast.worth(candidates)
        ranked = candidates[np.argsort(-worth, kind="stable")]
        spread = min(count, settings.max_spread)
        leaders = ranked[: max(8, 4 * spread)]
        varied = geometry.snap(
            proposals.variations(self._context, leaders, best, settings.variations)
        )
        varied = varied[archive.unknown(varied, np.concatenate((pending, ranked)))]
        finalists = np.concatenate((leaders, varied))
        chosen = forecast.choose_batch(finalists, spread)
        return np.concatenate((finalists[chosen], ranked[len(leaders) :][: count - spread]))
