"""The expected improvement in hypervolume, for objectives that are predicted independently."""

from __future__ import annotations

import numpy as np

from asktell_pso._models.hypervolume import OpenRegion
from asktell_pso._models.pareto import nondominated

_MAX_EXACT_OBJECTIVES = 3


class HypervolumeImprovement:
    """Weighs what predictions add to `front`, in the window between `floor` and `reference`.

    With up to three objectives the open part of the window is cut into boxes, and the result is
    exact. With more there would be too many. Then each of `rays`, drawn from the reference to the
    front, gives one open box, and the most that a prediction covers of any one of them counts.
    """

    def __init__(
        self, front: np.ndarray, floor: np.ndarray, reference: np.ndarray, rays: np.ndarray
    ) -> None:
        front = np.maximum(front[(front < reference).all(axis=1)], floor)
        self._is_exact = len(reference) <= _MAX_EXACT_OBJECTIVES or not len(front)
        if self._is_exact:
            lower, upper = _open_boxes(front[nondominated(front)], reference)
        else:
            upper = _ends_of_rays(front, reference, rays * (reference - floor))
            lower = np.full(upper.shape, -np.inf)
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
        volume = volumes.sum(axis=0) if self._is_exact else volumes.max(axis=0)
        return np.log(np.maximum(volume, 1e-300))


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


def _ends_of_rays(front: np.ndarray, reference: np.ndarray, rays: np.ndarray) -> np.ndarray:
    """Where each ray, going down from `reference`, leaves what the front dominates."""
    lengths = np.full((len(front), len(rays)), np.inf)
    for depths, slopes in zip((reference - front).T, rays.T, strict=True):
        np.minimum(lengths, depths[:, None] / slopes, out=lengths)
    return reference - lengths.max(axis=0)[:, None] * rays
