"""Box-Cox transforms, which make values of any scale and skew fit for a Gaussian process."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from asktell_pso._models.gaussian_process import GaussianProcess
from asktell_pso._models.numerics import relative_gaps, typical

# Each is an offset, in units of the median gap above the least value, and a power; 0 is the log.
SHAPES = (
    (1.0, 1.0),
    *((offset, power) for offset in (1e-3, 1e-2, 0.1, 1.0) for power in (0.0, 0.5)),
    (10.0, 0.0),
    (0.01, 1.5),
    (0.01, 2.0),
    (0.3, 2.0),
)


class Warp(NamedTuple):
    """An increasing map that is 0 at `least`, and goes on below that as a straight line."""

    least: float
    unit: float
    power: float

    @classmethod
    def of(cls, values: np.ndarray, shape: tuple[float, float]) -> Warp:
        """It depends only on the gaps between values, so their unit and offset do not matter."""
        gaps, (offset, power) = values - values.min(), shape
        # Values that are all alike are expected to stay so.
        return cls(values.min(), offset * (typical(gaps[gaps > 0]) if gaps.any() else 1.0), power)

    def forward(self, values: np.ndarray | float) -> np.ndarray:
        gaps = self._gaps(values)
        logs = np.log1p(np.maximum(gaps, 0))
        above = np.expm1(self.power * logs) / self.power if self.power else logs
        return above + np.minimum(gaps, 0)

    def backward(self, warped: np.ndarray | float) -> np.ndarray:
        if not self.power:
            return self.least + self.unit * np.expm1(np.minimum(warped, 70.0))
        base = 1 + self.power * warped
        return self.least + self.unit * (np.sign(base) * np.abs(base) ** (1 / self.power) - 1)

    def deviations(self, values: np.ndarray, deviations: np.ndarray) -> np.ndarray:
        """The standard deviations of the warped values, by the warp's slope at each."""
        slopes = (1 + np.maximum(self._gaps(values), 0)) ** (self.power - 1)
        return slopes * np.minimum(deviations, 1e30 * self.unit) / self.unit

    def _gaps(self, values: np.ndarray | float) -> np.ndarray:
        return np.clip(values - self.least, -1e30 * self.unit, 1e30 * self.unit) / self.unit


def logarithmic_shape(values: np.ndarray) -> tuple[float, float]:
    """Linear near the least value and logarithmic far above it, even if values span decades."""
    gaps = relative_gaps(values)
    positive = np.sort(gaps[gaps > 0])
    return min(1.0, max(30 * positive[len(positive) // 6], 1e-100)) if len(positive) else 1.0, 0.0


def likeliest_shape(process: GaussianProcess, inputs: np.ndarray, values: np.ndarray) -> int:
    """The index of the shape under which the process explains the values best."""
    gaps = relative_gaps(values)
    # Results that pile up at the least value would make any logarithm look likely.
    if not len(gaps := gaps[gaps > 1e-6]):
        return 0
    warped = [Warp.of(values, shape).forward(values) for shape in SHAPES]
    log_slopes = [
        (power - 1) * np.log1p(gaps / offset).mean() - np.log(offset) for offset, power in SHAPES
    ]
    return int((process.log_likelihoods(inputs, warped) + log_slopes).argmax())
