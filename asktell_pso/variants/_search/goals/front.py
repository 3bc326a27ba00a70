"""The goal of a study with several objectives: their Pareto front."""

from __future__ import annotations

import numpy as np

from asktell_pso._models import pareto
from asktell_pso._models.gaussian_process import Priors
from asktell_pso._models.hypervolume import contributions
from asktell_pso._models.hypervolume_improvement import HypervolumeImprovement
from asktell_pso._models.numerics import squared_lengths
from asktell_pso.variants._interface import Context
from asktell_pso.variants._search.goals.base import Goal, Target
from asktell_pso.variants._search.surrogate import MEASUREMENT_PRIORS, Marginal
from asktell_pso.variants._search.table import HUGE, Table

WINDOW = 60
"""One choice of points tries to improve on this many neighbouring members of the front."""
_LEAST_VIOLATING = 8
# A span is at most this many times that of three quarters of the front. Otherwise one member with
# a penalty for a value would make the rest look like a point.
_MAX_TAIL = 100


class ParetoFront(Goal):
    """The search's front is thinned to `capacity` members, unlike the one that users see.

    Of the other rows, the latest `others` stay visible.
    """

    priors: tuple[Priors, Priors] = MEASUREMENT_PRIORS  # type: ignore[misc]
    fitted_rows = 150
    is_ordinal = False

    def __init__(self, context: Context, table: Table, capacity: int, others: int) -> None:
        super().__init__(context, table)
        self._capacity, self._others = capacity, others
        self.members = np.empty(0, dtype=np.int64)
        """The numbers of the rows on the front."""
        self.shares = np.empty(0)
        """How much of the front's hypervolume each member alone accounts for."""
        self.unweighed = 0
        """How many rows have joined since the shares were last worked out."""

    @property
    def front(self) -> np.ndarray:
        return self._table.find(self.members)

    @property
    def leaders(self) -> np.ndarray:
        if len(self.members):
            return self.front
        table = self._table
        rows = np.flatnonzero(table.visible & ~table.failed)
        return rows[np.argsort(table.scores.real[rows], kind="stable")[:_LEAST_VIOLATING]]

    def losses(self, rows: np.ndarray) -> np.ndarray:
        return self._table.losses[rows].clip(-HUGE, HUGE)

    def scale(self) -> tuple[np.ndarray, np.ndarray]:
        """The leaders' least losses, and a positive span for each objective."""
        losses, table = np.sort(self.losses(self.leaders).T), self._table
        ideal, count = losses[:, 0], losses.shape[1]
        span, bulk = losses[:, -1] - ideal, losses[:, (count - 1) * 3 // 4] - ideal
        # So small a front says little of how far the objectives trade off.
        if (is_vague := (bulk == 0) | (count < 4)).any():
            typical = np.median(np.abs(self.losses(table.visible & ~table.failed) - ideal), axis=0)
            bulk = np.where(is_vague, np.maximum(bulk, typical), bulk)
        span = np.where(bulk > 0, span.clip(bulk, _MAX_TAIL * bulk), span)
        return ideal, np.where(span > 0, np.maximum(span, 1 / HUGE), 1.0)

    def draw_leaders(self, count: int, end_share: float) -> np.ndarray:
        """Rows of `leaders`: an end of the front this often, and otherwise by their shares."""
        rows, rng = self.leaders, self._context.rng
        if not len(self.members):
            return rows[(len(rows) * rng.random(count) ** 3).astype(int)]
        totals = self.shares.cumsum()
        drawn = totals.searchsorted(totals[-1] * rng.random(count))
        if (at_end := rng.random(count) < end_share).any():
            drawn[at_end] = rng.choice(self.losses(rows).argmin(axis=0), np.count_nonzero(at_end))
        return rows[drawn]

    def admit(self, rows: np.ndarray) -> np.ndarray:
        """A row's gain is how far it lies ahead of the former front, in that front's spans."""
        table, front, entrants = self._table, self.front, self._entrants(rows)
        gains, shares = np.zeros(len(table)), np.ones(len(entrants))
        gains[entrants] = 1.0
        if len(entrants) and len(front):
            # By how much each member is worse than each entrant, at most and at least.
            most = np.full((len(entrants), len(front)), -np.inf)
            least = -most
            for held, new, span in zip(
                self.losses(front).T, self.losses(entrants).T, self.scale()[1], strict=True
            ):
                gaps = (held - new[:, None]) / span
                most, least = np.maximum(most, gaps), np.minimum(least, gaps)
            gains[entrants], shares[:] = most.min(axis=1), self.shares.mean()
            # A tie goes to the newcomer, which lets the search drift across plateaus.
            self._keep_members(np.all(least < 0, axis=0))
        self.members = np.concatenate((self.members, table.numbers[entrants]))
        self.shares = np.concatenate((self.shares, shares))
        self.unweighed += len(entrants)
        if self.unweighed > len(front) // 16:
            self._weigh()
        self._hide_old_rows()
        return np.minimum(gains[rows], 1.0)

    def rerank(self) -> None:
        self._keep_members(np.arange(0))
        self.admit(self._table.rows)

    def target(self) -> Target:
        return _Window(self)

    def worth_keeping(self) -> np.ndarray | None:
        return None if self._table.visible.all() else self._table.visible.copy()

    def _entrants(self, rows: np.ndarray) -> np.ndarray:
        """The rows that join the front: one of each tie, and an even sample of very many."""
        rows = rows[(self._table.scores.real[rows] == 0) & ~self._table.stopped[rows]]
        rows = rows[~pareto.dominated(self.losses(rows), by=self.losses(self.front))]
        if len(rows) < 2:
            return rows
        rows = rows[pareto.nondominated(self.losses(rows))]
        rows = rows[np.unique(self.losses(rows), axis=0, return_index=True)[1]]
        ends = rows[self.losses(rows).argmin(axis=0)]
        return np.union1d(rows[:: 1 + len(rows) // self._capacity], ends)

    def _keep_members(self, kept: np.ndarray) -> None:
        self.members, self.shares = self.members[kept], self.shares[kept]

    def _weigh(self) -> None:
        ideal, span = self.scale()
        scaled = (self.losses(self.front) - ideal) / span
        self.shares = np.maximum(contributions(np.minimum(scaled, 1.0)), 1 / HUGE)
        self.unweighed = 0
        if (surplus := len(scaled) - self._capacity) > 0:
            crowded = np.argsort(self.shares, kind="stable")[:surplus]
            dropped = np.setdiff1d(crowded, scaled.argmin(axis=0))
            self._keep_members(np.delete(np.arange(len(scaled)), dropped))

    def _hide_old_rows(self) -> None:
        others = self._table.visible.copy()
        others[self.front] = False
        if len(rows := others.nonzero()[0]) > self._others + 32:
            leaders = self.leaders
            self._table.visible[rows[: -self._others]] = False
            self._table.visible[leaders] = True


class _Window(Target):
    """A part of the front, so that the cost of a choice stays flat as the front grows."""

    def __init__(self, goal: ParetoFront) -> None:
        self._rng, leaders = goal.context.rng, goal.leaders
        self._ideal, self._span = goal.scale()
        scaled = self._scaled(goal.losses(leaders))
        focus = self._scaled(goal.losses(goal.draw_leaders(1, end_share=0.1)))
        inside = np.argsort(squared_lengths(scaled - focus), kind="stable")[:WINDOW]
        self.members, self._front = leaders[inside], scaled[: len(goal.members)]
        self._is_empty = not len(goal.members)

        # The window is open outward wherever it holds an end of the front. A wide margin rewards
        # lengthening the front and a narrow one filling it in, so each choice draws its own.
        low, high = scaled[inside].min(axis=0), scaled[inside].max(axis=0)
        margin = 10 ** self._rng.uniform(-0.7, 0.2) / (len(low) - 1)
        self._floor = np.where(low > 0, low - 0.1 * (high - low), -1.0)
        self._reference = np.where(high < np.minimum(scaled.max(axis=0), 1), high, 1 + margin)
        self._improvement: HypervolumeImprovement | None = None

    def log_gain(self, objectives: list[Marginal]) -> np.ndarray:
        # Any feasible point would begin the front. The deviation keeps a batch's points apart.
        if self._is_empty:
            return np.log(objectives[0].prediction.deviation)
        if self._improvement is None:
            self._improvement = HypervolumeImprovement(
                self._front, self._floor, self._reference, self._rng
            )
        means, deviations = np.transpose([each.as_normal() for each in objectives], (1, 2, 0))
        deviations = (deviations / self._span).clip(1e-9, 1e9)
        return self._improvement.log_expected(self._scaled(means), deviations)

    def assume(self, losses: np.ndarray) -> None:
        self._front, self._improvement = np.vstack((self._front, self._scaled(losses))), None

    def _scaled(self, losses: np.ndarray) -> np.ndarray:
        return ((losses - self._ideal) / self._span).clip(-HUGE, HUGE)
