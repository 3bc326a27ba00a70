"""Keeps a small discrete space from being asked twice for one point while others are untried."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from asktell_pso._space.combinations import MAX_COMBINATIONS, NO_KEY
from asktell_pso._space.cube import Cube
from asktell_pso._state import Stateful
from asktell_pso.swarm import walls

_NEIGHBOUR_DISTANCES = np.geomspace(0.02, 1.0, 64)[:, None]


class Untried(Stateful):
    """One bit for each fully discrete point. Where those are none or too many, it does nothing.

    Points on a continuous branch of a conditional space always count as untried.
    """

    def __init__(self, cube: Cube, rng: np.random.Generator) -> None:
        self._cube, self._rng = cube, rng
        self._count = cube.count_combinations(MAX_COMBINATIONS) or 0
        self.bits = np.zeros((self._count + 7) // 8, dtype=np.uint8)
        self.final = self.bits.copy()
        """The combinations that a cancel does not make untried again."""
        self.exhausted = False

    @property
    def active(self) -> bool:
        return bool(self._count) and not self.exhausted

    def mark(self, codes: np.ndarray) -> None:
        if self._count:
            _set(self.bits, self._cube.keys(codes))

    def settle(self, codes: np.ndarray) -> None:
        """Mark points that have a result."""
        if self._count:
            keys = self._cube.keys(codes)
            _set(self.bits, keys)
            _set(self.final, keys)

    def reopen(self, cancelled: np.ndarray, waiting: Callable[[], np.ndarray]) -> None:
        """Make cancelled points untried again, unless they have a result or are still `waiting`.

        That happens once to a point, or a caller who always cancels it would get no other.
        """
        if self._count:
            keys = np.setdiff1d(self._cube.keys(cancelled), self._cube.keys(waiting()))
            keys = keys[(keys != NO_KEY) & ~_is_set(self.final, keys)]
            np.bitwise_and.at(self.bits, keys >> 3, ~_bit(keys))
            _set(self.final, keys)
            self.exhausted = self.exhausted and not len(keys)

    def claim(self, codes: np.ndarray) -> np.ndarray:
        """Mark these points as tried, and return which of them were new."""
        keys = self._cube.keys(codes)
        new = keys == NO_KEY
        new[np.unique(keys, return_index=True)[1]] = True
        new &= ~_is_set(self.bits, keys)
        _set(self.bits, keys)
        return new

    def alternatives(self, point: np.ndarray) -> Iterator[np.ndarray]:
        """Untried points, those near `point` first. Each is marked as it is handed out."""
        if not self.active:
            return
        nearby = point + _NEIGHBOUR_DISTANCES * self._rng.normal(size=(64, len(point)))
        walls.reflect(nearby)
        yield from self._claim_each(nearby)
        keys = np.flatnonzero(np.unpackbits(self.bits, count=self._count, bitorder="little") == 0)
        self._rng.shuffle(keys)
        for first in range(0, len(keys), 256):
            codes = self._cube.from_keys(keys[first : first + 256])
            yield from self._claim_each(self._cube.encode(codes))
        if self._cube.levels.all():
            self.exhausted = True
        else:
            yield from self._claim_each(self._rng.uniform(-1.0, 1.0, (256, len(point))))

    def _claim_each(self, points: np.ndarray) -> Iterator[np.ndarray]:
        keys = self._cube.keys(self._cube.decode(points))
        for row in np.flatnonzero(~_is_set(self.bits, keys)):
            if not _is_set(self.bits, keys[row]):
                _set(self.bits, keys[row : row + 1])
                yield points[row]


def _is_set(bits: np.ndarray, keys: np.ndarray) -> np.ndarray:
    return (bits[keys >> 3] & _bit(keys) != 0) & (keys != NO_KEY)


def _set(bits: np.ndarray, keys: np.ndarray) -> None:
    keys = keys[keys != NO_KEY]
    np.bitwise_or.at(bits, keys >> 3, _bit(keys))


def _bit(keys: np.ndarray) -> np.ndarray:
    return (1 << (keys & 7)).astype(np.uint8)
