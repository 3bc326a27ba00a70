"""For rugged or ill-conditioned landscapes: CMA-ES, helped by the local model."""

from __future__ import annotations

from typing import Any

import numpy as np

from asktell_pso._models.cma import CmaDistribution
from asktell_pso._models.numerics import giving_up_on_bad_fits
from asktell_pso._models.quadratic import Bowl
from asktell_pso.swarm import Swarm, ranking, walls
from asktell_pso.variants._interface import grid_steps
from asktell_pso.variants._search.goals.base import Goal
from asktell_pso.variants._search.proposers.base import Proposals, Run

MAX_MODELLED_DIMENSION = 30
MODELLED_RESULTS = 150
TRUSTED_AGREEMENT = 0.45
"""While the bowl ranks results this well, it picks among `DRAWS` draws and shapes them."""
DRAWS = 4
LEAN = 0.15
"""How far the distribution is turned toward the bowl's shape after a generation."""
MARGIN = 0.25
"""The least deviation along the axis of an integer, in steps of its grid."""


class CmaEs(Run):
    """Particles are drawn from a Gaussian, which adapts after each swarm's worth of results."""

    name = "cloud"

    def __init__(self, goal: Goal, swarm: Swarm, *, modelled: bool) -> None:
        super().__init__(goal, swarm)
        geometry = self._context.geometry
        self._modelled = modelled and geometry.dimension <= MAX_MODELLED_DIMENSION
        self._least_deviations = MARGIN * grid_steps(geometry)
        self._start_from(np.zeros(geometry.dimension), 1.0)

    def begin(self, size: int, centre: np.ndarray, radius: float) -> None:
        self._renew(size)
        self._start_from(centre, radius)

    def _start_from(self, centre: np.ndarray, radius: float) -> None:
        self.distribution = CmaDistribution(centre, radius)
        self.bowl = Bowl(len(centre) if self._modelled else 0)
        self.gradient = np.empty(0)
        """The bowl's at the distribution's centre. It is empty if the last fit is of no use."""
        self.agreement = 0.0
        """A running mean of the rank correlation between the bowl and the results."""
        self.held = np.empty(0, dtype=np.int64)
        """The numbers of the run's latest rows."""
        self.unused = 0
        """How many of the last of those the Gaussian has not learned from."""
        self.medians = np.empty(0, dtype=complex)

    def propose(self, count: int) -> Proposals:
        draws = DRAWS if self.agreement > TRUSTED_AGREEMENT and len(self.gradient) else 1
        points = self.distribution.sample(self._context.rng, draws * count)
        walls.reflect(points)
        if draws > 1:
            guesses = self._guesses(self._table.snap(points)).reshape(count, draws)
            points = points[guesses.argmin(axis=1) + draws * np.arange(count)]
        return points, [None] * count

    def adopt(self, rows: np.ndarray, gains: np.ndarray, *, outside: bool) -> None:
        if gains.any():
            self.learn(rows[gains > 0], [], gains)

    def learn(self, rows: np.ndarray, notes: list[Any], gains: np.ndarray) -> None:
        table = self._table
        self._land(self._next_slots(len(rows)), rows)
        self._count(rows)
        self.held = np.concatenate((self.held, table.numbers[rows]))
        self.unused += len(rows)
        if self.unused < max(self.batch, 6):
            return
        rows = table.find(self.held[-self.unused :])
        rows = rows[ranking.best_first(table.scores[rows])]
        if len(self.gradient):
            guessed = self._guesses(table.points[rows]).argsort(kind="stable")
            self.agreement += 0.3 * (_correlation_with_order(guessed) - self.agreement)
        self.distribution.adapt(table.points[rows])
        self.held = self.held[-MODELLED_RESULTS:] if self._modelled else self.held[:0]
        self.unused = 0
        self._refit()
        # A distribution that fits inside one step of a grid would never leave it.
        self.distribution.widen_to(self._least_deviations)
        self.finished = self._is_over(table.scores[rows[len(rows) // 2]])

    def _guesses(self, points: np.ndarray) -> np.ndarray:
        offsets = points - self.distribution.centre
        return np.einsum("ij,ij->i", self.gradient + offsets @ self.bowl.hessian / 2, offsets)

    def _refit(self) -> None:
        distribution, bowl, table = self.distribution, self.bowl, self._table
        self.gradient, rows = np.empty(0), table.find(self.held)
        rows = rows[table.scores.real[rows] == 0]
        # A fit is most of a generation's cost, so one that ranks badly is seldom tried again.
        is_due = self.agreement > 0.25 or distribution.generation % 3 == 1
        if not (self._modelled and is_due and len(rows) > 3):
            return
        with giving_up_on_bad_fits():
            # The distribution's own shape is the steadier frame to fit in.
            bowl.axes, widths = distribution.axes, distribution.widths
            bowl.stretches = (np.exp(np.log(widths).mean()) / widths) ** 2
            gradient = bowl.fit(table.points[rows] - distribution.centre, table.scores.imag[rows])
            if self.agreement > TRUSTED_AGREEMENT:
                distribution.lean_toward(bowl.hessian, LEAN)
            self.gradient = gradient

    def _is_over(self, median: complex) -> bool:
        """Whether the run has stalled, collapsed, or settled above gbest."""
        patience = 20 + 30 * len(self.distribution.centre) // max(self.batch, 6)
        self.medians = np.append(self.medians, median)[-2 * patience :]
        earlier, later = np.sort(self.medians[:patience]), np.sort(self.medians[patience:])
        extent = self.distribution.radius * self.distribution.widths
        return bool(
            (len(later) == patience and later[patience // 2] >= earlier[patience // 2])
            or extent.max() < 1e-12
            or extent.min() < 1e-16
            or (len(self.medians) >= 8 and self.has_settled(self.medians[-8:].max()))
        )


def _correlation_with_order(permutation: np.ndarray) -> float:
    """Spearman's correlation of a permutation with 0, 1, 2, ..."""
    n = len(permutation)
    return 1 - 6 * float(((permutation - np.arange(n)) ** 2.0).sum()) / (n * (n * n - 1))
