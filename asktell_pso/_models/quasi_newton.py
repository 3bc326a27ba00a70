"""The local model for many parameters: a plane for each column, and a BFGS curvature.

A Jacobian has a row for the loss and one for each limit.
"""

from __future__ import annotations

import numpy as np

from asktell_pso._models.numerics import nonnegative_solution, squared_lengths

MAX_LIMITS = 500
"""A step heeds this many of the limits that are nearest to being broken."""
_RIDGE = 1e-3
"""Lets limits that contradict each other all give way a little."""


def secant_update(jacobian: np.ndarray, step: np.ndarray, change: np.ndarray) -> np.ndarray:
    """The nearest Jacobian that explains `change`, and has the same zeros (Schubert's update)."""
    directions = (jacobian != 0) * step
    misses = np.nan_to_num(change - jacobian @ step, posinf=0.0, neginf=0.0)
    squares = squared_lengths(directions)
    # A row whose own axes have hardly moved would blame them for any rounding.
    return jacobian + directions * (misses / (squares + 1e-8 * (step @ step) + 1e-300))[:, None]


def bfgs(steps: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """The Hessian that explains how the gradient turned over each step, the oldest first."""
    sizes = np.sqrt(squared_lengths(turns) / squared_lengths(steps))
    hessian = np.eye(steps.shape[1]) * sizes[-1]
    for step, turn in zip(steps, turns, strict=True):
        expected = hessian @ step
        bend, found = step @ expected, step @ turn
        # Powell's damping keeps the Hessian positive definite.
        share = 1.0 if found >= 0.02 * bend else 0.8 * bend / (bend - found)
        damped = share * turn + (1 - share) * expected
        hessian += np.outer(damped, damped / (step @ damped)) - np.outer(expected, expected / bend)
    return hessian


def planned_step(
    excesses: np.ndarray,
    jacobian: np.ndarray,
    hessian: np.ndarray,
    centre: np.ndarray,
    free: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The step to the model's least loss within its limits and the cube, and their multipliers.

    Only the `free` axes move. One that meets a wall is held there.
    """
    from scipy.linalg import cholesky, solve_triangular

    slopes = np.sqrt(squared_lengths(jacobian[1:]))
    rows = np.flatnonzero((slopes > 0) & np.isfinite(excesses))
    rows = rows[np.argsort(-excesses[rows] / slopes[rows], kind="stable")[:MAX_LIMITS]]
    step, multipliers, free = np.zeros(len(centre)), np.zeros(len(excesses)), free.copy()
    for _ in range(5):
        step[free] = 0.0
        # In the coordinates of the Hessian's root this is a projection, whose dual is simple.
        root = cholesky(hessian[np.ix_(free, free)], lower=True)
        wanted = -solve_triangular(root, (jacobian[0] + hessian @ step)[free], lower=True)
        if len(rows):
            normals = solve_triangular(root, jacobian[1 + rows][:, free].T, lower=True)
            units = np.sqrt(squared_lengths(normals.T)) + 1e-9 * np.abs(normals).max() + 1e-300
            gaps = (excesses[rows] + jacobian[1 + rows] @ step) / units
            system = np.vstack((normals / units, _RIDGE * np.eye(len(rows))))
            multipliers[rows] = (
                nonnegative_solution(system, np.append(wanted, gaps / _RIDGE)) / units
            )
            wanted -= normals @ multipliers[rows]
        step[free] = solve_triangular(root.T, wanted)
        stray = free & (np.abs(centre + step) > 1)
        step, free = (centre + step).clip(-1.0, 1.0) - centre, free & ~stray
        if not (stray.any() and free.any()):
            break
    return step, multipliers
