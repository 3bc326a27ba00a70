"""Acquisition functions: how much a point is worth evaluating, given a model's prediction."""

from __future__ import annotations

import numpy as np

from asktell_pso._models.gaussian_process import Prediction


def log_expected_improvement(prediction: Prediction, best: float) -> np.ndarray:
    from scipy.special import ndtr

    deviation = prediction.deviation
    z = (best - prediction.mean) / deviation
    near = np.minimum(np.maximum(z, -6.0), 30.0)
    gain = near * ndtr(near) + np.exp(-(near**2) / 2) / np.sqrt(2 * np.pi)
    # Far below the best the formula cancels to nothing, so a tangent keeps the order.
    return np.log(deviation * (gain + np.maximum(z - near, 0))) + 6 * np.minimum(z - near, 0)


def log_probability_below_zero(prediction: Prediction) -> np.ndarray:
    from scipy.special import log_ndtr

    return log_ndtr(-prediction.mean / prediction.deviation)


def choose_batch(
    prediction: Prediction,
    best: float,
    bonus: np.ndarray,
    count: int,
    groups: np.ndarray | None = None,
) -> list[int]:
    """The rows with the most log expected improvement plus `bonus`, at most one from each group.

    Each is chosen as if the earlier ones had come out as predicted (the kriging believer), which
    narrows `prediction` in place.
    """
    groups = np.arange(len(bonus)) if groups is None else groups
    chosen: list[int] = []
    is_open = np.ones(len(bonus), dtype=bool)
    while True:
        worth = log_expected_improvement(prediction, best) + bonus
        chosen.append(int(np.flatnonzero(is_open)[worth[is_open].argmax()]))
        is_open &= groups != groups[chosen[-1]]
        if len(chosen) == count or not is_open.any():
            return chosen
        prediction.believe(chosen[-1])
