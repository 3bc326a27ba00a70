"""Moves, as functions of arrays. Those that take their random draws can be checked by hand."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

Factor = float | np.ndarray


def velocity_step(
    velocities: np.ndarray,
    positions: np.ndarray,
    own_best: np.ndarray,
    social_best: np.ndarray,
    inertia: Factor,
    own_pull: Factor,
    social_pull: Factor,
) -> np.ndarray:
    """w·v + c1·r1·(p - x) + c2·r2·(g - x), where the pulls are c1·r1 and c2·r2."""
    new = velocities * inertia
    term = own_best - positions
    term *= own_pull
    new += term
    term[...] = social_best  # spreading one row first is quicker than broadcasting a subtraction
    term -= positions
    term *= social_pull
    new += term
    return new


def draw_pulls(
    rng: np.random.Generator, shape: tuple[int, ...], c1: float, c2: float
) -> tuple[np.ndarray, np.ndarray]:
    """c1·r1 and c2·r2, with r uniform on [0, 1] and fresh for each coordinate."""
    draws = rng.random((2, *shape))
    if c1 == c2:
        draws *= c1
    else:
        draws[0] *= c1
        draws[1] *= c2
    return draws[0], draws[1]


def draw_others(rng: np.random.Generator, size: int, slots: np.ndarray, count: int) -> np.ndarray:
    """For each of `slots`, `count` other particles, all different: shape (count, len(slots))."""
    picks = rng.random((count, len(slots))) * np.arange(size - 1, size - 1 - count, -1)[:, None]
    picks = picks.astype(np.int64)
    # Each pick counts among the particles not picked before it, so it steps over those.
    for earlier in range(count - 2, -1, -1):
        later = picks[earlier + 1 :]
        later += later >= picks[earlier]
    picks += picks >= slots
    return picks


def binomial_mask(rng: np.random.Generator, shape: tuple[int, ...], rate: Factor) -> np.ndarray:
    """Which coordinates a trial takes from its mutant: each with chance `rate`, at least one."""
    mask = rng.random(shape) < rate
    mask[np.arange(shape[0]), rng.integers(shape[1], size=shape[0])] = True
    return mask


def exponential_mask(rng: np.random.Generator, shape: tuple[int, ...], rate: float) -> np.ndarray:
    """As `binomial_mask`, but one cyclic run of coordinates that goes on with chance `rate`."""
    count, dimension = shape
    length = rng.geometric(1.0 - rate, size=(count, 1)) if rate < 1.0 else dimension
    start = rng.integers(dimension, size=(count, 1))
    return (np.arange(dimension) - start) % dimension < length


def order_pulls(
    own_pull: np.ndarray, social_pull: np.ndarray, *, favour_own: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The two pulls, with the larger of each pair given to the favoured term."""
    larger, smaller = np.maximum(own_pull, social_pull), np.minimum(own_pull, social_pull)
    return (larger, smaller) if favour_own else (smaller, larger)


def constriction(phi: float) -> float:
    """Clerc and Kennedy's factor for the whole velocity, where phi = c1 + c2 is at least 4."""
    return 2.0 / abs(2.0 - phi - math.sqrt(phi * phi - 4.0 * phi))


def linear(schedule: float | tuple[float, float], progress: Any) -> Any:
    """A constant, or the point at `progress` on the way from a first to a last value."""
    if isinstance(schedule, tuple):
        return schedule[0] + (schedule[1] - schedule[0]) * progress
    return schedule
