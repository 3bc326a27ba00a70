"""The goal of a study with one objective."""

from __future__ import annotations

import numpy as np

from asktell_pso._models.acquisition import log_expected_improvement
from asktell_pso._models.gaussian_process import Priors
from asktell_pso._models.numerics import scaled_excesses, squared_lengths
from asktell_pso.swarm import ranking
from asktell_pso.variants._search.goals.base import Goal, Target
from asktell_pso.variants._search.local.trust_region import MAX_DIMENSION
from asktell_pso.variants._search.surrogate import Marginal
from asktell_pso.variants._search.table import HUGE

LATEST_ROWS = 150
"""The table keeps this many of the latest rows, and about twice as many of the best."""


class Optimum(Goal):
    priors = Priors(1.15, pessimism=0.7), Priors(length_spread=1.0, rough=True)
    fitted_rows = 80
    is_ordinal = True

    @property
    def best_score(self) -> np.complex128:
        """The best among the visible rows."""
        return self._table.scores.min(initial=ranking.UNSCORED, where=self._table.visible)

    @property
    def leaders(self) -> np.ndarray:
        table, rows = self._table, self._table.rows
        scores = table.scores[rows]
        if scores.min().real and table.excesses.size:
            # The violation that users see adds up different units, which would mislead a search.
            violations = np.fmax(scaled_excesses(table.excesses[rows]), 0.0).sum(axis=1)
            scores = np.where(np.isinf(scores.real), scores, violations)
        return rows[[scores.argmin()]]

    def admit(self, rows: np.ndarray) -> np.ndarray:
        table, older = self._table, slice(rows[0])
        record = table.scores[older].min(initial=ranking.UNSCORED, where=table.visible[older])
        return (table.scores[rows] < record) * 1.0

    def rerank(self) -> None:
        pass  # the scores say it all

    def target(self) -> Target:
        return _Incumbent(self.leaders, self.best_score)

    def modelled(self, rows: np.ndarray, column: int) -> tuple[np.ndarray, np.ndarray]:
        """While nothing is feasible it is the violation. A failure counts as the worst result."""
        values, deviations = super().modelled(rows, column)
        if self.best_score.real:
            values, deviations = self._table.scores.real[rows], np.zeros(len(rows))
        known = np.isfinite(values)
        return np.where(known, values, values[known].max(initial=-HUGE)), deviations

    def worth_keeping(self) -> np.ndarray | None:
        table, geometry = self._table, self._context.geometry
        # A local model needs several rows for each parameter, but the state has to stay small.
        n = geometry.parameter_count
        latest = max(LATEST_ROWS, 3 * n) if n <= MAX_DIMENSION else LATEST_ROWS // 6
        latest = min(latest, 130_000 // geometry.dimension)
        if len(table) <= 3.2 * (latest := max(latest, 8)):
            return None
        kept, order = np.zeros(len(table), dtype=bool), ranking.best_first(table.scores)
        kept[-latest:] = kept[order[: latest // 6]] = True
        kept[order[table.visible[order]][: 5 * latest // 3]] = True
        return kept

    def is_limited(self) -> bool:
        """Whether a constraint, or a region where runs fail, holds the best point back."""
        table, requirements, best = self._table, self._context.requirements, self.best_score
        rows = table.rows
        scores = table.scores[rows]
        if best == ranking.UNSCORED or not (
            table.excesses.size or requirements or scores.real.any()
        ):
            return False
        if best.real or (scores.imag < best.imag).any():
            return True
        # Past a limit the loss may be unknown, so all that shows is what the neighbours are.
        points, excesses, leader = table.points[rows], table.excesses[rows], scores.argmin()
        nearest = np.argsort(squared_lengths(points - points[leader]))[: len(rows) // 4]
        count = 2 * points.shape[1] + 2
        if np.count_nonzero(scores.real[nearest[:count]]) > 1:
            return True
        if table.failed[-3 * count :].sum() > 2:
            return True
        if requirements is not None:
            if len(requirements.equalities(points[leader])):
                return True
            excesses = np.hstack((excesses, requirements.excesses(points)))
        slacks = -np.where(np.isfinite(excesses), excesses, np.nan)
        return bool((slacks[leader] < 1e-3 * np.fmax.reduce(slacks)).any())


class _Incumbent(Target):
    def __init__(self, members: np.ndarray, best: np.complex128) -> None:
        self.members, self._best = members, min(best.real or best.imag, HUGE)
        self.least_log_chance = -10.0 if best.real else -np.inf

    def log_gain(self, objectives: list[Marginal]) -> np.ndarray:
        ((warp, prediction),) = objectives
        best = float(warp.forward(self._best))
        return log_expected_improvement(prediction.mean, prediction.deviation, best)

    def assume(self, losses: np.ndarray) -> None:
        pass  # narrower predictions are enough to keep points apart
