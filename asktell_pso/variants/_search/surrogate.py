"""The surrogate: a Gaussian process for each column, and the acquisition function on them."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from asktell_pso._models import warping
from asktell_pso._models.acquisition import log_probability_below
from asktell_pso._models.gaussian_process import (
    GaussianProcess,
    Noise,
    Posterior,
    Prediction,
    Priors,
)
from asktell_pso._models.numerics import scaled_excesses, squared_lengths
from asktell_pso._models.warping import Warp
from asktell_pso.swarm import Stateful
from asktell_pso.variants._search.goals.base import Goal, Target
from asktell_pso.variants._search.table import HUGE

MEASUREMENT_PRIORS = (
    Priors(3.0, 1.0, nugget_spread=3.0, pessimism=0.0),
    Priors(3.0, 1.0, pessimism=0.25, rough=True),
)
"""For a column whose whole range matters, in a continuous space and in any other."""
MAX_LIMITS = 8
"""Further limits that results have broken are modelled through the largest of them."""
MAX_DIMENSION = 2000
MAX_PENDING = 64
REFIT_INTERVAL = 4


class Marginal(NamedTuple):
    """What is predicted of one column at some points, on the scale of its warp."""

    warp: Warp
    prediction: Prediction

    def as_normal(self) -> tuple[np.ndarray, np.ndarray]:
        """The median value, and the deviation of a normal law that matches its lower side."""
        mean, deviation = self.prediction.mean, self.prediction.deviation
        median = self.warp.backward(mean)
        return median, median - self.warp.backward(mean - deviation)


class Acquisition:
    """A point's value is its log expected gain plus the log chance that it is feasible."""

    def __init__(
        self,
        target: Target,
        inputs: Callable[[np.ndarray], np.ndarray],
        objectives: list[tuple[Warp, Posterior]],
        limits: list[tuple[Warp, Posterior]],
    ) -> None:
        self.target, self._inputs = target, inputs
        self._objectives, self._limits = objectives, limits

    def __call__(self, points: np.ndarray) -> np.ndarray:
        return self.target.log_gain(self._predict(points)) + self._log_feasibility(points)

    def choose(self, points: np.ndarray, count: int, groups: np.ndarray | None = None) -> list[int]:
        """The rows of most value, at most one from each group.

        Each is chosen as if the earlier ones had come out as predicted (the kriging believer).
        """
        marginals, feasibility = self._predict(points), self._log_feasibility(points)
        groups = np.arange(len(points)) if groups is None else groups
        chosen, rows = [], np.arange(len(points))
        while True:
            values = self.target.log_gain(marginals) + feasibility
            chosen.append(row := int(rows[values[rows].argmax()]))
            rows = rows[groups[rows] != groups[row]]
            if len(chosen) == count or not len(rows):
                return chosen
            self.target.assume(_medians(marginals)[row, None])
            for _, prediction in marginals:
                prediction.assume(row)

    def assume(self, pending: np.ndarray) -> None:
        """Tell the target of the points in flight that are likely to be feasible."""
        if len(pending) and len(likely := pending[self._log_feasibility(pending) > np.log(0.5)]):
            self.target.assume(_medians(self._predict(likely)))

    def _predict(self, points: np.ndarray) -> list[Marginal]:
        inputs = self._inputs(points)
        return [Marginal(warp, posterior.predict(inputs)) for warp, posterior in self._objectives]

    def _log_feasibility(self, points: np.ndarray) -> np.ndarray:
        total = np.zeros(len(points))
        for warp, posterior in self._limits:
            excess = posterior.predict(self._inputs(points))
            total += log_probability_below(excess.mean, excess.deviation, float(warp.forward(0.0)))
        return np.logaddexp(total, self.target.least_log_chance)


