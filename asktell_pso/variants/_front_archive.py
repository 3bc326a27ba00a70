"""What a search for a front remembers: its own copy of the front, and its latest other results."""

from __future__ import annotations

import numpy as np

from asktell_pso._models import pareto
from asktell_pso._models.hypervolume import contributions
from asktell_pso._models.numerics import stacked
from asktell_pso.swarm import Stateful, ranking
from asktell_pso.variants._interface import Observations

HUGE = 1e150
"""Losses are cut off here, so that their differences and products stay finite."""
_LEAST_VIOLATING = 8
# A span is at most this many times that of three quarters of the front. Otherwise one member with
# a penalty for a value would make the rest look like a point.
_MAX_TAIL = 100


class FrontArchive(Stateful):
    """Results in the order of their arrival. Its size is bounded, unlike the study's own front.

    Past `front_capacity` the most crowded members of the front are dropped, and past
    `other_capacity` the oldest of the other results.
    """

    def __init__(
        self, dimension: int, objectives: int, front_capacity: int, other_capacity: int
    ) -> None:
        self._front_capacity, self._other_capacity = front_capacity, other_capacity
        self.points = np.empty((0, dimension))
        self.losses = np.empty((0, objectives))
        self.excesses = np.empty((0, 0))
        self.violations = np.empty(0)
        self.shares = np.empty(0)
        """How much of the front's volume each row alone accounts for; 0 off the front."""
        self.unweighed = 0
        """Rows that have joined the front since the shares were last worked out."""

    def __len__(self) -> int:
        return len(self.points)

    @property
    def front(self) -> np.ndarray:
        return self.shares.nonzero()[0]

    @property
    def failed(self) -> np.ndarray:
        return np.isnan(self.losses[:, 0])

    @property
    def leaders(self) -> np.ndarray:
        """The front's rows or, while nothing is feasible, those that come closest."""
        if len(front := self.front):
            return front
        rows = np.flatnonzero(~self.failed)
        return rows[np.argsort(self.violations[rows], kind="stable")[:_LEAST_VIOLATING]]

    def scale(self) -> tuple[np.ndarray, np.ndarray]:
        """The leaders' least losses, and a positive span for each objective."""
        losses = np.sort(self.losses[self.leaders].T)
        ideal, count = losses[:, 0], losses.shape[1]
        span, bulk = losses[:, -1] - ideal, losses[:, (count - 1) * 3 // 4] - ideal
        # So small a front says little of how far the objectives trade off.
        if (is_vague := (bulk == 0) | (count < 4)).any():
            typical = np.median(np.abs(self.losses[~self.failed] - ideal), axis=0)
            bulk = np.where(is_vague, np.maximum(bulk, typical), bulk)
        span = np.where(bulk > 0, span.clip(bulk, _MAX_TAIL * bulk), span)
        return ideal, np.where(span > 0, np.maximum(span, 1 / HUGE), 1.0)

    def draw_leaders(self, rng: np.random.Generator, count: int, end_share: float) -> np.ndarray:
        """Rows of `leaders`: now and then an end of the front, and otherwise by their shares."""
        rows = self.leaders
        if not self.shares[rows[0]]:
            return rows[(len(rows) * rng.random(count) ** 3).astype(int)]
        totals = self.shares[rows].cumsum()
        drawn = totals.searchsorted(totals[-1] * rng.random(count))
        if (at_end := rng.random(count) < end_share).any():
            drawn[at_end] = rng.choice(self.losses[rows].argmin(axis=0), np.count_nonzero(at_end))
        return rows[drawn]

    def add(self, points: np.ndarray, scores: np.ndarray, observations: Observations) -> np.ndarray:
        """Take in results. Returns how far each lies ahead of the former front, in its spans."""
        failed = scores == ranking.UNSCORED
        losses = np.where(failed[:, None], np.nan, observations.losses.clip(-HUGE, HUGE))
        front, entrants = self.front, self._entrants(losses, scores.real == 0)
        leads, shares = np.zeros(len(points)), np.zeros(len(points))
        shares[entrants] = leads[entrants] = 1.0
        if len(entrants) and len(front):
            # By how much each member is worse than each entrant, at most and at least.
            most = np.full((len(entrants), len(front)), -np.inf)
            least = -most
            for held, new, span in zip(
                self.losses[front].T, losses[entrants].T, self.scale()[1], strict=True
            ):
                gaps = (held - new[:, None]) / span
                most, least = np.maximum(most, gaps), np.minimum(least, gaps)
            leads[entrants], shares[entrants] = most.min(axis=1), self.shares[front].mean()
            # A tie goes to the newcomer, which lets the search drift across plateaus.
            self.shares[front[(least >= 0).any(axis=0)]] = 0.0
        self.points = np.concatenate((self.points, points))
        self.losses = np.concatenate((self.losses, losses))
        self.excesses = stacked(self.excesses, observations.excesses)
        self.violations = np.concatenate((self.violations, scores.real))
        self.shares = np.concatenate((self.shares, shares))
        self.unweighed += len(entrants)
        if self.unweighed > len(front) // 16:
            self._weigh()
        self._forget()
        return leads

    def _entrants(self, losses: np.ndarray, feasible: np.ndarray) -> np.ndarray:
        """The rows that join the front: one of each tie, and an even sample of very many."""
        rows = feasible.nonzero()[0]
        rows = rows[~pareto.dominated(losses[rows], by=self.losses[self.front])]
        if len(rows) < 2:
            return rows
        rows = rows[pareto.nondominated(losses[rows])]
        rows = rows[np.unique(losses[rows], axis=0, return_index=True)[1]]
        return np.union1d(
            rows[:: 1 + len(rows) // self._front_capacity], rows[losses[rows].argmin(axis=0)]
        )

    def _weigh(self) -> None:
        front, (ideal, span) = self.front, self.scale()
        scaled = (self.losses[front] - ideal) / span
        shares = np.maximum(contributions(np.minimum(scaled, 1.0)), 1 / HUGE)
        if len(front) > self._front_capacity:
            crowded = np.argsort(shares, kind="stable")[: len(front) - self._front_capacity]
            shares[np.setdiff1d(crowded, scaled.argmin(axis=0))] = 0.0
        self.shares[front], self.unweighed = shares, 0

    def _forget(self) -> None:
        others = np.flatnonzero(self.shares == 0)
        if len(others) <= self._other_capacity + 32:
            return
        kept = np.ones(len(self), dtype=bool)
        kept[others[: len(others) - self._other_capacity]] = False
        kept[self.leaders] = True
        for name in ("points", "losses", "excesses", "violations", "shares"):
            setattr(self, name, getattr(self, name)[kept])
