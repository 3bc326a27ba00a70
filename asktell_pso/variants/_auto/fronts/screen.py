"""Chooses among moves from the front by their expected improvement in hypervolume."""

from __future__ import annotations

import numpy as np

from asktell_pso._models.gaussian_process import Prediction
from asktell_pso._models.hypervolume_improvement import HypervolumeImprovement
from asktell_pso._models.numerics import new_rows, squared_lengths
from asktell_pso._models.warped_process import WarpedPosterior, WarpedProcess
from asktell_pso.swarm import Stateful
from asktell_pso.variants._auto.fronts import moves
from asktell_pso.variants._auto.settings import FrontScreenSettings
from asktell_pso.variants._front_archive import HUGE, FrontArchive
from asktell_pso.variants._interface import Context


class FrontScreen(Stateful):
    """A Gaussian process for each objective, for each constraint that bites, and for failures."""

    def __init__(self, context: Context, settings: FrontScreenSettings) -> None:
        self._context, self._settings, geometry = context, settings, context.geometry
        priors = settings.continuous_priors if geometry.continuous else settings.discrete_priors
        count = context.objectives + 1 + settings.max_constraints
        self.models = [WarpedProcess(geometry.parameter_of_axis, priors) for _ in range(count)]
        self.unfitted = np.zeros(count, dtype=np.int64)
        """For each model, the results since its hyperparameters were last fitted."""
        self.constraints: list[int] = []
        """The columns of the excesses that have a model, in the order of their first violation."""
        self.runners_up = np.empty((0, geometry.dimension))
        """Good candidates that were passed over. They run again, so that refining accumulates."""

    def choose(self, archive: FrontArchive, pending: np.ndarray, count: int) -> np.ndarray:
        """Up to `count` new points, all in one part of the front."""
        context, settings, rng = self._context, self._settings, self._context.rng
        count, window = min(count, settings.max_batch), Window(archive, context, settings)
        forecast = self._forecast(archive, window, pending[-settings.max_pending :])
        kinds = rng.integers(len(moves.CHEAP_MOVES), size=settings.candidates)
        fresh = np.concatenate(
            (
                moves.Moves(context, archive).make(rng.choice(window.members, len(kinds)), kinds),
                rng.uniform(-1.0, 1.0, (settings.leaps, pending.shape[1])),
                self.runners_up,
            )
        )
        candidates, worth = pending[:0], np.empty(0)
        for round_number in range(settings.rounds + 1):
            if round_number and len(candidates):
                leaders = candidates[np.argsort(-worth, kind="stable")[: 8 * count]]
                fresh = moves.variations(context, leaders, archive.points, settings.variations)
            fresh = self._eligible(fresh, np.concatenate((archive.points, pending, candidates)))
            candidates = np.concatenate((candidates, fresh))
            worth = np.concatenate((worth, forecast.worth(fresh)))
        ranked = candidates[np.argsort(-worth, kind="stable")]
        self.runners_up = ranked[1 : settings.runners_up]
        if count == 1 or not len(ranked):
            return ranked[:1]
        return forecast.choose_batch(ranked[: 25 * count], count)

    def _eligible(self, points: np.ndarray, known: np.ndarray) -> np.ndarray:
        requirements = self._context.requirements
        if requirements is not None:
            points = requirements.repair(points)
        points = self._context.geometry.snap(points)
        return points[new_rows(points, known)]

    def _forecast(self, archive: FrontArchive, window: Window, pending: np.ndarray) -> Forecast:
        inputs, objectives = window.inputs(archive.points[window.near]), self._context.objectives
        columns = [*archive.losses[window.near].T, *self._limits(archive, window.near)]
        posteriors = []
        for number, values in enumerate(columns):
            known = np.isfinite(values)
            if number >= objectives and not (values[known] > 0).any():
                continue
            model, unfitted = self.models[number], self.unfitted[number]
            values = values[known].clip(-HUGE, HUGE)
            if unfitted >= self._settings.refit_interval or len(values) < 20:
                model.refit(inputs[known], values, 8 if unfitted > 12 else 2 + (len(values) < 80))
                self.unfitted[number] = 0
            # A place that gave no value is no more worth exploring than one in flight.
            believed = np.concatenate((inputs[~known], window.inputs(pending)))
            shown = believed if number < objectives else believed[:0]
            posteriors.append(model.given(inputs[known], values, shown))
        return Forecast(
            window, posteriors[:objectives], posteriors[objectives:], pending, self._settings
        )

    def _limits(self, archive: FrontArchive, rows: np.ndarray) -> list[np.ndarray]:
        """Columns that should be 0 or below: whether a result failed, then the constraints."""
        excesses, room = archive.excesses[rows], self._settings.max_constraints - 1
        violated = np.flatnonzero((excesses > 0).any(axis=0)).tolist()
        self.constraints += [column for column in violated if column not in self.constraints]
        own, others = self.constraints[:room], self.constraints[room:]
        largest_other = np.fmax.reduce(excesses[:, others], axis=1, initial=np.nan)
        # A violation that no finite excess explains can only be avoided, as a failure is.
        return [
            np.where(np.isinf(archive.violations[rows]), 1.0, -1.0),
            *excesses[:, own].T,
            largest_other,
        ]


