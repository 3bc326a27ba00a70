"""The step of sequential quadratic programming: the best that the models allow within reach.

Steps are in units of the trust region, a ball of radius 1, and each model should be divided by its
span. As in Byrd and Omojokun's method, a normal step first lowers the violation, and a tangent step
then lowers the loss without raising the violation again.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from asktell_pso._models.numerics import nonnegative_solution, squared_lengths
from asktell_pso._models.quadratic import Quadratics

# The normal step leaves the rest of the radius to the tangent step.
_NORMAL_RADIUS = 0.8
_ITERATIONS = 30
_DAMPINGS = np.append(np.geomspace(1e-9, 1e4, 80), 1e12)[:, None]


class Walls(NamedTuple):
    """Linear limits that no step may break: `normals @ step <= distances`."""

    normals: np.ndarray
    distances: np.ndarray

    def along(self, origin: np.ndarray, basis: np.ndarray) -> Walls:
        """Those that y can reach, where the step is `origin + basis @ y`."""
        normals, distances = self.normals @ basis, self.distances - self.normals @ origin
        lengths = np.linalg.norm(normals, axis=1)
        near = (distances < lengths) & (lengths > 1e-9 * lengths.max(initial=0.0))
        return Walls(normals[near] / lengths[near, None], distances[near] / lengths[near])


def violation(excesses: np.ndarray) -> np.ndarray:
    return np.linalg.norm(np.maximum(excesses, 0.0), axis=-1)


def tightened(limits: Quadratics, margin: float) -> Quadratics:
    """The limits moved inward by `margin`, but never so far that two which face each other meet."""
    lengths = np.linalg.norm(limits.gradients, axis=1, keepdims=True)
    normals = limits.gradients / (lengths + 1e-300)
    facing = normals @ normals.T < 1e-9 - 1
    widths = np.where(facing, -limits.values[:, None] - limits.values, np.inf)
    return limits.raised(np.clip(0.4 * widths.min(axis=1, initial=np.inf), 0.0, margin))


def newton_step(loss: Quadratics) -> np.ndarray:
    """The least damped Newton step within the ball, for when no limit is in the way."""
    curvatures, axes = np.linalg.eigh(loss.hessians[0])
    along = loss.gradients[0] @ axes
    unit = np.sqrt(along @ along) + 1e-300
    steps = -along / (curvatures + max(0.0, -curvatures[0]) + _DAMPINGS * unit)
    return axes @ steps[(squared_lengths(steps) <= 1).argmax()]


def normal_step(limits: Quadratics, walls: Walls) -> np.ndarray:
    """A short step to the least violation."""
    start, first = np.zeros(limits.gradients.shape[1]), float(violation(limits.values))
    if first < 1e-12 or not len(start):
        return start
    unit = max(first, 1.0)

    def squares(step: np.ndarray) -> tuple[float, np.ndarray]:
        over = np.maximum(limits.at(step), 0.0)
        return over @ over / (2 * unit), over @ limits.slopes(step) / unit

    precision = 1e-12 * min(first, 1.0) ** 2
    step = _minimize(squares, start, limits.take(slice(0)), walls, _NORMAL_RADIUS, precision)
    return step if violation(limits.at(step)) < first else start


def tangent_step(
    loss: Quadratics, limits: Quadratics, walls: Walls, start: np.ndarray
) -> np.ndarray:
    """The step to the least loss that violates no limit more than the normal step `start` does."""
    if not len(start):
        return start
    left = np.maximum(limits.at(start), 0.0)
    if violation(left) > 1e-4 * violation(limits.values):
        limits = limits.raised(-left * (1 + 1e-6))
    gradient, hessian = loss.gradients[0], loss.hessians[0]

    def rise(step: np.ndarray) -> tuple[float, np.ndarray]:
        bent = hessian @ step
        return (gradient + bent / 2) @ step, gradient + bent

    step = _minimize(rise, start, limits, walls, 1.0, 1e-10)
    allowed = violation(limits.at(start)) + 1e-3 * np.linalg.norm(step)
    return step if violation(limits.at(step)) <= allowed else start


def multipliers(loss: Quadratics, limits: Quadratics, walls: Walls, step: np.ndarray) -> np.ndarray:
    """Each limit's Lagrange multiplier at the end of `step`."""
    found, active = np.zeros(len(limits.values)), np.flatnonzero(limits.at(step) > -1e-6)
    if len(active) and len(step):
        touched = walls.normals[walls.normals @ step > walls.distances - 1e-6]
        rim = step[None][: int(step @ step > 0.99)]
        normals = np.concatenate((limits.slopes(step)[active], touched, rim))
        # A ridge keeps them finite where limits are nearly parallel.
        system = np.concatenate((normals.T, 1e-4 * np.eye(len(normals))))
        pull = np.append(-loss.slopes(step)[0], np.zeros(len(normals)))
        found[active] = nonnegative_solution(system, pull)[: len(active)]
    return found


def _minimize(
    function: Callable[[np.ndarray], tuple[float, np.ndarray]],
    start: np.ndarray,
    limits: Quadratics,
    walls: Walls,
    radius: float,
    precision: float,
) -> np.ndarray:
    from scipy.optimize import minimize

    def room(step: np.ndarray) -> np.ndarray:
        to_walls = walls.distances - walls.normals @ step
        return np.concatenate((-limits.at(step), to_walls, [radius**2 - step @ step]))

    def slopes(step: np.ndarray) -> np.ndarray:
        return -np.concatenate((limits.slopes(step), walls.normals, 2 * step[None]))

    step = minimize(
        function,
        start,
        jac=True,
        method="SLSQP",
        constraints={"type": "ineq", "fun": room, "jac": slopes},
        options={"maxiter": _ITERATIONS, "ftol": precision},
    ).x
    if not np.isfinite(step).all():
        return start
    return step * radius / max(np.linalg.norm(step), radius)
