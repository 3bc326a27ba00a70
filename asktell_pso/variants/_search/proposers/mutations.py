"""Random changes to a few of a point's parameters, which suit floats, grids and choices alike."""

from __future__ import annotations

import numpy as np

from asktell_pso.swarm import moves
from asktell_pso.variants._interface import Context


def parameter_mask(context: Context, count: int, rate: moves.Factor) -> np.ndarray:
    """For `count` points, the axes of one parameter, and of each other with chance `rate`."""
    geometry = context.geometry
    mask = moves.binomial_mask(context.rng, (count, geometry.parameter_count), rate)
    return mask[:, geometry.parameter_of_axis]


def redrawn(context: Context, points: np.ndarray) -> np.ndarray:
    """Each point with one parameter drawn afresh, and now and then another."""
    chosen = parameter_mask(context, len(points), 0.5 / context.geometry.parameter_count)
    return np.where(chosen, context.rng.uniform(-1.0, 1.0, points.shape), points)


def nudged(context: Context, points: np.ndarray) -> np.ndarray:
    """Each point with a few parameters moved a little, which on a grid is about one step."""
    levels, rng, count = context.geometry.levels, context.rng, len(points)
    chosen = parameter_mask(context, count, rng.random((count, 1)) ** 2 / 2)
    cells = np.where(levels, 2 / np.maximum(levels, 1), 0.0)
    scales = np.maximum(10 ** rng.uniform(-1.7, -0.4, (count, 1)), 0.8 * cells)
    return points + chosen * rng.normal(0.0, scales)
