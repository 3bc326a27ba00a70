"""A paper's variant, or a user's, as the scheduler's population."""

from __future__ import annotations

from typing import Any

import numpy as np

from asktell_pso._models.numerics import squared_lengths
from asktell_pso.swarm import Swarm, ranking
from asktell_pso.variants._interface import OUTSIDE, Observations, Search
from asktell_pso.variants._particles import SPARE, ParticleSearch
from asktell_pso.variants._search.goals.base import Goal
from asktell_pso.variants._search.goals.front import ParetoFront
from asktell_pso.variants._search.proposers.base import Population, Proposals
from asktell_pso.variants._search.table import HUGE

ITERATIONS_PER_LEADER = 3
"""A swarm needs these to catch up with a leader. A screened one needs only one."""
CONTENDERS = 3
"""Of this many members, drawn where the front is sparse, the nearest to gbest leads next."""
END_SHARE = 0.15
"""How often the swarm pursues one objective alone, which lengthens the front."""
AUGMENTATION = 0.05
"""The weight of the mean of the objectives, beside that of the worst one."""


class Hosted(Population):
    """Its notes are the variant's own tags."""

    def __init__(self, goal: Goal, search: Search, *, screened: bool) -> None:
        super().__init__(goal)
        self.search, self._is_screened = search, screened

    @property
    def is_screened(self) -> bool:  # type: ignore[override]
        return self._is_screened

    @property
    def is_opening(self) -> bool:
        search = self.search
        return isinstance(search, ParticleSearch) and bool(search.unplaced[search.idle].any())

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.search.phase

    @property
    def swarm(self) -> Swarm:
        return self.search.swarm

    def batch_size(self, in_flight: int) -> int:
        return self.search.batch_size()

    def propose(self, count: int) -> Proposals:
        points, tags = self.search.propose(count)
        return points, tags.tolist()

    def propose_batch(self, limit: int, in_flight: int) -> Proposals:
        points, tags = self.search.propose_batch(limit)
        return points, tags.tolist()

    def learn(self, rows: np.ndarray, notes: list[Any], gains: np.ndarray) -> None:
        self._tell(np.array(notes, dtype=np.int64), rows)

    def adopt(self, rows: np.ndarray, gains: np.ndarray, *, outside: bool) -> None:
        """Another proposer's points count as further moves of the best particle."""
        is_move = not outside and isinstance(self.search, ParticleSearch)
        tag = SPARE + self.swarm.pbest_scores.argmin() if is_move else OUTSIDE
        self._tell(np.full(len(rows), tag), rows)

    def release(self, notes: list[Any]) -> None:
        self.search.release(np.array(notes, dtype=np.int64))

    def rescore(self) -> None:
        self.search.rescore(self._table.judge)
        self.swarm.offer_gbest(self._table.points, self._table.scores)

    def monitors(self) -> dict[str, Any]:
        return self.search.monitors()

    def _tell(self, tags: np.ndarray, rows: np.ndarray) -> None:
        points, scores, told = self._table.as_told(rows)
        self.search.observe(tags, points, scores, told)


class HostedOnFront(Hosted):
    """Lets a search for one best point find a front, by changing its leader and so its ranking.

    The leader is a member of the front, and becomes gbest. A result's value is how far its worst
    objective falls behind the leader's (an augmented Chebyshev function), so a result that
    dominates another always ranks above it.
    """

    _goal: ParetoFront

    def __init__(self, goal: ParetoFront, search: Search, *, screened: bool) -> None:
        super().__init__(goal, search, screened=screened)
        count = self._context.objectives
        self.ideal, self.span = np.zeros(count), np.ones(count)
        self.aim = np.zeros(count)
        """The leader's scaled losses. For an end of the front, all but one are infinite."""
        self.given = np.empty(0)
        """The values that the search may still hold. Their rows are in `held`."""
        self.following = 0
        """Results since the leader was chosen."""
        self.has_front = False

    def rescore(self) -> None:
        """Rank what the search holds under the present aim, and let go of all other rows."""
        order = np.argsort(self.given, kind="stable")
        old, held = np.append(self.given[order], np.nan), self.held[order]
        new = np.append(self._values(self._table.find(held)), HUGE)  # an unknown value ranks last
        is_held = np.zeros(len(old), dtype=bool)

        def judge(points: np.ndarray, scores: np.ndarray) -> np.ndarray:
            rows = old.searchsorted(scores.imag)
            rows[old[rows] != scores.imag] = -1
            is_held[rows] = True
            judged = ranking.make_scores(new[rows], scores.real)
            return np.where(scores == ranking.UNSCORED, scores, judged)

        self.search.rescore(judge)
        self.given, self.held = new[:-1][is_held[:-1]], held[is_held[:-1]]

    def _tell(self, tags: np.ndarray, rows: np.ndarray) -> None:
        if not self.has_front:
            self._change_leader()
        self.has_front = len(self._goal.members) > 0
        points, scores, told = self._table.as_told(rows)
        known = scores != ranking.UNSCORED
        scores.imag[known] = self._give(rows[known])
        losses = Observations.of_scores(scores).losses
        self.search.observe(tags, points, scores, told._replace(losses=losses, errors=None))
        self.following += len(tags)
        is_quick = self.is_screened or self.search.prefers_single_asks
        if self.following >= (1 if is_quick else ITERATIONS_PER_LEADER) * len(self.swarm):
            self._change_leader()

    def _change_leader(self) -> None:
        goal, table, swarm, rng = self._goal, self._table, self.swarm, self._context.rng
        if not len(rows := goal.leaders):
            return
        self.following, (self.ideal, self.span) = 0, goal.scale()
        if rng.random() < END_SHARE:
            self.aim = np.where(np.arange(len(self.aim)) == rng.integers(len(self.aim)), 0, np.inf)
        else:
            drawn = goal.draw_leaders(CONTENDERS, end_share=0.0)
            nearest = squared_lengths(table.points[drawn] - swarm.gbest).argmin()
            self.aim = (goal.losses(drawn)[nearest] - self.ideal) / self.span
        self.rescore()
        scores = ranking.make_scores(self._values(rows), table.scores.real[rows])
        best = rows[scores.argmin()]
        swarm.gbest, swarm.gbest_score = table.points[best].copy(), scores.min()
        self._give(best[None])

    def _give(self, rows: np.ndarray) -> np.ndarray:
        values = self._values(rows)
        self.given = np.concatenate((self.given, values))
        self.held = np.concatenate((self.held, self._table.numbers[rows]))
        return values

    def _values(self, rows: np.ndarray) -> np.ndarray:
        scaled = (self._goal.losses(rows) - self.ideal) / self.span
        return (scaled - self.aim).max(axis=1) + AUGMENTATION * scaled.mean(axis=1)
