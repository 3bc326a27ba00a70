"""The evaluations that a noisy study spends on its noise.

Now and then the best point is repeated to measure the noise. Once the best results differ by
little more than that, comparing them would chase luck. The table then gets estimates in place of
the results, and a share of the evaluations goes to what would improve those most.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from asktell_pso._models.beliefs import CEILING, Beliefs
from asktell_pso._models.numerics import fingerprints, giving_up_on_bad_fits, squared_distances
from asktell_pso.variants._interface import grid_steps
from asktell_pso.variants._search.goals.base import Goal
from asktell_pso.variants._search.proposers.base import Proposals, Proposer
from asktell_pso.variants._search.proposers.planning import Planner

FIRST_CHECK = 10
CHECK_SPACING, EXACT_CHECK_SPACING = 1.4, 2.5
"""The study grows by this factor between repeats, or by the second while all repeats agree."""
CLOSE = 4.0
"""Noise limits the search once the leading results lie within this many of its deviations."""
EARLY_SHARE, OPEN_SHARE = 0.1, 0.3
"""Its share while noise limits the search: early in a budget, and without one."""
HANDOVER = 0.6
"""Past this part of the budget, it has all the evaluations while noise limits the search."""
LAST_SHARE = 0.03
"""The part of the budget that only settles which point is best."""
MAX_PLAN = 256


class Repeats(Proposer):
    """A note is the phase of its point: "repeat", or "survey" for a new point near the best."""

    name = "repeat"

    def __init__(self, goal: Goal) -> None:
        super().__init__(goal)
        self.reviewed_at = self.planned_at = 0
        self.next_check = FIRST_CHECK
        self.is_exact = self.is_limited = False
        self.checks = self.plan = self._table.points
        """The repeats that go out next, and the points that its share is taken from."""
        self.ceiling, self.reach = np.inf, 1.0
        """Results above the ceiling teach the model nothing, so they shorten its steps."""

    @property
    def share(self) -> float:
        """Of the evaluations, apart from the checks that are due."""
        context = self._context
        if self._is_last and not self.is_exact and len(self._table):
            return 1.0
        if not self.is_limited:
            return 0.0
        if context.objectives > 1:
            return 0.1
        if context.left <= 0:
            return OPEN_SHARE
        return 1.0 if context.progress >= HANDOVER else EARLY_SHARE

    @property
    def batch(self) -> int:
        size, left = min(max(5, self._table.count // 20), MAX_PLAN), self._context.left
        return min(size, max(3, left // 2)) if left > 0 else size

    @property
    def reserve(self) -> int:
        """How many evaluations at the end of the budget are its own."""
        budget = self._context.horizon
        return 0 if self.is_exact else min(max(3, round(LAST_SHARE * budget)), budget // 5)

    def propose(self, count: int) -> Proposals:
        points, self.checks = self.checks[:count], self.checks[count:]
        if due := count - len(points):
            if len(self.plan) < due or self._table.count - self.planned_at > 2 * self.batch:
                self._replan(min(max(due, self.batch), MAX_PLAN))
            if len(self.plan):
                points = np.concatenate((points, self.plan[np.arange(due) % len(self.plan)]))
                self.plan = self.plan[due:]
        known = np.isin(fingerprints(points), fingerprints(self._table.points))
        return points, np.where(known, "repeat", "survey").tolist()

    def learn(self, rows: np.ndarray, notes: list[Any], gains: np.ndarray) -> None:
        factors = np.where(self._table.scores.imag[rows] > self.ceiling, 0.88, 1.03)
        self.reach = float(np.clip(self.reach * factors.prod(), 0.05, 1))
        if self.share < 1:
            self.reviewed_at = 0

    def review(self) -> None:
        """When due, measure the noise, see whether it limits the search, and check the leader."""
        table = self._table
        if table.count < self.next_check and table.count - self.reviewed_at <= max(
            4, table.count // 50
        ):
            return
        self.reviewed_at = table.count
        if not len(results := table.replicates()):
            return
        lowest = np.argsort(results.heights, kind="stable")
        count = min(self._context.geometry.parameter_count + 6, max(2, len(results) // 3))
        leaders, is_noisy = results.heights[lowest[:count]], results.noise.any()
        table.noise, self.is_exact = results.noise, results.is_exact
        self.is_limited = bool(is_noisy and leaders[-1] - leaders[len(leaders) // 4] < CLOSE)
        self.is_limited &= not self.is_exact
        due = 0
        while self.next_check <= table.count:
            spacing = EXACT_CHECK_SPACING if self.is_exact else CHECK_SPACING
            self.next_check, due = int(self.next_check * spacing), due + 1
        rows = lowest[: min(due, 3)]
        if results.varies.any():
            doubted = lowest[: _far_ahead(leaders)]
            rows = np.union1d(rows, doubted[results.told[doubted] < 3])
            repeated = np.flatnonzero(results.told > 1)
            table.believe(results.groups, repeated, results.means[repeated])
        if len(rows):
            self.checks = results.points[rows]

    @property
    def _is_last(self) -> bool:
        return 0 < self._context.left <= self.reserve

    def _replan(self, count: int) -> None:
        """Fit the beliefs. If that fails there is no plan, and the swarm goes on."""
        context, results = self._context, self._table.replicates()
        self.plan, self.planned_at = self.plan[:0], self._table.count
        if len(results):
            with giving_up_on_bad_fits():
                beliefs = Beliefs(results, grid_steps(context.geometry))
                estimates, limits = beliefs.estimates.copy(), slice(context.objectives, None)
                estimates[:, limits] += beliefs.errors[:, limits]
                self._table.believe(results.groups, beliefs.rows, estimates)
                worst = beliefs.answers[estimates[beliefs.answers, 0].argmax()]
                self.ceiling = estimates[worst, 0] + CEILING * beliefs.columns[0].noises[worst]
                admit = partial(self._admitted, beliefs)
                planner = Planner(context.rng, results, beliefs, admit, self.reach)
                self.plan = planner.plan(count, self._is_last)

    def _admitted(self, beliefs: Beliefs, points: np.ndarray) -> np.ndarray:
        """The points as they would be asked, but for those whose nearest result is a failure."""
        table, requirements = self._table, self._context.requirements
        points = table.snap(points if requirements is None else requirements.repair(points))
        if not (failed := np.isinf(table.scores.real)).any():
            return points
        distances = squared_distances(*map(beliefs.region.to_ball, (points, table.points)))
        return points[~failed[distances.argmin(axis=1)]]


def _far_ahead(heights: np.ndarray) -> int:
    """How many of the sorted `heights` stand so far below the rest that they may be outliers."""
    gaps, spreads = np.diff(heights), heights[-1] - heights[1:]
    breaks = np.flatnonzero((gaps > np.maximum(6, 2 * spreads))[: len(heights) // 2])
    return int(breaks[-1]) + 1 if len(breaks) else 0
