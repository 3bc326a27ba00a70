"""The points that a search asks before it has results to go by."""

from __future__ import annotations

import numpy as np

from asktell_pso._models.numerics import new_rows
from asktell_pso.swarm import Stateful
from asktell_pso.variants._interface import Context

_MAX_WORKERS = 256


class Opening(Stateful):
    """The user's `starts`, the centre if it is wanted, and then a Latin hypercube."""

    def __init__(self, context: Context, size: int, starts: np.ndarray, *, at_centre: bool) -> None:
        self._context, self._size = context, size
        self.starts = starts
        centre = _centre(context) if at_centre else starts[:0]
        count = max(size - len(self.starts) - len(centre), min(context.workers, _MAX_WORKERS))
        self.design = np.concatenate((centre, _latin_hypercube(context, count)))
        """Unlike the user's points, these are dropped once enough results are known."""

    def take(self, count: int, known: np.ndarray) -> np.ndarray:
        """Up to `count` points that are not in flight, nor among those with a `known` result."""
        points, self.starts = self.starts[:count], self.starts[count:]
        if len(known) < self._size:
            room = count - len(points)
            points, self.design = np.vstack((points, self.design[:room])), self.design[room:]
        if not len(points):
            return points
        snap = self._context.geometry.snap
        return points[new_rows(snap(points), np.vstack((known, snap(self._context.pending()))))]


def _latin_hypercube(context: Context, count: int) -> np.ndarray:
    rng, dimension = context.rng, context.geometry.dimension
    strata = rng.permuted(np.tile(np.arange(count), (dimension, 1)), axis=1).T
    return (strata + rng.random((count, dimension))) * (2 / count) - 1


def _centre(context: Context) -> np.ndarray:
    """The middle of every range, with a random choice where there is no middle."""
    geometry = context.geometry
    choices = geometry.unordered | (geometry.levels == 2)
    return np.where(choices, context.rng.uniform(-1.0, 1.0, (1, geometry.dimension)), 0.0)