class Surrogate(Stateful):
    """Its processes stand for the objectives, for whether a run fails, and for the limits.

    `frame` may give a matrix that stretches the cube, so that the objective is alike on all axes.
    """

    def __init__(self, goal: Goal, frame: Callable[[], np.ndarray | None] = lambda: None) -> None:
        self._frame = frame
        self._goal, geometry, count = goal, goal.context.geometry, goal.context.objectives
        priors = [goal.priors] * count + [MEASUREMENT_PRIORS] * (1 + MAX_LIMITS)
        self.processes = [
            GaussianProcess(geometry.parameter_of_axis, pair[not geometry.continuous])
            for pair in priors
        ]
        self.shapes = [0] * len(priors)
        self.fitted_at = [0] * len(priors)
        """The table's count when each process's hyperparameters were last fitted."""
        self.broken: list[int] = []
        """The table's columns of excesses, in the order in which they were first above 0."""

    @property
    def is_affordable(self) -> bool:
        return self._goal.context.geometry.dimension <= MAX_DIMENSION

    def forget(self) -> None:
        """Begin with the priors again, as suits a search in another basin."""
        vars(self).update(vars(Surrogate(self._goal, self._frame)))

    def acquisition(self, pending: np.ndarray) -> Acquisition:
        """Fit the rows nearest to the goal's target."""
        goal, table, geometry = self._goal, self._goal.table, self._goal.context.geometry
        target, rows, pending = goal.target(), table.rows, pending[-MAX_PENDING:]
        centre, frame = table.points[target.members].mean(axis=0), self._frame()

        def offsets(points: np.ndarray) -> np.ndarray:
            return points - centre if frame is None else (points - centre) @ frame

        known, own = offsets(table.points[rows]), offsets(table.points[target.members])
        scaled, own = self.processes[0].scaled(known), self.processes[0].scaled(own)
        squares = squared_lengths(own)[:, None] - 2 * own @ scaled.T
        near = np.argsort(squared_lengths(scaled) + squares.min(axis=0), kind="stable")
        rows, known = rows[near[: goal.fitted_rows]], known[near[: goal.fitted_rows]]
        # In a continuous space the model zooms in with the search. A grid keeps its own scale.
        spread = (
            squared_lengths(known).mean() if geometry.continuous else geometry.parameter_count / 3
        )
        unit = np.sqrt(spread)
        known, in_flight = known / unit, offsets(pending) / unit
        objectives = []
        for column in range(goal.context.objectives):
            values, deviations = goal.modelled(rows, column)
            # A place that gave no value is no more worth exploring than one in flight.
            assumed = np.concatenate((known[np.isnan(values)], in_flight))
            objectives.append(self._fit(column, known, values, deviations, assumed))
        limits = [
            self._fit(number, known, values, deviations, None)
            for number, (values, deviations) in enumerate(self._limits(rows), len(objectives))
            if (np.isfinite(values) & (values > 0)).any()
        ]
        acquisition = Acquisition(target, lambda points: offsets(points) / unit, objectives, limits)
        if not goal.is_ordinal:
            acquisition.assume(pending)
        return acquisition

    def _fit(
        self,
        number: int,
        inputs: np.ndarray,
        values: np.ndarray,
        deviations: np.ndarray,
        pending: np.ndarray | None,
    ) -> tuple[Warp, Posterior]:
        goal, process, known = self._goal, self.processes[number], np.isfinite(values)
        inputs, values, deviations = (
            inputs[known],
            values[known].clip(-HUGE, HUGE),
            deviations[known],
        )
        unfitted = goal.table.count - self.fitted_at[number]
        is_due = unfitted >= REFIT_INTERVAL or len(values) < 20
        if number == 0 and goal.is_ordinal:
            shape = warping.logarithmic_shape(values)
        else:
            if is_due and self.fitted_at[number]:
                self.shapes[number] = warping.likeliest_shape(process, inputs, values)
            shape = warping.SHAPES[self.shapes[number]]
        warp = Warp.of(values, shape)
        targets = warp.forward(values)
        noise = Noise(warp.deviations(values, deviations) ** 2) if deviations.any() else None
        if is_due:
            process.refit(inputs, targets, 10 if unfitted > 3 * REFIT_INTERVAL else 3, noise)
            self.fitted_at[number] = goal.table.count
        return warp, Posterior(process, inputs, targets, noise, pending)

    def _limits(self, rows: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """The values and deviations of columns that should be 0 or below. Failure is the first."""
        table, first, exact = self._goal.table, self._goal.context.objectives, np.zeros(len(rows))
        broken = first + np.flatnonzero((table.excesses[rows] > 0).any(axis=0))
        self.broken += [column for column in broken.tolist() if column not in self.broken]
        # A violation that no finite excess explains can only be avoided, as a failure is.
        columns = [(np.where(np.isinf(table.scores.real[rows]), 1.0, -1.0), exact)]
        own, others = self.broken[: MAX_LIMITS - 1], self.broken[MAX_LIMITS - 1 :]
        columns += [(table.values[rows, column], table.deviations(rows, column)) for column in own]
        if others:
            scaled = scaled_excesses(table.values[rows][:, others])
            columns.append((np.fmax.reduce(scaled, axis=1), exact))
        return columns


def _medians(marginals: list[Marginal]) -> np.ndarray:
    return np.column_stack([warp.backward(prediction.mean) for warp, prediction in marginals])
