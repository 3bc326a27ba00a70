"""Steps of sequential quadratic programming from the front, with one objective as their loss.

The other objectives count as constraints, held at the values of a gap in the front (the epsilon-
constraint method). So a step lands on the front where the models are right, and on the edges of
the study's own constraints where the front lies there.
"""

from __future__ import annotations

import numpy as np

from asktell_pso._models import pareto, sqp
from asktell_pso._models.numerics import squared_lengths
from asktell_pso.variants._auto import steps
from asktell_pso.variants._auto.settings import Settings
from asktell_pso.variants._auto.surrogates import fit_surrogates
from asktell_pso.variants._auto.trust_region import TrustRegion
from asktell_pso.variants._front_archive import FrontArchive
from asktell_pso.variants._interface import Context


class FrontDescent:
    """It keeps nothing between steps: each draws its own start, goal, radius and margin."""

    def __init__(self, context: Context, settings: Settings, archive: FrontArchive) -> None:
        self._context, self._archive = context, archive
        self._settings, self._sqp_settings = settings.front_descent, settings.sqp
        self._region = TrustRegion(context, settings.sqp)
        levels = context.geometry.levels
        smooth = np.count_nonzero((levels == 0) | (levels >= settings.descent.smooth_levels))
        self.is_usable = self._region.is_usable and 0 < smooth <= self._settings.max_dimension

    def step(self, leader: int) -> np.ndarray | None:
        """A point to try, or None if too few results lie where a step could go."""
        archive, region, rng = self._archive, self._region, self._context.rng
        start, settings = self._start(leader), self._settings
        region.place(archive.points[start], 1.0)
        rows = np.flatnonzero(region.reaches(archive.points))
        squares, n = squared_lengths(archive.points[rows] - region.centre), len(region.axes)
        order = np.argsort(squares, kind="stable")[np.count_nonzero(squares < 1e-20) :]
        if not 0 < n < len(order):
            return None
        order = order[: self._sqp_settings.neighbours.at(n) * settings.pool]
        fitted = order[: min((n + 1) * (n + 4) // 2, self._sqp_settings.neighbours.at(n))]
        region.radius = np.sqrt(squares[fitted[-1]]) * 10 ** rng.uniform(*settings.log_radii)
        table = self._table(np.append(start, rows[order]))
        points = archive.points[rows[order]]
        models = fit_surrogates(table[0], region.steps_to(points), table[1:], self._sqp_settings)
        if models is None:
            return None
        margin = 10 ** rng.uniform(*settings.log_margins)
        models = models._replace(limits=sqp.tightened(models.limits, margin))
        step = steps.best_step(models, region, 0.0, points, self._sqp_settings)
        return step.point if step.gain else None

    def _start(self, leader: int) -> int:
        """The leader or, now and then, a late result that only a violation keeps off the front."""
        archive, settings, rng = self._archive, self._settings, self._context.rng
        if rng.random() >= settings.repair_share:
            return leader
        rows = np.flatnonzero(~archive.failed)[-settings.repairable :]
        rows = rows[archive.violations[rows] > 0]
        rows = rows[~pareto.dominated(archive.losses[rows], by=archive.losses[archive.front])]
        if not len(rows):
            return leader
        rows = rows[np.argsort(archive.violations[rows], kind="stable")]
        return rows[int(len(rows) * rng.random() ** settings.greed)]

    def _table(self, rows: np.ndarray) -> np.ndarray:
        """The loss and the excesses of a problem with one objective, for a step from `rows[0]`."""
        archive, requirements = self._archive, self._context.requirements
        objective, goal = self._goal(rows[0])
        above_goal = np.roll(archive.losses[rows] - goal, -objective, axis=1)
        required = [] if requirements is None else [requirements.excesses(archive.points[rows])]
        return np.hstack((above_goal, archive.excesses[rows], *required))

    def _goal(self, start: int) -> tuple[int, np.ndarray]:
        """The objective to lower, and the losses that the others may reach."""
        archive, settings, rng = self._archive, self._settings, self._context.rng
        own, (ideal, span) = archive.losses[start], archive.scale()
        if len(ends := np.flatnonzero(own <= ideal)) and rng.random() < settings.extension_share:
            return rng.choice(ends), own + span * 10 ** rng.uniform(*settings.log_concessions)
        objective = int(rng.integers(len(own)))
        if not archive.shares[start]:
            return objective, own
        offsets = archive.losses[archive.front] - own
        nearest = np.argsort(squared_lengths(offsets / span), kind="stable")[1 : len(own) + 2]
        if not len(nearest):
            return objective, own
        return objective, own + rng.uniform(0.3, 0.7) * offsets[rng.choice(nearest)]
