"""The ellipsoid in which the local model is trusted, and the moves that it allows."""

from __future__ import annotations

import numpy as np

from asktell_pso._models.numerics import squared_lengths
from asktell_pso._models.sqp import Walls
from asktell_pso.swarm import Stateful
from asktell_pso.variants._interface import Context, Geometry

MAX_DIMENSION = 100
LEAST_LEVELS = 8
"""Shorter grids are held still, like choices."""
SMOOTH_LEVELS = 50
"""A grid this fine is as good as continuous."""
PROBE_LENGTH = 0.5
ROUNDINGS = 100


def numeric_axes(geometry: Geometry, least_levels: int = LEAST_LEVELS) -> np.ndarray:
    """A mask of the floats, and of the ordered grids with at least this many levels."""
    return ((geometry.levels == 0) | (geometry.levels >= least_levels)) & ~geometry.unordered


class TrustRegion(Stateful):
    """Steps are offsets from the centre, in coordinates where the region is the unit ball.

    They move floats and long grids. Choices, short grids and inactive parameters stay as they are.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self._numeric = numeric_axes(context.geometry)
        self._smooth = numeric_axes(context.geometry, SMOOTH_LEVELS)
        self.is_smooth = False
        """Whether steps move only the axes that need no rounding."""
        self.centre, self.radius = np.empty(0), 1.0
        self.axes = np.empty(0, dtype=np.int64)
        """The cube's axes that steps move."""
        self.forbidden = np.empty((0, 0))
        """Orthonormal directions along `axes` in which the required equalities allow no move."""
        self.log_shape = self.shape = self.inverse_shape = np.empty((0, 0))

    @property
    def smooth_axes(self) -> int:
        """How many axes need no rounding; 0 if they are too many for a local model."""
        return count if (count := int(self._smooth.sum())) <= MAX_DIMENSION else 0

    @property
    def cells(self) -> np.ndarray:
        """The width of a grid's cell on each of `axes`; 0 for a float."""
        levels = self._context.geometry.levels[self.axes]
        return (levels > 0) * 2 / np.maximum(levels, 1)

    @property
    def frozen(self) -> np.ndarray:
        """Which of `axes` have cells too wide for a step to leave."""
        return self.cells > 2 * self.radius

    def move_to(self, point: np.ndarray, *, smooth: bool = False) -> None:
        if len(self.centre) and smooth == self.is_smooth and self.reaches(point[None])[0]:
            self.centre, self.forbidden = point, self._forbidden_at(point)
        else:
            self.place(point, self.radius, smooth=smooth)

    def place(self, centre: np.ndarray, radius: float, *, smooth: bool = False) -> None:
        """Start afresh, as a ball."""
        snap, self.is_smooth = self._context.geometry.snap, smooth
        numeric = np.flatnonzero(self._smooth if smooth else self._numeric)
        self.centre, self.radius = self._repaired(snap(centre[None]))[0], radius
        moved = np.tile(self.centre, (len(numeric), 1))
        moved[range(len(numeric)), numeric] = np.where(self.centre[numeric] > 0, -1.0, 1.0)
        self.axes = numeric[snap(moved)[range(len(numeric)), numeric] != self.centre[numeric]]
        self.forbidden = self._forbidden_at(self.centre)
        self.log_shape = np.zeros((len(self.axes), len(self.axes)))
        self.shape = self.inverse_shape = np.eye(len(self.axes))

    def reshape(self, hessian: np.ndarray) -> None:
        """Lengthen the region a little where `hessian`, a curvature by step, is low."""
        curvatures, axes = np.linalg.eigh(self.inverse_shape @ hessian @ self.inverse_shape)
        curvatures = np.abs(curvatures)
        floor = max(1e-2 * self.radius, 1e-6 * curvatures.max())
        logs = np.log(curvatures + floor)
        wanted = (axes * (logs.mean() - logs) / 2) @ axes.T  # the shape of the contours
        self.log_shape = self.log_shape + (wanted - self.log_shape) / (len(logs) + 1)
        logs, axes = np.linalg.eigh(self.log_shape)
        self.shape, self.inverse_shape = ((axes * np.exp(s * logs)) @ axes.T for s in (1, -1))

    def reaches(self, points: np.ndarray) -> np.ndarray:
        """Which points differ from the centre only on the axes that steps move."""
        if len(self.axes) == len(self.centre):
            return np.ones(len(points), dtype=bool)
        return ~np.delete(points != self.centre, self.axes, axis=1).any(axis=1)

    def steps_to(self, points: np.ndarray) -> np.ndarray:
        # An equality that is curved in the cube is flattened, so models take in its curvature.
        offsets = (points - self.centre)[:, self.axes]
        offsets -= offsets @ self.forbidden.T @ self.forbidden
        return offsets @ self.inverse_shape / self.radius

    def points_at(self, steps: np.ndarray) -> np.ndarray:
        """The points that would be asked for these steps."""
        points = np.tile(self.centre, (len(steps), 1))
        points[:, self.axes] += self.radius * steps @ self.shape
        on_wall = np.abs(points) > 1 - 1e-9 * self.radius
        return self._context.geometry.snap(np.where(on_wall, np.sign(points), points))

    def walls(self) -> Walls:
        centre = self.centre[self.axes]
        distances = np.concatenate((1 - centre, 1 + centre)) / self.radius
        return Walls(np.concatenate((self.shape, -self.shape)), distances)

    def subspace(self, held: np.ndarray, step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """An origin and a basis for the steps that keep the required equalities, and that move
        the `held` axes just as `step` does."""
        if not (held.any() or len(self.forbidden)):
            return np.zeros(len(step)), np.eye(len(step))
        rows = np.concatenate((np.eye(len(step))[held], self.forbidden)) @ self.shape
        targets = np.append(self.shape[held] @ step, np.zeros(len(self.forbidden)))
        left, singular, right = np.linalg.svd(rows)
        rank = np.count_nonzero(singular > 1e-10 * singular[0])
        return (targets @ left[:, :rank] / singular[:rank]) @ right[:rank], right[rank:].T

    def draws(self, count: int) -> np.ndarray:
        n = len(self.axes)
        return self.points_at(self._context.rng.normal(size=(count, n)) / np.sqrt(4 * n + 1))

    def roundings(self, step: np.ndarray) -> np.ndarray:
        """Points of the grids around the end of `step`. The nearest comes first."""
        count, widths = ROUNDINGS, self.cells * ~self.frozen
        moves = self._context.rng.uniform(-1.2, 1.2, (count, len(step))) * widths
        moves *= np.linspace(0, 1, count)[:, None]
        points = self.points_at(step + moves @ self.inverse_shape / self.radius)
        return self._repaired(points) if self.cells.all() else points

    def doubt(self, known: np.ndarray) -> float:
        """The error that curvature causes in a slope fitted to `known`, in the worst direction.

        One point at the full radius along each axis would make it 1.
        """
        return float(self._doubts(self.steps_to(known), self.frozen)[0].max(initial=0.0))

    def probe(self, known: np.ndarray, scale: float, allowed_doubt: float) -> np.ndarray | None:
        """The point that would best pin down the slopes, at this share of the radius.

        There is none if walls, grids or requirements bar every direction that is in doubt.
        """
        n, length = len(self.axes), PROBE_LENGTH
        steps = self.steps_to(known) / scale
        doubts, directions = self._doubts(steps, self.cells > 2 * scale * self.radius)
        # Moves along one axis are preferred, since they show its curvature alone.
        moves = np.concatenate((directions @ directions.T, directions.T[:2]))
        preference = np.tile(np.where(np.arange(len(moves)) < n, 2.0, 1.0), 2)
        moves = np.concatenate((moves, -moves))
        moves *= self._context.rng.uniform(0.8, 1.2, (len(moves), 1))
        points = self._repaired(self.points_at(scale * length * moves))
        moves, steps = self.steps_to(points) / (scale * length), steps / length
        squares = squared_lengths(moves)
        variances = squared_lengths(moves @ directions * doubts) / (squares + 0.01)
        gaps = (squares[:, None] + squared_lengths(steps) - 2 * moves @ steps.T).min(axis=1)
        worth = preference * variances * np.sqrt(gaps.clip(0, 1) * squares) * self.reaches(points)
        is_useful = worth.max() > 1e-6 and variances.max() > allowed_doubt**2
        return points[worth.argmax()] if is_useful else None

    def _doubts(self, steps: np.ndarray, held: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The principal doubts, the largest first, and their directions as columns."""
        squares = squared_lengths(steps)
        basis = self.subspace(held, np.zeros(len(self.axes)))[1]
        weighted = steps @ basis / np.sqrt(squares**2 + 1e-2 * squares + 1e-8)[:, None]
        precisions, directions = np.linalg.eigh(weighted.T @ weighted)
        return (np.abs(precisions) + 1e-6) ** -0.5, basis @ directions

    def _forbidden_at(self, point: np.ndarray) -> np.ndarray:
        requirements = self._context.requirements
        if requirements is None or not (rows := requirements.equalities(point)[:, self.axes]).any():
            return np.empty((0, len(self.axes)))
        _, singular, directions = np.linalg.svd(rows)
        return directions[: np.count_nonzero(singular > 1e-8 * singular[0])]

    def _repaired(self, points: np.ndarray) -> np.ndarray:
        requirements = self._context.requirements
        if requirements is None:
            return points
        return self._context.geometry.snap(requirements.repair(points))
