"""Scores as the heights that a Gaussian process can model, whatever their scale."""

from __future__ import annotations

import numpy as np

from asktell_pso._models.numerics import relative_gaps, typical
from asktell_pso.swarm import ranking


def warped_values(scores: np.ndarray) -> np.ndarray:
    """The values, or the violations while nothing is feasible. A failure is as high as any."""
    failed = scores == ranking.UNSCORED
    measured = scores.imag if (scores.real == 0).any() else np.minimum(scores.real, 1e300)
    heights = np.zeros(len(scores))
    if not failed.all():
        heights[~failed] = _compressed(measured[~failed])
    heights[failed] = max(heights.max(), 1.0)
    return heights


def warped_margins(scores: np.ndarray, margins: np.ndarray) -> np.ndarray | None:
    """Heights that cross 0 where feasibility ends; None unless results lie on both sides."""
    feasible, failed = scores.real == 0, scores == ranking.UNSCORED
    infeasible = ~feasible & ~failed
    if not (feasible.any() and infeasible.any()):
        return None
    margins = np.clip(np.where(np.isnan(margins), scores.real, margins), -1e300, 1e300)
    with np.errstate(over="ignore"):
        ratios = margins / typical(np.abs(margins[~failed & (margins != 0)]))
    heights = np.arcsinh(ratios.clip(-1e30, 1e30))
    heights[margins == 0] = -1.0  # feasible, by a margin that nobody told
    heights[failed] = 1.0
    return heights


def _compressed(values: np.ndarray) -> np.ndarray:
    """Linear near the least and logarithmic far above it, even for values that span decades."""
    gaps = relative_gaps(values)
    positive = np.sort(gaps[gaps > 0])
    if not len(positive):
        return gaps
    return np.log1p(gaps / min(1.0, max(30 * positive[len(positive) // 6], 1e-100)))
