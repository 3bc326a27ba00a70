"""Moves points of the cube a short way, to where cheap constraints hold."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

Residuals = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""Gives the excesses that must be at most 0, and the gaps that must be 0, at each point."""

_STEPS = 48
# Constraints and walls that a point has run into are held for this many steps.
_MEMORY = 12
_PROBE, _MARGIN = 1e-7, 1e-11
_MAX_NUMBERS = 4_000_000


def project(
    points: np.ndarray, residuals: Residuals, axes: np.ndarray, levels: np.ndarray, rounding: float
) -> np.ndarray:
    """Gauss-Newton steps of least length along `axes`. A point that finds no way is left astray."""
    points = points.copy()
    excesses, gaps = residuals(points)
    rows = np.flatnonzero(~_met(excesses, gaps, rounding))
    width = max(points.shape[1], excesses.shape[1] + gaps.shape[1])
    chunk = max(1, _MAX_NUMBERS // ((len(axes) + 1) * width))
    for first in range(0, len(rows) if len(axes) else 0, chunk):
        some = rows[first : first + chunk]
        points[some] = _projected(points[some], residuals, axes, levels, rounding)
    return points


def _met(excesses: np.ndarray, gaps: np.ndarray, rounding: float) -> np.ndarray:
    return (excesses <= 0).all(axis=1) & (np.abs(gaps) <= rounding).all(axis=1)


def _projected(
    points: np.ndarray, residuals: Residuals, axes: np.ndarray, levels: np.ndarray, rounding: float
) -> np.ndarray:
    discrete = levels > 0
    probes = np.where(discrete, np.maximum(2 / np.maximum(levels, 2), _PROBE), _PROBE)
    rows = np.arange(len(points))
    on_grid = discrete.all()
    excesses, gaps = residuals(points)
    for step in range(_STEPS):
        if step % _MEMORY == 0:
            held = np.zeros(excesses.shape, dtype=bool)
            free = np.ones((len(rows), len(axes)), dtype=bool)
        held = (held & ~on_grid) | (excesses > 0)
        slopes = _slopes(points[rows], np.hstack((excesses, gaps)), residuals, axes, probes)
        # A count, such as of the shares above 0, has no slope. It changes only at the walls.
        here = points[np.ix_(rows, axes)]
        rises = slopes[:, : excesses.shape[1]] * np.where(here > 0, -probes, probes)[:, None]
        at_wall = ((np.abs(here) == 1) & ~discrete)[:, None]
        is_flat = ~np.where(at_wall, rises < 0, rises != 0).any(axis=2)
        would_break = (rises > 0) & (excesses[..., None] + rises > 0)
        free &= ~(is_flat[..., None] & would_break).any(axis=1)
        # Unequal weights keep the axes of a grid from all crossing to the next value at once.
        weights = free * np.where(
            discrete, 0.5 + 0.49 * np.cos((axes + 1) * (step + 2.0)) if step else 1.0, 1.0
        )
        if step % 3:  # where continuous axes can close a gap, the grid's rest
            can_close = (slopes[:, :, ~discrete] * free[:, None, ~discrete]).any(axis=2)
            is_open = np.hstack((excesses > 0, np.abs(gaps) > rounding))
            weights[np.ix_((can_close | ~is_open).all(axis=1), discrete)] = 0.0
        slopes *= weights[:, None] * np.hstack((held, np.ones(gaps.shape)))[..., None]
        sizes = np.abs(slopes[:, : excesses.shape[1]])
        margins = _MARGIN * sizes[..., ~discrete].sum(axis=2)
        margins = np.where(margins > 0, margins, (sizes * probes).max(axis=2) / 4)
        wanted = np.hstack((np.where(excesses > 0, excesses + margins, 0.0), gaps))
        moved = here - _shortest(slopes, wanted) * weights
        free &= np.abs(moved) <= 1.0
        points[np.ix_(rows, axes)] = moved.clip(-1.0, 1.0)
        has_jumped = (stuck := is_flat & (excesses > 0)).any(axis=1) & (not on_grid)
        if len(own := rows[has_jumped]):
            before = points[own]
            points[own] = _jumped(before, residuals, axes[~discrete], stuck[has_jumped])
            has_jumped[has_jumped] = (points[own] != before).any(axis=1)
        excesses, gaps = residuals(points[rows])
        left = ~_met(excesses, gaps, rounding)
        if step % _MEMORY == 0:  # no slope leads anywhere, as on a condition between choices
            left &= slopes.any(axis=(1, 2)) | has_jumped
        rows, excesses, gaps, held, free = (c[left] for c in (rows, excesses, gaps, held, free))
        if not len(rows):
            break
    return points


def _jumped(
    points: np.ndarray, residuals: Residuals, axes: np.ndarray, stuck: np.ndarray
) -> np.ndarray:
    """The points after the shortest move of one axis onto a wall that lowers `stuck` excesses."""
    moves = np.repeat(points[:, None], 2 * len(axes) + 1, axis=1)
    moves[:, 1 + np.arange(2 * len(axes)), np.tile(axes, 2)] = np.repeat([-1.0, 1.0], len(axes))
    excesses = residuals(moves.reshape(-1, points.shape[1]))[0].reshape(*moves.shape[:2], -1)
    sums = (excesses.clip(0) * stuck[:, None]).sum(axis=2)
    lengths = np.where(sums < sums[:, :1], np.abs(moves - points[:, None]).sum(axis=2), np.inf)
    return moves[np.arange(len(points)), lengths.argmin(axis=1)]


def _slopes(
    points: np.ndarray, here: np.ndarray, residuals: Residuals, axes: np.ndarray, probes: np.ndarray
) -> np.ndarray:
    """By differences toward the centre, with the shape (points, residuals, axes)."""
    steps = np.where(points[:, axes] > 0, -probes, probes)
    probed = np.repeat(points[:, None], len(axes), axis=1)
    probed[:, np.arange(len(axes)), axes] += steps
    there = np.hstack(residuals(probed.reshape(-1, points.shape[1])))
    rises = there.reshape(len(points), len(axes), -1) - here[:, None]
    return np.nan_to_num(rises / steps[..., None]).swapaxes(1, 2)


def _shortest(slopes: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """For each point, the shortest step that changes its residuals by `wanted`, or comes near."""
    lengths = np.linalg.norm(slopes, axis=2)
    lengths[lengths == 0] = np.inf
    normals = slopes / lengths[..., None]
    distances = np.nan_to_num(wanted / lengths).clip(-4.0, 4.0)[..., None]
    turned = normals.swapaxes(1, 2)
    if normals.shape[1] > normals.shape[2]:
        gram = turned @ normals + 1e-9 * np.eye(normals.shape[2])
        return np.linalg.solve(gram, turned @ distances)[..., 0]
    gram = normals @ turned + 1e-9 * np.eye(normals.shape[1])
    return (turned @ np.linalg.solve(gram, distances))[..., 0]
