"""Trust-region steps under limits, and the merit by which their results are judged."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from asktell_pso._models import sqp
from asktell_pso._models.numerics import new_rows
from asktell_pso._models.quadratic import Quadratics
from asktell_pso.variants._search.local.columns import Models
from asktell_pso.variants._search.local.trust_region import TrustRegion


class Step(NamedTuple):
    point: np.ndarray
    length: float
    """In radii."""
    gain: float
    """The fall in merit that the models predict; 0 if the step is not worth taking."""
    penalty: float
    """The loss that a violation is worth, for each unit of the cube that it lies past the limit."""
    hessian: np.ndarray
    """The Lagrangian's."""
    is_stuck: bool
    """Whether the centre is infeasible, and no step would do much about that."""


def merit(measured: np.ndarray, weights: np.ndarray) -> float:
    """The loss, which comes first in `measured`, plus the length of the weighted violations.

    Moving only through feasible points would stall on a curved limit.
    """
    if not np.isfinite(measured[0]):
        return np.inf
    excesses = measured[1 : len(weights) + 1]
    broken = np.flatnonzero((excesses > 0) & (weights[: len(excesses)] > 0))
    with np.errstate(over="ignore"):
        return float(measured[0] + np.hypot.reduce(excesses[broken] * weights[broken], initial=0.0))


def best_step(
    models: Models,
    region: TrustRegion,
    last_penalty: float,
    tried: np.ndarray,
) -> Step:
    """The best step by the models. It is found as if grids were continuous, and then rounded."""
    loss, limits, zero = models.loss, models.limits, np.zeros(len(region.axes))
    inner = sqp.tightened(limits, _least_margin(region))
    step, multipliers = _solve(loss, inner, region, region.frozen, zero)
    needed = 1.5 * _least_price(models, step, multipliers)
    needed *= models.loss_span / region.radius
    penalty = max(needed, (last_penalty + needed) / 2)

    def merits(steps: np.ndarray) -> np.ndarray:
        rises = models.loss_span * loss.raised(-loss.values).at_each(steps)[:, 0]
        return rises + penalty * region.radius * sqp.violation(limits.at_each(steps))

    on_grid = region.cells > 0
    if (on_grid & ~region.frozen).any():
        points = region.roundings(step)
        if on_grid.all():
            steps = np.vstack((zero, region.steps_to(points[new_rows(points, tried)])))
        else:
            # The floats can make up for a rounding, at the price that the multipliers give.
            steps = region.steps_to(points)
            lagrangian = loss.at_each(steps)[:, 0] + limits.at_each(steps) @ multipliers
            tries = (steps[0], steps[lagrangian.argmin()], zero)
            steps = np.array([_solve(loss, inner, region, on_grid, each)[0] for each in tries])
        step = steps[merits(steps).argmin()]

    point = region.points_at(step[None])
    step = region.steps_to(point)[0]
    here, there = merits(np.array([zero, step]))
    gain, length = here - there, float(np.linalg.norm(step))
    before, after = sqp.violation(limits.values), sqp.violation(limits.at(step))
    if before and not after:
        gain = max(gain, 1e-300)
    elif gain <= 1e-13 * abs(loss.values[0]) * models.loss_span or length < 1e-6:
        gain = 0.0
    if not _meets(limits, step):
        left = np.maximum(limits.at(step), 0.0)
        multipliers = penalty * region.radius / models.loss_span * left / after
    hessian = loss.hessians[0] + np.einsum("k,kij->ij", multipliers, limits.hessians)
    is_stuck = before > 1 and before - after < 0.05
    return Step(point[0], length, float(gain), float(penalty), hessian, bool(is_stuck))


def restoring_point(models: Models, region: TrustRegion) -> np.ndarray:
    """A point just inside the limits that the centre is past. So short a step is well modelled."""
    margin = 0.2 * sqp.violation(models.limits.values)
    origin, basis = region.subspace(region.cells > 0, np.zeros(len(region.axes)))
    inner = sqp.tightened(models.limits, float(margin) + _least_margin(region))
    step = sqp.normal_step(inner.along(origin, basis), region.walls().along(origin, basis))
    return region.points_at((basis @ step)[None])[0]


def _least_margin(region: TrustRegion) -> float:
    """Enough that rounding does not carry a point across a limit that is modelled exactly."""
    return 1e-9 + 1e-14 / region.radius


def _solve(
    loss: Quadratics, limits: Quadratics, region: TrustRegion, held: np.ndarray, step: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The best step that moves the `held` axes as `step` does, and its multipliers."""
    origin, basis = region.subspace(held, step)
    loss, limits = loss.along(origin, basis), limits.along(origin, basis)
    walls = region.walls().along(origin, basis)
    step = sqp.tangent_step(loss, limits, walls, sqp.normal_step(limits, walls))
    if not _meets(limits, step):
        return origin + basis @ step, np.zeros(len(limits.values))
    return origin + basis @ step, sqp.multipliers(loss, limits, walls, step)


def _meets(limits: Quadratics, step: np.ndarray) -> bool:
    return bool(sqp.violation(limits.at(step)) <= 1e-3 * np.linalg.norm(step) + 1e-8)


def _least_price(models: Models, step: np.ndarray, multipliers: np.ndarray) -> float:
    """The weight of a violation at which `step` pays, and breaking a limit does not."""
    loss, limits = models.loss, models.limits
    price = max(float(np.linalg.norm(multipliers)), 1e-3 if _meets(limits, step) else 1.0)
    before, after = sqp.violation(limits.values), sqp.violation(limits.at(step))
    if before > 1e-7 and after < 0.999 * before:
        return max(price, (loss.at(step) - loss.values)[0] / (before - after))
    return price
