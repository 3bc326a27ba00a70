"""A model of one quantity over the whole space, which importance and the contours read."""

from __future__ import annotations

import functools
import math

import numpy as np

from asktell_pso._models.gaussian_process import GaussianProcess, Posterior, Priors
from asktell_pso.report._quantities import Objective
from asktell_pso.report._scales import value_scale
from asktell_pso.report._study import Study, evenly

MAX_POINTS = 250
MAX_AXES = 200

# Wider than a search's priors: a parameter without effect needs a very long length.
_PRIORS = Priors(4.0, length_spread=1.5, nugget=3e-3, nugget_spread=3.0, pessimism=0.0)
_CANDIDATES = 10_000
_MAX_CURVES = 1000
_CLOSEST = 0.02
_LARGEST = 1e305  # leaves room for differences
_SAMPLES = 1024
_FOLDS = 10


class NoModelError(ValueError):
    """The study does not allow a model. The message says why."""


class Model:
    """A Gaussian process through the results that lie furthest apart."""

    def __init__(self, study: Study, values: np.ndarray, sign: int = 1) -> None:
        """`values` has one for each row, or NaN. The lowest of `sign * values` is always used."""
        cube = self._cube = study.space.cube
        self._columns = study.free_columns
        if cube.dimension > MAX_AXES:
            raise NoModelError(
                f"The space is too large to model: the limit is {MAX_AXES} numbers and choices."
            )
        rows = np.union1d(
            study.sample(_CANDIDATES), evenly(study.rows_with("stopped"), _MAX_CURVES)
        )
        rows = rows[np.isfinite(values[rows])]
        rows = rows[np.argsort(sign * values[rows], kind="stable")]
        points, values = cube.encode(study.codes[rows]), values[rows].clip(-_LARGEST, _LARGEST)
        chosen = _far_apart(points)
        if len(chosen) < (needed := 2 * cube.parameter_count + 6):
            raise NoModelError(
                f"There are too few results to tell what matters: {len(chosen)} at distinct "
                f"places, where this space needs {needed}."
            )
        self._points, values = points[chosen], _without_outliers(values[chosen])
        self._low, self._range = values.min(), np.ptp(values)
        if not self._range:
            raise NoModelError("All results have the same value, so nothing is seen to matter.")
        self._targets = (values - self._low) / self._range
        self._process = GaussianProcess(cube.parameter_of_axis, _PRIORS)
        self._process.refit(self._points, self._targets, steps=30)
        self._posterior = self._given(np.ones(len(chosen), dtype=bool))

    def __len__(self) -> int:
        return len(self._points)

    def values(self, points: np.ndarray) -> np.ndarray:
        """The expected value at each of these points of the cube."""
        return self._low + self._range * self._predict(points)

    def axes_of(self, column: int) -> np.ndarray:
        """Which axes of the cube stand for a parameter."""
        return self._cube.parameter_of_axis == self._columns.index(column)

    @functools.cached_property
    def shares(self) -> dict[int, float]:
        """Each free parameter's share of the total effects, by Jansen's (1999) estimator."""
        from scipy.stats import qmc

        width = self._cube.dimension
        first, second = np.hsplit(2 * qmc.Sobol(2 * width, seed=0).random(_SAMPLES) - 1, 2)
        before = self._predict(first)
        redrawn = (np.where(self.axes_of(column), second, first) for column in self._columns)
        effects = np.array([np.mean((self._predict(each) - before) ** 2) for each in redrawn])
        effects += np.finfo(float).tiny
        return dict(zip(self._columns, (effects / effects.sum()).tolist(), strict=True))

    @functools.cached_property
    def explained(self) -> float:
        """The share of the values' variance that it predicts for results held out from it."""
        folds, errors = np.arange(len(self)) % _FOLDS, 0.0
        for fold in np.unique(folds):
            held = folds == fold
            predicted = self._given(~held).predict(self._points[held]).mean
            errors += np.sum((predicted - self._targets[held]) ** 2)
        return max(0.0, 1 - errors / len(self) / self._targets.var())

    def _given(self, known: np.ndarray) -> Posterior:
        return Posterior(self._process, self._points[known], self._targets[known])

    def _predict(self, points: np.ndarray) -> np.ndarray:
        return self._posterior.predict(self._cube.snap(points)).mean


def model_of(study: Study, objective: Objective) -> Model:
    with np.errstate(all="ignore"):  # an ending that is not finite is left out
        values, endings = objective.values.copy(), _likely_endings(study, objective)
    values[list(endings)] = list(endings.values())
    return Model(study, values, objective.sign)


def _likely_endings(study: Study, objective: Objective) -> dict[int, float]:
    """For each stopped row: its last value, plus what completed curves typically gained from there.

    Without these the model would see only the good parts of the space. The search's own estimates
    would not do, because they lean to the worse side on purpose.
    """
    stopped = evenly(study.rows_with("stopped"), _MAX_CURVES)
    ends = {row: curve[-1] for row in stopped.tolist() if len(curve := study.curve(row, objective))}
    if not ends:
        return {}
    steps, values = np.array(list(ends.values())).T
    gains = [
        objective.values[row] - np.interp(steps, *curve.T)
        for row in evenly(study.ranked, _MAX_CURVES)
        if len(curve := study.curve(row, objective))
    ]
    return dict(zip(ends, values + np.median(gains, axis=0), strict=True)) if gains else {}


def _far_apart(points: np.ndarray) -> list[int]:
    """The first row, then each time the one furthest from those chosen: a crowd counts once."""
    chosen: list[int] = []
    squares = np.full(len(points), math.inf)
    while len(chosen) < MAX_POINTS and squares.max(initial=0) > _CLOSEST**2:
        chosen.append(int(squares.argmax()))
        squares = np.minimum(squares, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
    return chosen


def _without_outliers(values: np.ndarray) -> np.ndarray:
    """A penalty such as 1e6 counts as the worst ordinary value, or it alone would matter.

    The values come in the order of `_far_apart`. The first are spread evenly, so they say what is
    ordinary.
    """
    spread = values[: max(16, len(values) // 4)]
    scale = value_scale(spread, kept=values[:1])
    low, high = max(scale.low, spread.min()), min(scale.high, spread.max())
    reach = 3 * (high - low)
    ordinary = values[(low - reach <= values) & (values <= high + reach)]
    return values.clip(ordinary.min(), ordinary.max()) if low < high else values
