"""Models of the loss and of each constraint around a centre, whatever form their results take.

A measured column gets a quadratic. Where results tell only their side of a boundary, as do a yes or
no, a value clipped at 0 and a failure, the boundary is modelled as a plane between them.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from asktell_pso._models.numerics import squared_lengths, typical_sizes
from asktell_pso._models.quadratic import Quadratics, fit_plane, fit_quadratics

# In units of the typical difference from the centre.
_OUTLIER = 1e8
# Results closer together than this share of their distance, or of the radius, count once.
_SPACING = 0.1
# How far steps keep from a plane that divides yes from no: at 1, as far as the nearest yes.
_PLANE_CAUTION = 0.8


class Models(NamedTuple):
    """Each model is divided by its span, so no unit of the user's is left in it."""

    loss: Quadratics
    limits: Quadratics
    """Only those that a step could meet."""
    loss_span: float
    spans: np.ndarray
    """For every constraint. It is infinite for a flat one, and 0 for a yes or no."""


def neighbour_count(dimension: int) -> int:
    return 6 * dimension + 10


def fitted_count(dimension: int) -> int:
    """How many results a quadratic is fitted to."""
    return min((dimension + 1) * (dimension + 4) // 2, neighbour_count(dimension))


def fit_models(
    centre: np.ndarray, steps: np.ndarray, table: np.ndarray, wariness: float = 0.0
) -> Models | None:
    """`table` has the loss and the excesses at each of `steps`, and `centre` those at no step.

    The boundary of the failures is bent inward by `wariness`, since its direction is a guess.
    """
    n = steps.shape[1]
    order = _spread_nearest(steps)
    steps, table = np.vstack((np.zeros(n), steps[order])), np.vstack((centre, table[order]))
    failed, squares = ~np.isfinite(table[:, 0]), squared_lengths(steps)
    near = np.flatnonzero(~failed)[: fitted_count(n) + 1]
    if len(near) < 2:
        return None
    near = near[squares[near] <= 1e6 * squares[near[: n + 1][-1]]]
    with np.errstate(over="ignore", invalid="ignore"):
        units = _units(table[near], n)
        models, is_verdict = _fit_columns(steps[near], table[near] / units)
    nearest = slice(neighbour_count(n))
    models = models.joined(_failure_boundary(steps[nearest], failed[nearest], wariness))

    spans = models.spans()
    spans[0] = spans[0] or 1.0
    spans[spans == 0] = np.inf
    models = models.divided(spans)
    reachable = 1 + np.flatnonzero((models.values > -3)[1:] & (spans < np.inf)[1:])
    spans = np.where(is_verdict, 0.0, spans[: len(units)] * units)
    return Models(models.take(slice(1)), models.take(reachable), float(spans[0]), spans[1:])


def _units(table: np.ndarray, n: int) -> np.ndarray:
    """How much each column varies about its first row, leaving out any penalties.

    Most results may lie on a boundary, so the furthest fall counts too. A fall is never a penalty.
    """
    rises = table - np.nan_to_num(table[0])
    falls = np.where(np.isfinite(rises), -rises, 0.0).max(axis=0)
    return np.maximum(typical_sizes(rises[: n + 1]), falls)


def _fit_columns(steps: np.ndarray, table: np.ndarray) -> tuple[Quadratics, np.ndarray]:
    """A model for each column, and which of them say only yes or no. The centre comes first."""
    exact, is_verdict = _exact_entries(table)
    whole = np.all(exact, axis=0)
    columns = np.where(whole, table, 0.0)
    models = fit_quadratics(columns[0], steps[1:], columns[1:])
    if not whole[0] and len(rows := 1 + np.flatnonzero(exact[1:, 0])):
        loss = fit_quadratics(table[0, :1], steps[rows], table[rows, :1])
        models = loss.joined(models.take(slice(1, None)))
    for column in 1 + np.flatnonzero((~whole & (table > 0).any(axis=0))[1:]):
        boundary = _boundary(steps, table[:, column], exact[:, column])
        models.values[column], models.gradients[column] = boundary
    return models, is_verdict


def _failure_boundary(steps: np.ndarray, failed: np.ndarray, wariness: float) -> Quadratics:
    """The plane between the failures and the results. It is flat if they are mixed together.

    It lies at the nearest results, since a failure is paid for and gives nothing.
    """
    n = steps.shape[1]
    boundary = Quadratics(np.zeros(1), np.zeros((1, n)), np.zeros((1, n, n)))
    if failed.any():
        sides = np.where(failed, 1.0, -1.0)
        value, gradient, miss = fit_plane(steps, sides, sides, ridge=1e-6)
        if miss < 0.5:
            boundary.values[0], boundary.gradients[0] = value + 1.0, gradient
            boundary.hessians[0] = wariness * np.linalg.norm(gradient) * np.eye(n)
    return boundary


def _spread_nearest(steps: np.ndarray) -> np.ndarray:
    """Rows from the nearest on, without those that lie next to a nearer one or to the centre.

    A cluster from an earlier descent would fill the model with detail far below its own scale.
    """
    squares = squared_lengths(steps)
    order = np.argsort(squares, kind="stable")
    steps, squares = steps[order], squares[order]
    least = _SPACING**2 * np.maximum(squares, 1.0)
    crowded = steps @ (2 * steps.T) - squares > (squares - least)[:, None]
    return order[(crowded.argmax(axis=1) == np.arange(len(order))) & (squares > least)]


def _exact_entries(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Which entries are true measurements, and which columns say only yes or no.

    Users often tell a fixed penalty where they could not measure. It shows as an outlier, or as a
    tie for the highest.
    """
    exact = np.abs(table - np.nan_to_num(table[0])) < _OUTLIER
    numbers = np.where(exact, table, np.nan)
    least, most = np.fmin.reduce(numbers), np.fmax.reduce(numbers)
    at_least, at_most = numbers == least, numbers == most
    ties, met = at_least.sum(axis=0), (numbers <= 0).sum(axis=0)
    is_clipped = (least <= 0) & (most > 0) & (2 * ties > met) & ((ties > 1) | (least == 0))
    is_verdict = (at_least | at_most | ~exact).all(axis=0) & (len(table) > 2)
    is_clipped[0] = is_verdict[0] = False
    is_penalty = at_most & ~at_least & ~at_most[0] & (at_most.sum(axis=0) > 2)
    is_penalty &= (table[:, 1:] > 0).any(axis=1, keepdims=True) & (most - table[0] > 1)
    return exact & ~(at_least & is_clipped) & ~is_penalty & ~is_verdict, is_verdict


def _boundary(
    steps: np.ndarray, excesses: np.ndarray, exact: np.ndarray
) -> tuple[float, np.ndarray]:
    """The value at the first step, which is the centre, and the gradient of a constraint."""
    told, sides = ~np.isnan(excesses), np.where(exact, 0.0, np.where(excesses > 0, 1.0, -1.0))
    if not exact.any() and (excesses[told] > 0).all():
        return 0.0, np.zeros(steps.shape[1])
    targets = np.where(exact, excesses, 0.0) if exact.any() else sides
    value, gradient, _ = fit_plane(steps[told], targets[told], sides[told])
    if exact[0]:
        return excesses[0], gradient
    if not exact.any():
        return value + _PLANE_CAUTION, gradient
    return (min(value, 0.0) if excesses[0] <= 0 else value), gradient