class Window:
    """A part of the front, the results near it, and the scales in which they are modelled."""

    def __init__(
        self, archive: FrontArchive, context: Context, settings: FrontScreenSettings
    ) -> None:
        rng, leaders = context.rng, archive.leaders
        (focus,) = archive.draw_leaders(rng, 1, settings.end_share)
        self.ideal, self.span = archive.scale()
        scaled = self.scaled(archive.losses[leaders]).clip(max=HUGE)
        distances = squared_lengths(scaled - self.scaled(archive.losses[focus]))
        inside = np.argsort(distances, kind="stable")[: settings.window]
        self.members = leaders[inside]
        self.front = scaled[: len(archive.front)]
        # The window is open outward wherever it holds the front's edge.
        low, high = scaled[inside].min(axis=0), scaled[inside].max(axis=0)
        margin = np.exp(rng.uniform(*np.log(settings.margins)))
        self.floor = np.where(low > 0, low - 0.1 * (high - low), -settings.depth)
        self.reference = np.where(high < np.minimum(scaled.max(axis=0), 1), high, 1 + margin)
        self.rays = rng.exponential(size=(settings.rays, context.objectives))

        offsets = archive.points - archive.points[self.members, None]
        gaps = np.einsum("ijk,ijk->ij", offsets, offsets).min(axis=0)
        self.near = np.argsort(gaps, kind="stable")[: settings.nearest]
        self._centre = archive.points[self.members].mean(axis=0)
        # In a continuous space the models zoom in with the search. A grid keeps its own scale.
        geometry, squares = (
            context.geometry,
            squared_lengths(archive.points[self.near] - self._centre),
        )
        self._unit = np.sqrt(
            squares.mean() if geometry.continuous else geometry.parameter_count / 3
        )

    def inputs(self, points: np.ndarray) -> np.ndarray:
        return (points - self._centre) / self._unit

    def scaled(self, losses: np.ndarray) -> np.ndarray:
        return (losses - self.ideal) / self.span


class Forecast:
    """What fitted models expect points to add to the front, once those in flight have come in."""

    def __init__(
        self,
        window: Window,
        objectives: list[WarpedPosterior],
        limits: list[WarpedPosterior],
        pending: np.ndarray,
        settings,
    ) -> None:
        self._window, self._objectives, self._limits = window, objectives, limits
        self._settings = settings
        self._front = expected = window.front[:0]
        if len(pending):
            expected = self._normals(self._predict(pending))[0]
            expected = expected[self._log_feasibility(pending) > np.log(0.5)]
        self._extend_front(np.concatenate((window.front, expected)))

    def worth(self, points: np.ndarray) -> np.ndarray:
        """The log of the expected improvement times the probability of feasibility."""
        return self._log_gain(self._predict(points)) + self._log_feasibility(points)

    def choose_batch(self, points: np.ndarray, count: int) -> np.ndarray:
        """The worthiest points, each given that the earlier ones come out as predicted."""
        predictions, feasibility = self._predict(points), self._log_feasibility(points)
        chosen: list[int] = []
        while True:
            worth = self._log_gain(predictions) + feasibility
            worth[chosen] = -np.inf
            chosen.append(row := int(worth.argmax()))
            if len(chosen) == min(count, len(points)):
                return points[chosen]
            self._extend_front(self._normals(predictions)[0][row, None])
            for prediction in predictions:
                prediction.believe(row)

    def _extend_front(self, losses: np.ndarray) -> None:
        window, self._front = self._window, np.concatenate((self._front, losses))
        self._improvement = HypervolumeImprovement(
            self._front, window.floor, window.reference, window.rays
        )

    def _log_gain(self, predictions: list[Prediction]) -> np.ndarray:
        if not len(self._window.front):  # nothing is feasible yet, so only that counts
            return np.zeros(len(predictions[0].mean))
        return self._improvement.log_expected(*self._normals(predictions))

    def _predict(self, points: np.ndarray) -> list[Prediction]:
        inputs = self._window.inputs(points)
        return [objective.posterior.predict(inputs) for objective in self._objectives]

    def _normals(self, predictions: list[Prediction]) -> tuple[np.ndarray, np.ndarray]:
        pairs = map(WarpedPosterior.as_normal, self._objectives, predictions)
        means, deviations = np.transpose(list(pairs), (1, 2, 0))
        return self._window.scaled(means), np.maximum(
            self._settings.boldness * deviations / self._window.span, 1e-9
        )

    def _log_feasibility(self, points: np.ndarray) -> np.ndarray:
        inputs = self._window.inputs(points)
        chances = (limit.log_probability_below_zero(inputs) for limit in self._limits)
        return self._settings.caution * sum(chances, np.zeros(len(points)))
