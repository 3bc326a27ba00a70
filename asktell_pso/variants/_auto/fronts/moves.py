"""Cheap moves from members of the front. Each takes the rows of its parents in the archive."""

from __future__ import annotations

import numpy as np

from asktell_pso._models.numerics import squared_lengths
from asktell_pso.swarm import moves, walls
from asktell_pso.variants._auto import proposals
from asktell_pso.variants._front_archive import FrontArchive
from asktell_pso.variants._interface import Context

# Finding neighbours takes a table of parents against the archive, so parents come in blocks.
_BLOCK = 1024


class Moves:
    def __init__(self, context: Context, archive: FrontArchive) -> None:
        self._context, self._rng, self._archive = context, context.rng, archive
        self._leaders = archive.leaders
        ideal, span = archive.scale()
        self._scaled = (archive.losses[self._leaders] - ideal) / span

    def make(self, parents: np.ndarray, kinds: np.ndarray) -> np.ndarray:
        """A point for each parent, by the move of that number in `CHEAP_MOVES`."""
        points = self._archive.points[parents]
        for number in np.unique(kinds).tolist():
            chosen = np.flatnonzero(kinds == number)
            for first in range(0, len(chosen), _BLOCK):
                rows = chosen[first : first + _BLOCK]
                points[rows] = CHEAP_MOVES[number](self, parents[rows], points[rows])
        walls.absorb(points)
        snap = self._context.geometry.snap
        # On a grid a short step goes nowhere, as does any between the members of a front of one.
        if (unmoved := (snap(points) == self._archive.points[parents]).all(axis=1)).any():
            points[unmoved] = proposals.redrawn(self._context, points[unmoved])
        return points

    def along_front(self, parents: np.ndarray, points: np.ndarray) -> np.ndarray:
        """On the line to a neighbour on the front."""
        (neighbours,) = self._neighbours(parents, 1, 6)
        return points + self._rng.uniform(-0.5, 1.0, (len(points), 1)) * (neighbours - points)

    def differential(self, parents: np.ndarray, points: np.ndarray) -> np.ndarray:
        """By the difference of two neighbours."""
        plus, minus = self._neighbours(parents, 2, max(6, len(self._leaders) ** 0.6))
        return points + self._rng.uniform(0.2, 1.0, (len(points), 1)) * (plus - minus)

    def from_beaten(self, parents: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Mostly away from a nearby result that is not on the front."""
        beaten = self._archive.points[self._archive.shares == 0]
        if not len(beaten):
            return points
        (others,) = beaten[self._near(points, beaten, 1, 8, skip=0)]
        return points + self._rng.normal(0.3, 0.5, (len(points), 1)) * (points - others)

    def along_axis(self, parents: np.ndarray, points: np.ndarray) -> np.ndarray:
        """One parameter, at any scale."""
        scales = 10 ** self._rng.uniform(-2.5, 0.2, (len(points), 1))
        return points + self._mask(len(points), 0.0) * scales * self._rng.normal(size=points.shape)

    def crossover(self, parents: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Some parameters from another member, near or far."""
        (others,) = self._neighbours(parents, 1, len(self._leaders))
        return np.where(self._mask(len(points), self._rng.random((len(points), 1))), others, points)

    def nudge(self, parents: np.ndarray, points: np.ndarray) -> np.ndarray:
        return proposals.nudged(self._context, points)

    def _mask(self, count: int, rate: moves.Factor) -> np.ndarray:
        geometry = self._context.geometry
        mask = moves.binomial_mask(self._rng, (count, geometry.parameter_count), rate)
        return mask[:, geometry.parameter_of_axis]

    def _neighbours(self, parents: np.ndarray, count: int, reach: float) -> np.ndarray:
        """`count` points for each parent, from the `reach` leaders whose losses are nearest."""
        order = np.argsort(self._leaders)
        own = self._scaled[order[self._leaders.searchsorted(parents, sorter=order)]]
        return self._archive.points[self._leaders[self._near(own, self._scaled, count, reach, 1)]]

    def _near(
        self, own: np.ndarray, others: np.ndarray, count: int, reach: float, skip: int
    ) -> np.ndarray:
        """Rows of `others`, whose ranks by distance are log-uniform up to `reach`."""
        order = np.argsort(squared_lengths(others) - 2 * own @ others.T, axis=1)
        ranks = ((reach + 1) ** self._rng.random((count, len(own)))).astype(int) - 1 + skip
        return order[np.arange(len(own)), ranks % len(others)]


CHEAP_MOVES = (
    Moves.along_front,
    Moves.differential,
    Moves.from_beaten,
    Moves.along_axis,
    Moves.crossover,
    Moves.nudge,
)


def variations(context: Context, leaders: np.ndarray, known: np.ndarray, count: int) -> np.ndarray:
    """Steps from the best candidates, on the scale of the `known` points near them."""
    rng, dimension = context.rng, leaders.shape[1]
    order = np.argsort(squared_lengths(known) - 2 * leaders @ known.T, axis=1)[:, : 2 * dimension]
    rows = (len(leaders) * rng.random(count) ** 2).astype(int)
    starts = leaders[rows]
    steps = known[order[rows, rng.integers(order.shape[1], size=(2, count))]] - starts
    points = starts + (rng.normal(0.0, 0.3, (2, count, 1)) * steps).sum(axis=0)
    widths = np.sqrt(squared_lengths(steps[0]) / dimension) * 10 ** rng.uniform(-1, 0, count)
    noise = rng.normal(size=starts.shape) * (rng.random(starts.shape) < 0.5)
    points[::2] = (starts + widths[:, None] * noise)[::2]
    if not context.geometry.continuous:
        points[::2] = proposals.nudged(context, starts[::2])
        points[::3] = proposals.redrawn(context, starts[::3])
    walls.absorb(points)
    return points
