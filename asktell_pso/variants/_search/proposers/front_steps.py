"""Trust-region steps from the front, by the epsilon-constraint method.

One objective is the loss. The others count as limits, held at the values of a gap in the front.
So a step lands on the front where the models are right, and on the study's own limits where the
front lies there.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from asktell_pso._models import pareto, sqp
from asktell_pso._models.numerics import giving_up_on_bad_fits, squared_lengths
from asktell_pso.variants._search.goals.front import ParetoFront
from asktell_pso.variants._search.local import columns, steps
from asktell_pso.variants._search.local.trust_region import TrustRegion
from asktell_pso.variants._search.proposers.base import Proposals, Proposer

MAX_DIMENSION = 40
MAX_STEPS = 64
"""In one batch."""


class FrontSteps(Proposer):
    """There is no trust to build up: each step draws its own aim, radius and margin."""

    name = "sqp"
    _goal: ParetoFront

    def __init__(self, goal: ParetoFront, region: TrustRegion, *, is_used: bool) -> None:
        super().__init__(goal)
        self._region, self._is_usable = region, is_used and 0 < region.smooth_axes <= MAX_DIMENSION
        self.near_misses: list[int] = []
        """The numbers of the latest rows that only a violation keeps off the front."""

    def weight(self, *, screened: bool) -> float:
        """Its share of the evaluations beside the swarm's, at equal gains."""
        if not (self._is_usable and len(self._goal.leaders) and self._table.count > 3):
            return 0.0
        return 0.3 + bool(self.near_misses) if screened else (0.5 + bool(self.near_misses)) / 6

    def watch(self, rows: np.ndarray) -> None:
        goal, violations = self._goal, self._table.scores.real[rows]
        if len(rows := rows[(violations > 0) & (violations < np.inf)]):
            rows = rows[~pareto.dominated(goal.losses(rows), by=goal.losses(goal.front))]
            self.near_misses = (self.near_misses + self._table.numbers[rows].tolist())[-4:]

    def propose(self, count: int) -> Proposals:
        points: list[Any] = []
        for leader in self._goal.draw_leaders(min(count, MAX_STEPS), end_share=0.2):
            repairs = self.near_misses and self._context.rng.random() < 0.7
            with giving_up_on_bad_fits():
                if (point := self._repair() if repairs else self._step(leader)) is not None:
                    points.append(point)
        return np.reshape(points, (-1, self._context.geometry.dimension)), [None] * len(points)

    def _step(self, leader: int) -> np.ndarray | None:
        """A point that the models expect on the front near this row, if they can tell of one."""
        rng = self._context.rng
        models = self._fit(leader, *self._aim(leader), reach=10 ** rng.uniform(-1.0, 0.3))
        if models is None:
            return None
        models = models._replace(limits=sqp.tightened(models.limits, 10 ** rng.uniform(-4, -1.5)))
        step = steps.best_step(models, self._region, 0.0, self._table.points)
        return step.point if step.gain else None

    def _repair(self) -> np.ndarray | None:
        """The feasible point that the models see nearest to the latest near miss."""
        for row in np.flatnonzero(self._table.numbers == self.near_misses.pop()).tolist():
            models = self._fit(row, np.array([0]), np.zeros(1), reach=1.0)
            if models is not None and sqp.violation(models.limits.values):
                return steps.restoring_point(models, self._region)
        return None

    def _fit(
        self, start: int, objectives: np.ndarray, aim: np.ndarray, reach: float
    ) -> columns.Models | None:
        """Models in which the first of `objectives` is the loss, and the others must meet `aim`.

        The region's radius is `reach` times the distance of the furthest result that they fit.
        """
        table, region = self._table, self._region
        region.place(table.points[start], 1.0)
        rows = np.flatnonzero(region.reaches(table.points))
        squares, n = squared_lengths(table.points[rows] - region.centre), len(region.axes)
        order = np.argsort(squares, kind="stable")[np.count_nonzero(squares < 1e-20) :]
        if not 0 < n < len(order):
            return None
        region.radius = reach * np.sqrt(squares[order[: columns.fitted_count(n)][-1]])
        rows = np.append(start, rows[order[: 2 * columns.neighbour_count(n)]])
        values = np.hstack((self._goal.losses(rows)[:, objectives] - aim, table.limits(rows)))
        return columns.fit_models(values[0], region.steps_to(table.points[rows[1:]]), values[1:])

    def _aim(self, start: int) -> tuple[np.ndarray, np.ndarray]:
        """The objectives, the one to lower first, and the losses that they may reach."""
        goal, rng = self._goal, self._context.rng
        aim, (ideal, span) = goal.losses(np.array([start]))[0], goal.scale()
        lowered = rng.integers(len(aim))
        if len(ends := np.flatnonzero(aim <= ideal)) and rng.random() < 0.7:
            lowered = rng.choice(ends)  # lengthen the front, at some cost in the other objectives
            aim = aim + span * 10 ** rng.uniform(-2.0, 0.0)
        elif len(goal.members) > 1:
            offsets = goal.losses(goal.front) - aim
            nearest = np.argsort(np.abs(offsets / span).sum(axis=1), kind="stable")
            aim = aim + rng.uniform(0.3, 0.7) * offsets[rng.choice(nearest[1 : len(aim) + 2])]
        objectives = np.roll(np.arange(len(aim)), -lowered)
        return objectives, aim[objectives]
