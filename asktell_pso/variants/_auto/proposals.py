"""Cheap moves in their hundreds, for the model to choose from."""

from __future__ import annotations

import numpy as np

from asktell_pso.swarm import moves, walls
from asktell_pso.variants._interface import Context


def around(context: Context, elite: np.ndarray, each: int) -> np.ndarray:
    """`each` moves of each kind, and a few leaps. `elite` holds the best points, in order."""
    rng = context.rng
    mostly_the_best = elite[(len(elite) * rng.random(each) ** 4).astype(int)]
    candidates = np.concatenate(
        (
            _differential(rng, elite, each),
            _shaped_like(rng, elite, each),
            redrawn(context, mostly_the_best),
            nudged(context, elite[:0] if context.geometry.continuous else elite[[0] * each]),
            rng.uniform(-1.0, 1.0, (each // 4, elite.shape[1])),
        )
    )
    walls.absorb(candidates)
    return candidates


def redrawn(context: Context, points: np.ndarray) -> np.ndarray:
    """Each point with one parameter drawn afresh, and now and then another."""
    geometry, rng = context.geometry, context.rng
    shape = (len(points), geometry.parameter_count)
    chosen = moves.binomial_mask(rng, shape, 0.5 / shape[1])[:, geometry.parameter_of_axis]
    return np.where(chosen, rng.uniform(-1.0, 1.0, points.shape), points)


def nudged(context: Context, points: np.ndarray) -> np.ndarray:
    """Each point with a few parameters moved a little, which on a grid is about one step.

    Where a space has choices or coarse grids, the quadratic seldom has enough results to refine.
    """
    geometry, rng, count = context.geometry, context.rng, len(points)
    shares = rng.random((count, 1)) ** 2 / 2
    chosen = moves.binomial_mask(rng, (count, geometry.parameter_count), shares)
    cells = np.where(geometry.levels, 2 / np.maximum(geometry.levels, 1), 0.0)
    scales = np.maximum(10 ** rng.uniform(-1.7, -0.4, (count, 1)), 0.8 * cells)
    return points + chosen[:, geometry.parameter_of_axis] * rng.normal(0.0, scales)


def variations(context: Context, leaders: np.ndarray, best: np.ndarray, count: int) -> np.ndarray:
    """Blends of the moves from `best` to the most promising candidates."""
    rng = context.rng
    first, second = leaders[rng.integers(len(leaders), size=(2, count))]
    weights = rng.normal(0.0, 0.5, (2, count, 1))
    candidates = first + weights[0] * (first - best) + weights[1] * (second - best)
    if not context.geometry.continuous:
        candidates[::2] = redrawn(context, first[::2])
        candidates[::3] = nudged(context, first[::3])
    walls.absorb(candidates)
    return candidates


def _differential(rng: np.random.Generator, elite: np.ndarray, count: int) -> np.ndarray:
    plus, minus = elite[rng.integers(len(elite), size=(2, count))]
    mutants = elite[0] + rng.uniform(0.2, 1.0, (count, 1)) * (plus - minus)
    crossed = moves.binomial_mask(rng, mutants.shape, rng.random((count, 1)))
    return np.where(crossed, mutants, elite[0])


def _shaped_like(rng: np.random.Generator, elite: np.ndarray, count: int) -> np.ndarray:
    """Draws around the best with the elite's covariance, at a range of scales."""
    mixtures = rng.normal(size=(count, len(elite))) / np.sqrt(len(elite))
    scales = 10 ** rng.uniform(-1, 0.2, (count, 1))
    return elite[0] + scales * (mixtures @ (elite - elite.mean(axis=0)))
