"""A Gaussian process on whichever power of a measurement it fits best (a Box-Cox transform)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from asktell_pso._models.gaussian_process import GaussianProcess, Posterior, Prediction, Priors
from asktell_pso._models.numerics import relative_gaps, typical
from asktell_pso.swarm import Stateful

# Each is an offset, in units of the median gap above the least value, and a power; 0 is the log.
_SHAPES = (
    (1.0, 1.0),
    *((offset, power) for offset in (1e-3, 1e-2, 0.1, 1.0) for power in (0.0, 0.5)),
    (10.0, 0.0),
    (0.01, 1.5),
    (0.01, 2.0),
    (0.3, 2.0),
)


class Warp(NamedTuple):
    """An increasing map from values to heights, which is 0 at `least`."""

    least: float
    unit: float
    power: float

    def heights(self, values: np.ndarray) -> np.ndarray:
        """Below `least` it goes on as a straight line."""
        gaps = (values - self.least).clip(-1e30 * self.unit, 1e30 * self.unit) / self.unit
        logs = np.log1p(np.maximum(gaps, 0))
        return (np.expm1(self.power * logs) / self.power if self.power else logs) + np.minimum(
            gaps, 0
        )

    def values(self, heights: np.ndarray) -> np.ndarray:
        if not self.power:
            return self.least + self.unit * np.expm1(np.minimum(heights, 70.0))
        base = 1 + self.power * heights
        return self.least + self.unit * (np.sign(base) * np.abs(base) ** (1 / self.power) - 1)


class WarpedProcess(Stateful):
    """It sees only gaps between values, in their own median, so units and offsets do not matter."""

    def __init__(self, parameter_of_axis: np.ndarray, priors: Priors) -> None:
        self.process = GaussianProcess(parameter_of_axis, priors)
        self.shape = 0

    def refit(self, inputs: np.ndarray, values: np.ndarray, steps: int) -> None:
        """Move the process's hyperparameters on, then take the likeliest shape under them."""
        gaps = relative_gaps(values)
        # Results that pile up at the least value would make any log look likely.
        gaps = gaps[gaps > 1e-6]
        if not len(gaps):
            return
        warps = [_warp(values, shape) for shape in _SHAPES]
        heights = [warp.heights(values) for warp in warps]
        self.process.refit(inputs, heights[self.shape], steps)
        log_slopes = [
            (power - 1) * np.log1p(gaps / offset).mean() - np.log(offset)
            for offset, power in _SHAPES
        ]
        self.shape = int((self.process.misfits(inputs, heights) - log_slopes).argmin())

    def given(self, inputs: np.ndarray, values: np.ndarray, pending: np.ndarray) -> WarpedPosterior:
        warp = _warp(values, _SHAPES[self.shape])
        return WarpedPosterior(Posterior(self.process, inputs, warp.heights(values), pending), warp)


class WarpedPosterior(NamedTuple):
    posterior: Posterior
    warp: Warp

    def as_normal(self, prediction: Prediction) -> tuple[np.ndarray, np.ndarray]:
        """The median value, and the deviation of a normal law that matches its lower side."""
        median = self.warp.values(prediction.mean)
        return median, median - self.warp.values(prediction.mean - prediction.deviation)

    def log_probability_below_zero(self, inputs: np.ndarray) -> np.ndarray:
        from scipy.special import log_ndtr

        prediction = self.posterior.predict(inputs)
        return log_ndtr((self.warp.heights(np.zeros(1)) - prediction.mean) / prediction.deviation)


def _warp(values: np.ndarray, shape: tuple[float, float]) -> Warp:
    gaps, (offset, power) = values - values.min(), shape
    # Values that are all alike are expected to stay so.
    unit = typical(gaps[gaps > 0]) if gaps.any() else 1.0
    return Warp(values.min(), offset * unit, power)
