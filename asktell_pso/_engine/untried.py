"""Keeps a point from being paid for twice while an untried one is left."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from asktell_pso._models.numerics import fingerprints
from asktell_pso._space.cube import Cube
from asktell_pso._state import Stateful
from asktell_pso.swarm import walls

_NEIGHBOUR_DISTANCES = np.geomspace(0.02, 1.0, 64)[:, None]
_CHUNK, _CHUNKS_FOR_ONE_POINT = 256, 512


class Untried(Stateful):
    """Knows each point by a fingerprint, so a call costs the same however many there are.

    The fingerprints of results follow from the history, and are no part of the saved attributes.
    """

    def __init__(self, cube: Cube, rng: np.random.Generator, active: bool) -> None:
        self._cube, self._rng, self._active = cube, rng, active
        self._settled: set[int] = set()
        self._held: set[int] = set()
        self.cursor = 0
        """How many combinations of a discrete space, in a fixed order, are known to be tried."""
        self.given_up = np.empty(0, dtype=np.uint64)

    @property
    def active(self) -> bool:
        return self._active

    @property
    def guards(self) -> bool:
        """Whether repeats are refused now. They are not once a whole grid has been tried."""
        is_exhausted = 0 < self._cube.combinations <= self.cursor and self._cube.levels.all()
        return self._active and not is_exhausted

    @property
    def settled(self) -> set[int]:
        """The fingerprints of the points that have a result."""
        return self._settled

    def settle(self, codes: np.ndarray) -> None:
        if self._active:
            self._settled.update(fingerprints(codes).tolist())

    def reopen(self, cancelled: np.ndarray, earlier: np.ndarray) -> None:
        """A cancelled point is untried again, unless it was cancelled `earlier` as well.

        Otherwise a caller who always cancels it would get no other.
        """
        if self._active:
            twice = np.intersect1d(fingerprints(cancelled), fingerprints(earlier))
            self.given_up = np.concatenate((self.given_up, twice))[-len(earlier) :]
            self.cursor = 0

    def begin(self, waiting: np.ndarray) -> None:
        """Start an ask, beside the points that are in flight or enqueued."""
        self._held = set(fingerprints(waiting).tolist()) if len(waiting) else set()
        self._held.update(self.given_up.tolist())

    def claim(self, codes: np.ndarray) -> Iterator[bool]:
        """Whether each point is untried. It counts as tried once that has been said."""
        for key in fingerprints(codes).tolist():
            is_new = key not in self._settled and key not in self._held
            self._held.add(key)
            yield is_new

    def alternatives(self, point: np.ndarray) -> Iterator[np.ndarray]:
        """Sets of other points: near `point`, then every combination in turn, then anywhere."""
        cube, count = self._cube, self._cube.combinations
        nearby = point + _NEIGHBOUR_DISTANCES * self._rng.normal(size=(64, len(point)))
        walls.reflect(nearby)
        yield nearby
        # A stride near the golden section spreads the walk evenly over the space.
        stride = next(s for s in range(int(0.618 * count) + 1, count + 2) if math.gcd(s, count) < 2)
        for _ in range(_CHUNKS_FOR_ONE_POINT):
            if not (turns := range(self.cursor, min(self.cursor + _CHUNK, count))):
                break
            yield cube.combination_points(np.array([turn * stride % count for turn in turns]))
            self.cursor = turns.stop
        for _ in range(16 if self.guards else 0):
            yield self._rng.uniform(-1.0, 1.0, (_CHUNK, len(point)))
