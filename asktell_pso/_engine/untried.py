"""Keeps a point from being paid for twice while an untried one is left."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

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
    def exhausted(self) -> bool:
        return 0 < self._cube.combinations <= self.cursor and bool(self._cube.levels.all())

    @property
    def settled(self) -> set[int]:
        """The fingerprints of the points that have a result."""
        return self._settled

    def settle(self, codes: np.ndarray) -> None:
        if self._active:
            self._settled.update(fingerprints(codes))

    def reopen(self, cancelled: np.ndarray, earlier: np.ndarray) -> None:
        """A cancelled point is untried again, unless it was cancelled `earlier` as well.

        Otherwise a caller who always cancels it would get no other.
        """
        if self._active:
            twice = np.intersect1d(_mixed(cancelled), _mixed(earlier))
            self.given_up = np.concatenate((self.given_up, twice))[-len(earlier) :]
            self.cursor = 0

    def begin(self, waiting: np.ndarray) -> None:
        """Start an ask, beside the points that are in flight or enqueued."""
        self._held = set(fingerprints(waiting)) if len(waiting) else set()
        self._held.update(self.given_up.tolist())

    def claim(self, codes: np.ndarray) -> Iterator[bool]:
        """Whether each point is untried. It counts as tried once that has been said."""
        for key in fingerprints(codes):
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
        for _ in range(0 if self.exhausted else 16):
            yield self._rng.uniform(-1.0, 1.0, (_CHUNK, len(point)))


def fingerprints(codes: np.ndarray) -> list[int]:
    return _mixed(codes).tolist()


def _mixed(codes: np.ndarray) -> np.ndarray:
    """64 bits for each row: the sum of its numbers' bits, each stirred as in SplitMix64."""
    # All NaNs are one value here, and so are both zeros.
    bits = np.ascontiguousarray(np.fmin(codes, np.inf) + 0.0).view(np.uint64)
    bits += np.arange(1, codes.shape[1] + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits ^= bits >> np.uint64(shift)
        bits *= np.uint64(factor)
    return (bits ^ (bits >> np.uint64(31))).sum(axis=1, dtype=np.uint64)
