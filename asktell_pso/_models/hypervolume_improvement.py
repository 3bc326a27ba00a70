"""The expected improvement in hypervolume, for objectives that are predicted independently."""

from __future__ import annotations

import numpy as np

from asktell_pso._models.hypervolume import OpenRegion
from asktell_pso._models.pareto import dominated, nondominated

_MAX_EXACT_OBJECTIVES = 3
_LEVELS, _DRAWN_CELLS, _CELLS = 32, 1500, 500


class HypervolumeImprovement:
    """Weighs what predictions add to `front`, in the window between `floor` and `reference`.

    With up to three objectives the open part of the window is cut into boxes, and the result is
    exact. With more there would be too many. A sample of the open cells of a grid then stands in
    for them, and the result is good only for ranking.
    """

    def __init__(
        self, front: np.ndarray, floor: np.ndarray, reference: np.ndarray, rng: np.random.Generator
    ) -> None:
        front = np.maximum(front[(front < reference).all(axis=1)], floor)
        if len(reference) <= _MAX_EXACT_OBJECTIVES or not len(front):
            lower, upper = _open_boxes(front[nondominated(front)], reference)
        else:
            lower, upper = _open_cells(front, reference, rng)
        corners = np.maximum(np.concatenate((lower, upper)), floor)
        # Boxes share most of their coordinates, so each distinct one is worked out once.
        self._levels = [np.unique(column, return_inverse=True) for column in corners.T]

    def log_expected(self, means: np.ndarray, deviations: np.ndarray) -> np.ndarray:
        """For each row of `means` and `deviations`, which have a column for each objective."""
        volumes = np.ones(1)
        for (levels, places), mean, deviation in zip(
            self._levels, means.T, deviations.T, strict=True
        ):
            covered = deviation * _expected_excess((levels[:, None] - mean) / deviation)
            lower, upper = places.reshape(2, -1)
            volumes = volumes * (covered[upper] - covered[lower])
        return np.log(np.maximum(volumes.sum(axis=0), 1e-300))


def _expected_excess(z: np.ndarray) -> np.ndarray:
    """The mean of max(0, z - x) for a standard normal x."""
    from scipy.special import ndtr

    z = np.maximum(z, -12.0)
    return z * ndtr(z) + np.exp(np.minimum(z, 12.0) ** 2 / -2) / np.sqrt(2 * np.pi)


def _open_boxes(front: np.ndarray, reference: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if len(reference) == 2:
        first, second = front[np.argsort(front[:, 0], kind="stable")].T
        lower = np.column_stack((np.append(-np.inf, first), np.full(len(front) + 1, -np.inf)))
        return lower, np.column_stack(
            (np.append(first, reference[0]), np.append(reference[1], second))
        )
    region = OpenRegion(reference)
    for row in front:
        region.exclude(row)
    return region.lower, region.upper


def _open_cells(
    front: np.ndarray, reference: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    ideal = front.min(axis=0)
    widths = (reference - ideal) / _LEVELS
    levels = rng.integers(1, _LEVELS + 1, size=(_DRAWN_CELLS, len(reference)))
    levels = levels[~dominated(ideal + (levels - 0.5) * widths, by=front)]
    # The higher a cell lies, the likelier it is that a new result covers it.
    levels = levels[np.argsort(-np.log(levels).sum(axis=1), kind="stable")[:_CELLS]]
    return ideal + (levels - 1) * widths, ideal + levels * widths
