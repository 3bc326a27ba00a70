"""Steps of sequential quadratic programming from the front, with one objective as their loss.

The other objectives count as constraints, held at the values of a gap in the front (the epsilon-
constraint method). So a step lands on the front where the models are right, and on the edges of
the study's own constraints where the front lies there.
"""

from __future__ import annotations

import numpy as np

from asktell_pso._models import pareto, sqp
from asktell_pso._models.numerics import squared_lengths
from asktell_pso.swarm import Stateful
from asktell_pso.variants._auto import steps
from asktell_pso.variants._auto.settings import Settings
from asktell_pso.variants._auto.surrogates import Surrogates, fit_surrogates
from asktell_pso.variants._auto.trust_region import TrustRegion
from asktell_pso.variants._front_archive import FrontArchive
from asktell_pso.variants._interface import Context


class FrontDescent(Stateful):
    """There is no trust to build up: each step draws its own goal, radius and margin."""

    def __init__(self, context: Context, settings: Settings, archive: FrontArchive) -> None:
        self._context, self._archive = context, archive
        self._settings, self._sqp_settings = settings.front_descent, settings.sqp
        self._region = TrustRegion(context, settings.sqp)
        levels = context.geometry.levels
        self._smooth = np.count_nonzero((levels == 0) | (levels >= settings.descent.smooth_levels))
        self.near_misses = archive.points[:0]
        """The latest points that only a violation keeps off the front, until they are repaired."""

    @property
    def is_usable(self) -> bool:
        return bool(self._region.is_usable and 0 < self._smooth <= self._settings.max_dimension)

    def note(self, points: np.ndarray, scores: np.ndarray, losses: np.ndarray) -> None:
        missed = np.flatnonzero((scores.real > 0) & (scores.real < np.inf))
        if len(missed):
            front = self._archive.losses[self._archive.front]
            missed = missed[~pareto.dominated(losses[missed], by=front)]
            self.near_misses = np.vstack((self.near_misses, points[missed]))
            self.near_misses = self.near_misses[-self._settings.near_misses :]

    def step(self, leader: int) -> np.ndarray | None:
        """A point that the models expect on the front near this row, if they can tell of one."""
        rng, settings = self._context.rng, self._settings
        models = self._fit(leader, *self._goal(leader), 10 ** rng.uniform(*settings.log_radii))
        if models is None:
            return None
        margin = 10 ** rng.uniform(*settings.log_margins)
        models = models._replace(limits=sqp.tightened(models.limits, margin))
        step = steps.best_step(models, self._region, 0.0, self._archive.points, self._sqp_settings)
        return step.point if step.gain else None

    def repair(self) -> np.ndarray | None:
        """The feasible point that the models see nearest to the latest near miss."""
        missed, self.near_misses = self.near_misses[-1:], self.near_misses[:-1]
        for row in np.flatnonzero((self._archive.points == missed).all(axis=1))[:1]:
            models = self._fit(row, np.array([0]), np.zeros(1), 1.0)
            if models is not None and sqp.violation(models.limits.values):
                return steps.restoring_point(models, self._region, self._sqp_settings)
        return None

    def _fit(
        self, start: int, objectives: np.ndarray, goal: np.ndarray, reach: float
    ) -> Surrogates | None:
        """Models in which the first of `objectives` is the loss, and the others must meet `goal`.

        The region's radius is `reach` times the distance of the furthest result that they fit.
        """
        archive, region, settings = self._archive, self._region, self._sqp_settings
        region.place(archive.points[start], 1.0)
        rows = np.flatnonzero(region.reaches(archive.points))
        squares, n = squared_lengths(archive.points[rows] - region.centre), len(region.axes)
        order = np.argsort(squares, kind="stable")[np.count_nonzero(squares < 1e-20) :]
        if not 0 < n < len(order):
            return None
        fitted = order[: min((n + 1) * (n + 4) // 2, settings.neighbours.at(n))]
        region.radius = reach * np.sqrt(squares[fitted[-1]])
        rows = np.append(start, rows[order[: self._settings.pool * settings.neighbours.at(n)]])
        points, requirements = archive.points[rows], self._context.requirements
        columns = [archive.losses[rows][:, objectives] - goal, archive.excesses[rows]]
        if requirements is not None:
            columns.append(requirements.excesses(points))
        table = np.hstack(columns)
        return fit_surrogates(table[0], region.steps_to(points[1:]), table[1:], settings)

    def _goal(self, start: int) -> tuple[np.ndarray, np.ndarray]:
        """The objectives, the one to lower first, and the losses that they may reach."""
        archive, settings, rng = self._archive, self._settings, self._context.rng
        goal, (ideal, span) = archive.losses[start], archive.scale()
        lowered = rng.integers(len(goal))
        if len(ends := np.flatnonzero(goal <= ideal)) and rng.random() < settings.extension_share:
            lowered = rng.choice(ends)
            goal = goal + span * 10 ** rng.uniform(*settings.log_concessions)
        elif len(archive.front) > 1:
            offsets = archive.losses[archive.front] - goal
            nearest = np.argsort(np.abs(offsets / span).sum(axis=1), kind="stable")
            goal = goal + rng.uniform(0.3, 0.7) * offsets[rng.choice(nearest[1 : len(goal) + 2])]
        objectives = np.roll(np.arange(len(goal)), -lowered)
        return objectives, goal[objectives]
