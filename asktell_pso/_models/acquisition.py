"""The terms of the acquisition function, for normal predictions."""

from __future__ import annotations

import numpy as np


def log_expected_improvement(mean: np.ndarray, deviation: np.ndarray, best: float) -> np.ndarray:
    from scipy.special import ndtr

    z = (best - mean) / deviation
    near = np.minimum(np.maximum(z, -6.0), 30.0)
    gain = near * ndtr(near) + np.exp(-(near**2) / 2) / np.sqrt(2 * np.pi)
    # Far from the best the formula cancels to nothing, so a tangent keeps the order.
    return np.log(deviation * (gain + np.maximum(z - near, 0))) + 6 * np.minimum(z - near, 0)


def log_probability_below(mean: np.ndarray, deviation: np.ndarray, level: float) -> np.ndarray:
    from scipy.special import log_ndtr

    return log_ndtr((level - mean) / deviation)
