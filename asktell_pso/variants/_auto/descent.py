"""Moves that the quadratic suggests: trust-region steps, and samples on its contours."""

from __future__ import annotations

import numpy as np

from asktell_pso._models.numerics import squared_lengths
from asktell_pso._models.quadratic import DISTANCE_POWER, Quadratic
from asktell_pso.swarm import Stateful, walls
from asktell_pso.variants._auto.archive import Archive
from asktell_pso.variants._auto.settings import DescentSettings
from asktell_pso.variants._interface import Context

_DAMPINGS = np.append(np.geomspace(1e-9, 1e4, 80), 1e12)[:, None]


class Descent(Stateful):
    """Moves the best point along its smooth axes, and leaves its other parameters as they are."""

    def __init__(self, context: Context, settings: DescentSettings) -> None:
        self._context, self._settings = context, settings
        levels, unordered = context.geometry.levels, context.geometry.unordered
        self._smooth = (levels == 0) | ((levels >= settings.smooth_levels) & ~unordered)
        self._smooth &= np.count_nonzero(self._smooth) <= settings.max_dimension
        self._dimension = int(np.count_nonzero(self._smooth))
        self.quadratic = Quadratic(self._dimension)
        self.radius = 1.0
        """The trust region's, in units of the quadratic's reach."""
        self.step_is_next = bool(context.rng.random() < 0.5)

    def refit(self, archive: Archive, rounds: int) -> bool:
        """Fit the quadratic around the best point, if enough results are comparable with it."""
        if not self._dimension:
            return False
        offsets = archive.points - archive.best
        usable = (archive.scores.real == 0) & ~offsets[:, ~self._smooth].any(axis=1)
        usable &= archive.doubts <= self._settings.max_doubt
        if np.count_nonzero(usable) < self._dimension + 2:
            return False
        for _ in range(rounds):
            self.quadratic.fit(offsets[usable][:, self._smooth], archive.scores.imag[usable])
        return True

    def frame(self) -> np.ndarray | None:
        """The quadratic's frame, if it spans the whole cube."""
        return self.quadratic.frame() if self._smooth.all() else None

    def propose(self, archive: Archive, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Steps and contour samples in equal shares, and which are which. The steps come first."""
        best, frame = archive.best, self.quadratic.frame()
        goal = self._step(best, self.radius)
        points, is_step = self._contour_samples(goal, count), np.zeros(count, dtype=bool)
        taken = np.concatenate((archive.points, self._context.pending()))
        for row in range(min(count, 2 * len(self._settings.radius_factors))):
            if self.step_is_next:
                factor = self._settings.radius_factors[np.count_nonzero(is_step)]
                step = goal if factor == 1 else self._step(best, factor * self.radius)
                offsets = np.concatenate((best[None], taken, points[is_step])) - step
                distances = squared_lengths(offsets[:, self._smooth] @ frame)
                # A step that lands next to a known point would teach nothing.
                if distances.min() > 0.04 * distances[0]:
                    points[row], is_step[row] = step, True
            self.step_is_next = not is_step[row]
        order = np.argsort(~is_step, kind="stable")
        return points[order], is_step[order]

    def _contour_samples(self, centre: np.ndarray, count: int) -> np.ndarray:
        draws = self._context.rng.normal(size=(count, self._dimension))
        draws *= self._settings.contour_share * self.quadratic.contour / np.sqrt(self._dimension)
        points = np.tile(centre, (count, 1))
        points[:, self._smooth] += draws @ self.quadratic.frame(-0.5)
        walls.reflect(points)
        return points

    def judge_step(self, improved: bool) -> None:
        settings = self._settings
        radius = self.radius * (settings.growth if improved else settings.shrinkage)
        self.radius = min(max(radius, settings.radii[0]), settings.radii[1])
        self.step_is_next |= improved

    def _step(self, best: np.ndarray, radius: float) -> np.ndarray:
        """The model's least point within `radius`. Axes that meet a wall are held there."""
        model, centre = self.quadratic, best[self._smooth]
        metric, radius = model.frame(2 * DISTANCE_POWER), radius * model.reach
        step = _trust_region(model.gradient, model.hessian, metric, radius)
        free = np.ones(len(centre), dtype=bool)
        for _ in range(3):
            stray = free & (np.abs(centre + step) > 1.0)
            free &= ~stray
            if not stray.any() or not free.any():
                break
            step = np.clip(centre + step, -1.0, 1.0) - centre
            block = np.ix_(free, free)
            slope = (model.gradient + model.hessian[:, ~free] @ step[~free])[free]
            step[free] = _trust_region(slope, model.hessian[block], metric[block], radius)
        point = best.copy()
        point[self._smooth] = np.clip(centre + step, -1.0, 1.0)
        return point


def _trust_region(
    slope: np.ndarray, hessian: np.ndarray, metric: np.ndarray, radius: float
) -> np.ndarray:
    """The least damped Newton step whose length in `metric` is within `radius`."""
    from scipy.linalg.lapack import dsygv

    curvatures, axes, failed = dsygv(hessian, metric)
    if failed:
        raise np.linalg.LinAlgError("The frame is singular.")
    along = slope @ axes
    unit = np.sqrt(along @ along) / radius + 1e-300
    steps = -along / (curvatures + max(0.0, -curvatures[0]) + _DAMPINGS * unit)
    return axes @ steps[(squared_lengths(steps) <= radius**2).argmax()]
