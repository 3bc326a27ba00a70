"""The best particle's trust-region steps, for when no limit is in the way."""

from __future__ import annotations

from typing import Any

import numpy as np

from asktell_pso._models import sqp
from asktell_pso._models.numerics import giving_up_on_bad_fits, new_rows, squared_lengths
from asktell_pso._models.quadratic import Bowl, Quadratics
from asktell_pso.swarm import walls
from asktell_pso.variants._search.goals.base import Goal
from asktell_pso.variants._search.local.trust_region import TrustRegion
from asktell_pso.variants._search.proposers.base import Proposals, Proposer

WEIGHT = 1.5
LEAST_REACH = 1e-9
"""A bowl whose results lie closer together than this has nothing more to give."""
TRUST_LIMITS = 0.05, 2.0
GROWTH, SHRINKAGE = 1.6, 0.6
RADIUS_FACTORS = 1.0, 0.4, 2.0, 0.15
"""Several steps from one fit take these multiples of the radius."""
SAMPLE_SPREAD = 0.5
"""A sample's distance from the step, relative to the bowl's contour."""


class NewtonSteps(Proposer):
    """After a step that fails comes a sample around the step, which gives the fit fresh evidence.

    A note says whether its point is a step.
    """

    name = "newton"

    def __init__(self, goal: Goal, region: TrustRegion, *, is_used: bool) -> None:
        super().__init__(goal)
        self._region, self._is_usable = region, is_used and region.smooth_axes > 0
        self.begin()

    def begin(self) -> None:
        self.bowl = Bowl(0)
        self.trust = 1.0
        """The trust region's radius, in units of the bowl's reach."""
        self.step_is_next = False
        """A sample comes first, or processes that share a study would all take the same step."""
        self.fitted_at = 0
        self.gradient = np.empty(0)
        """The bowl's at the best point. It is empty while too few results are comparable."""

    def weight(self, *, screened: bool) -> float:
        """Its share of the evaluations beside the swarm's, at equal gains."""
        if screened and self._is_usable and self._table.is_informative:
            self._refit()
        return WEIGHT * bool(screened and len(self.gradient) and self.bowl.reach >= LEAST_REACH)

    def _refit(self) -> None:
        """Fit the bowl around the best point, if any result is new."""
        table, region, unseen = self._table, self._region, self._table.count - self.fitted_at
        if not unseen:
            return
        self.fitted_at, self.gradient = table.count, np.empty(0)
        best, rows = self._goal.leaders[0], table.rows
        if table.scores[best].real:
            return
        region.move_to(table.points[best], smooth=True)
        gaps = table.losses[rows, 0] / 2 - table.losses[best, 0] / 2
        is_vague = table.stopped[rows] & (table.deviations(rows, 0) > 0.4 * gaps)
        rows = rows[(table.scores.real[rows] == 0) & region.reaches(table.points[rows]) & ~is_vague]
        if self._context.noisy:
            rows = rows[new_rows(table.points[rows], table.points[:0])]
        if not 0 < len(region.axes) <= len(rows) - 2:
            return
        if len(self.bowl.hessian) != len(region.axes):
            self.bowl = Bowl(len(region.axes))
        offsets = (table.points[rows] - table.points[best])[:, region.axes]
        with giving_up_on_bad_fits():
            for _ in range(4 if unseen > 30 else 1):
                self.gradient = self.bowl.fit(offsets, table.scores.imag[rows])

    def frame(self) -> np.ndarray | None:
        """The bowl's frame, if it spans the whole cube."""
        spans = len(self.bowl.hessian) == self._context.geometry.dimension
        return self.bowl.frame() if spans else None

    def propose(self, count: int) -> Proposals:
        table, points, is_step = self._table, self._table.points[:0], np.zeros(count, dtype=bool)
        with giving_up_on_bad_fits():
            points = self._steps_and_samples(is_step)
        new = table.untried(points, table.pending())
        # Steps come first: processes that share a study leave their first choices to each other.
        new = new[np.argsort(~is_step[new], kind="stable")]
        return points[new], is_step[new].tolist()

    def learn(self, rows: np.ndarray, notes: list[Any], gains: np.ndarray) -> None:
        for is_step, gain in zip(notes, gains.tolist(), strict=True):
            if is_step:
                trust = self.trust * (GROWTH if gain else SHRINKAGE)
                self.trust = min(max(trust, TRUST_LIMITS[0]), TRUST_LIMITS[1])
                self.step_is_next |= gain > 0

    def _steps_and_samples(self, is_step: np.ndarray) -> np.ndarray:
        """A point for each entry of `is_step`, which is filled in."""
        bowl, region, table = self.bowl, self._region, self._table
        region.shape, region.inverse_shape = bowl.frame(-0.25), bowl.frame(0.25)
        first, n = self._step(self.trust), len(region.axes)
        points = np.tile(first, (len(is_step), 1))
        draws = self._context.rng.normal(size=(len(points), n)) @ bowl.frame(-0.5)
        points[:, region.axes] += draws * (SAMPLE_SPREAD * bowl.contour / np.sqrt(n))
        walls.reflect(points)
        taken = np.concatenate((region.centre[None], table.points[table.rows], table.pending()))
        for row in range(min(len(points), 2 * len(RADIUS_FACTORS))):
            if self.step_is_next:
                factor = RADIUS_FACTORS[np.count_nonzero(is_step)]
                step = first if factor == 1 else self._step(factor * self.trust)
                offsets = np.concatenate((taken, points[is_step])) - step
                squares = squared_lengths(offsets[:, region.axes] @ region.inverse_shape)
                # A step that lands next to a known point would teach nothing.
                if squares.min() > 0.04 * squares[0]:
                    points[row], is_step[row] = step, True
            self.step_is_next = not is_step[row]
        return table.snap(points)

    def _step(self, trust: float) -> np.ndarray:
        """The bowl's lowest point in the region. Axes that meet a wall are held there."""
        region, n = self._region, len(self.gradient)
        region.radius = trust * self.bowl.reach
        loss = Quadratics(np.zeros(1), self.gradient[None], self.bowl.hessian[None])
        loss = loss.along(np.zeros(n), region.radius * region.shape)
        step, held, centre = np.zeros(n), np.zeros(n, dtype=bool), region.centre[region.axes]
        for _ in range(4):
            origin, basis = region.subspace(held, step)
            if basis.size:
                step = origin + basis @ sqp.newton_step(loss.along(origin, basis))
            ends = centre + region.radius * step @ region.shape
            step = (ends.clip(-1.0, 1.0) - centre) @ region.inverse_shape / region.radius
            if not (stray := ~held & (np.abs(ends) > 1.0)).any():
                break
            held |= stray
        return region.points_at(step[None])[0]
