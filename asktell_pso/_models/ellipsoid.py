"""The region that a set of points fills, as a frame in which to measure distances among them."""

from __future__ import annotations

import numpy as np

from asktell_pso._models.numerics import squared_lengths, typical

MAX_ROTATING_DIMENSION = 60


class Ellipsoid:
    """It holds three quarters of the points, and is about one of `cells` wide or more."""

    def __init__(self, points: np.ndarray, cells: np.ndarray) -> None:
        count, dimension = points.shape
        self._centre = np.median(points, axis=0)
        offsets = points - self._centre
        radii = squared_lengths(offsets)
        # Few points say little about a shape.
        roundness = max(1e-10, 1 - count / (4 * dimension))
        self._axes = None
        for _ in range(3):
            # Distant points are drawn in, so that a few of them do not decide the shape.
            middle = typical(radii) or radii.max() or 1.0
            drawn_in = offsets * np.sqrt(middle / np.maximum(radii, middle) / count)[:, None]
            if dimension <= MAX_ROTATING_DIMENSION:
                variances, self._axes = np.linalg.eigh(
                    drawn_in.T @ drawn_in + np.diag(cells**2 / 8)
                )
            else:
                variances = (drawn_in**2).sum(axis=0) + cells**2 / 8
            variances = (1 - roundness) * np.abs(variances) + roundness * variances.mean()
            self._widths = np.sqrt(variances + 1e-100)
            radii = squared_lengths(self.to_ball(points))
        self._widths *= np.sqrt(np.sort(radii)[3 * count // 4] or 1.0)

    def to_ball(self, points: np.ndarray) -> np.ndarray:
        """Coordinates in which the ellipsoid is the unit ball."""
        offsets = points - self._centre
        return (offsets if self._axes is None else offsets @ self._axes) / self._widths

    def steps(self, rng: np.random.Generator, lengths: np.ndarray) -> np.ndarray:
        """Steps in random directions, about `lengths` radii long."""
        draws = rng.normal(size=(len(lengths), len(self._widths))) * lengths[:, None]
        draws *= self._widths / np.sqrt(len(self._widths))
        return draws if self._axes is None else draws @ self._axes.T
