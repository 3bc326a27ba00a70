"""Chooses among moves from the front by their expected improvement in hypervolume."""

from __future__ import annotations

import numpy as np

from asktell_pso._models.numerics import new_rows
from asktell_pso._models.warped_process import WarpedProcess
from asktell_pso.swarm import Stateful
from asktell_pso.variants._auto.fronts import moves
from asktell_pso.variants._auto.fronts.forecast import FrontForecast
from asktell_pso.variants._auto.fronts.window import Window
from asktell_pso.variants._auto.settings import FrontScreenSettings
from asktell_pso.variants._front_archive import HUGE, FrontArchive
from asktell_pso.variants._interface import Context


class FrontScreen(Stateful):
    """A Gaussian process for each objective, for failures, and for each constraint that bites."""

    def __init__(
        self, context: Context, settings: FrontScreenSettings, archive: FrontArchive
    ) -> None:
        self._context, self._settings, self._archive = context, settings, archive
        geometry, count = context.geometry, context.objectives + 1 + settings.max_constraints
        priors = settings.continuous_priors if geometry.continuous else settings.discrete_priors
        self.models = [WarpedProcess(geometry.parameter_of_axis, priors) for _ in range(count)]
        self.unfitted = np.zeros(count, dtype=np.int64)
        """For each model, the results since its hyperparameters were last fitted."""
        self.constraints: list[int] = []
        """The columns of the excesses, in the order of their first violation."""

    def choose(self, pending: np.ndarray, count: int) -> np.ndarray:
        """Up to `count` new points, all in one part of the front."""
        context, settings, archive = self._context, self._settings, self._archive
        count, window = min(count, settings.max_batch), Window(archive, context, settings)
        forecast = self._forecast(window, pending[-settings.max_pending :])
        known = np.concatenate((archive.points, pending))
        ranked = self._eligible(self._candidates(window), known)
        if not len(ranked):
            return ranked
        worth = forecast.worth(ranked)
        for _ in range(settings.rounds):
            leaders = ranked[np.argsort(-worth, kind="stable")[: settings.leaders * count]]
            varied = moves.variations(context, leaders, archive.points, settings.variations)
            varied = self._eligible(varied, np.concatenate((known, ranked)))
            ranked, worth = np.vstack((ranked, varied)), np.append(worth, forecast.worth(varied))
        ranked = ranked[np.argsort(-worth, kind="stable")]
        if count == 1:
            return ranked[:1]
        return forecast.choose_batch(ranked[: settings.finalists * count], count)

    def _candidates(self, window: Window) -> np.ndarray:
        settings, rng = self._settings, self._context.rng
        parents = rng.choice(window.members, settings.candidates)
        kinds = rng.integers(len(moves.CHEAP_MOVES), size=len(parents))
        moved = moves.Moves(self._context, self._archive).make(parents, kinds)
        leaps = rng.uniform(-1.0, 1.0, (settings.leaps, moved.shape[1]))
        return np.concatenate((moved, leaps))

    def _eligible(self, points: np.ndarray, known: np.ndarray) -> np.ndarray:
        """Those of `points` that are new, as they would be asked."""
        requirements = self._context.requirements
        if requirements is not None:
            points = requirements.repair(points)
        points = self._context.geometry.snap(points)
        return points[new_rows(points, known)]

    def _forecast(self, window: Window, pending: np.ndarray) -> FrontForecast:
        archive, objectives = self._archive, self._context.objectives
        inputs, posteriors = window.inputs(archive.points[window.near]), []
        columns = [*archive.losses[window.near].T, *self._limits(window.near)]
        for number, column in enumerate(columns):
            known = np.isfinite(column)
            values = column[known].clip(-HUGE, HUGE)
            if number < objectives:
                # A place that gave no value is no more worth exploring than one in flight.
                believed = np.concatenate((inputs[~known], window.inputs(pending)))
            elif (values > 0).any():
                believed = inputs[:0]
            else:
                continue
            self._refit(number, inputs[known], values)
            posteriors.append(self.models[number].given(inputs[known], values, believed))
        return FrontForecast(window, posteriors[:objectives], posteriors[objectives:], pending)

    def _refit(self, number: int, inputs: np.ndarray, values: np.ndarray) -> None:
        settings, unfitted = self._settings, self.unfitted[number]
        if unfitted >= settings.refit_interval or len(values) < settings.few_results:
            is_stale = unfitted > 3 * settings.refit_interval
            self.models[number].refit(inputs, values, settings.refit_steps[int(is_stale)])
            self.unfitted[number] = 0

    def _limits(self, rows: np.ndarray) -> list[np.ndarray]:
        """Columns that should be 0 or below: whether a result failed, then the constraints."""
        excesses, room = self._archive.excesses[rows], self._settings.max_constraints - 1
        violated = np.flatnonzero((excesses > 0).any(axis=0)).tolist()
        self.constraints += [column for column in violated if column not in self.constraints]
        own, others = self.constraints[:room], self.constraints[room:]
        # A violation that no finite excess explains can only be avoided, as a failure is.
        failed = np.where(np.isinf(self._archive.violations[rows]), 1.0, -1.0)
        largest_other = np.fmax.reduce(excesses[:, others], axis=1, initial=np.nan)
        return [failed, *excesses[:, own].T, largest_other]
