"""The volume that a front dominates, and the region that it leaves open.

The boxes are those of Lacour, Klamroth & Fonseca (2017), A box decomposition algorithm to compute
the hypervolume indicator. Computers & Operations Research 79, 347-360.
"""

from __future__ import annotations

import math

import numpy as np

from asktell_pso._models.pareto import dominated, nondominated

# Boxes multiply with the number of objectives. Past this many, a volume is estimated.
_MAX_BOXES = 20_000
_SAMPLES = 65_536


def hypervolume(losses: np.ndarray, reference: np.ndarray) -> float:
    """The volume below `reference` that the rows of `losses` dominate.

    It is exact for up to three objectives, and for small fronts of more. Otherwise it is an
    estimate, always the same one, that is off by at most about 0.2% of the box around the front.
    """
    losses = losses[(losses < reference).all(axis=1)]
    if not len(losses):
        return 0.0
    if np.isinf(losses).any() or np.isinf(reference).any():
        return math.inf
    front = np.unique(losses[nondominated(losses)], axis=0)
    if len(reference) == 2:
        return float(np.diff(front[:, 0], append=reference[0]) @ (reference[1] - front[:, 1]))
    region, volume, boxes = OpenRegion(reference), 0.0, 0
    for row in front:
        region.exclude(row)
        # Rows come in the order of the first loss, so no later one can reach these boxes.
        lower, upper = region.remove_below(row[0])
        volume += (reference[0] - upper[:, 0]) @ (upper - lower)[:, 1:].prod(axis=1)
        boxes += len(upper)
        if boxes > _MAX_BOXES and len(reference) > 3:
            return _estimate(front, reference)
    return float(volume)


def contributions(front: np.ndarray) -> np.ndarray:
    """Roughly the volume that each row alone dominates, for distinct rows scaled to span 0 to 1.

    With two objectives it is exact, but for the ends, which count as much as their neighbours.
    With more it is the cube of the row's least lead over any other.
    """
    count, objectives = front.shape
    if count < 3:
        return np.ones(count)
    if objectives == 2:
        order, volumes = np.argsort(front[:, 0], kind="stable"), np.empty(count)
        steps = np.diff(front[order], axis=0)
        inner = -steps[1:, 0] * steps[:-1, 1]
        volumes[order] = np.concatenate((inner[:1], inner, inner[-1:]))
        return volumes
    leads = np.where(np.eye(count, dtype=bool), np.float32(np.inf), np.float32(0))
    for column in front.T.astype(np.float32):
        np.maximum(leads, column - column[:, None], out=leads)
    return leads.min(axis=1).astype(float) ** 3


class OpenRegion:
    """What lies below a reference point and is not yet dominated, as disjoint boxes."""

    def __init__(self, reference: np.ndarray) -> None:
        self._diagonal = np.eye(len(reference), dtype=bool)
        self.upper = np.array([reference], dtype=float)
        """Each box's upper corner."""
        self._supports = np.full((1, *self._diagonal.shape), -np.inf)
        """For each corner and objective, the row that bounds it there, less that coordinate."""

    @property
    def lower(self) -> np.ndarray:
        """Each box's lower corner, which may be infinitely low."""
        return self._lower(self._supports)

    def exclude(self, row: np.ndarray) -> None:
        """Take out what `row` dominates."""
        cut = (row < self.upper).all(axis=1)
        upper, supports = self.upper[cut], self._supports[cut]
        corners, axes = (row >= supports.max(axis=1)).nonzero()
        lowered = self._diagonal[axes]
        supports = supports[corners]
        supports[lowered] = np.where(lowered, -np.inf, row)
        self.upper = np.concatenate((self.upper[~cut], np.where(lowered, row, upper[corners])))
        self._supports = np.concatenate((self._supports[~cut], supports))

    def remove_below(self, first_loss: float) -> tuple[np.ndarray, np.ndarray]:
        """Drop the boxes that end by `first_loss`, and return their lower and upper corners."""
        ended = self.upper[:, 0] <= first_loss
        corners = self._lower(self._supports[ended]), self.upper[ended]
        self.upper, self._supports = self.upper[~ended], self._supports[~ended]
        return corners

    def _lower(self, supports: np.ndarray) -> np.ndarray:
        earlier = ~np.tri(len(self._diagonal), dtype=bool)
        return np.where(earlier, supports, -np.inf).max(axis=1)


def _estimate(front: np.ndarray, reference: np.ndarray) -> float:
    ideal = front.min(axis=0)
    samples = np.random.default_rng(0).uniform(ideal, reference, (_SAMPLES, len(reference)))
    return float((reference - ideal).prod() * dominated(samples, by=front).mean())
