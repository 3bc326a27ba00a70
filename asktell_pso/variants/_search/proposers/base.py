"""What the scheduler asks of a proposer."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from asktell_pso._checks import check_fits_memory
from asktell_pso.swarm import Stateful, Swarm, ranking
from asktell_pso.variants._search.goals.base import Goal

Proposals = tuple[np.ndarray, list[Any]]
"""Points, and for each a note that comes back with its result. Notes are saved with the state."""


class Proposer(Stateful, ABC):
    """One source of points. It reads results from the goal's table."""

    name: str
    """The phase that users see on its results."""

    def __init__(self, goal: Goal) -> None:
        self._goal, self._table, self._context = goal, goal.table, goal.context
        self.held = np.empty(0, dtype=np.int64)
        """The numbers of rows that it will look up again, so that the table has to keep them."""

    @abstractmethod
    def propose(self, count: int) -> Proposals:
        """Up to `count` points."""

    def learn(self, rows: np.ndarray, notes: list[Any], gains: np.ndarray) -> None:
        """Take in the results of its own points. `gains` are as the goal's `admit` gave them."""

    def release(self, notes: list[Any]) -> None:
        """Stop waiting for these points."""


class Population(Proposer):
    """A proposer that moves the swarm. It gives as many points as are asked for."""

    is_screened = False
    """Whether the surrogate picks its moves. Its best particle then takes trust-region steps."""

    @property
    def is_opening(self) -> bool:
        """Whether it has first points to try, before which no other proposer begins."""
        return False

    @property
    @abstractmethod
    def swarm(self) -> Swarm: ...

    @abstractmethod
    def batch_size(self, in_flight: int) -> int:
        """How many points are ready to go, when the present run has this many in flight."""

    def propose_batch(self, limit: int, in_flight: int) -> Proposals:
        return self.propose(min(limit, self.batch_size(in_flight)))

    @abstractmethod
    def adopt(self, rows: np.ndarray, gains: np.ndarray, *, outside: bool) -> None:
        """Take in results that came from `outside` the search, or else from another proposer."""

    @abstractmethod
    def rescore(self) -> None:
        """Read the swarm's scores from the table again, since estimates have changed."""

    @abstractmethod
    def monitors(self) -> dict[str, Any]: ...


class Run(Population):
    """One of `auto`'s populations. They take turns with one swarm, each until it has `finished`."""

    def __init__(self, goal: Goal, swarm: Swarm) -> None:
        super().__init__(goal)
        self._swarm = swarm
        self.finished = False
        self.batch = self.results = self.turn = self.arrivals = 0
        self.best_score = ranking.UNSCORED
        """The best of this run. The swarm's gbest is that of all runs."""
        self.stall = 0
        """The run's stall monitor: its results since `best_score` last improved."""

    @property
    def swarm(self) -> Swarm:
        return self._swarm

    def batch_size(self, in_flight: int) -> int:
        return max(0, self.batch - in_flight)

    def adopt(self, rows: np.ndarray, gains: np.ndarray, *, outside: bool) -> None:
        self._swarm.displace_worst(self._table.points[rows], self._table.scores[rows])

    def rescore(self) -> None:
        swarm, table = self._swarm, self._table
        swarm.rescore(table.judge)
        swarm.offer_gbest(table.points, table.scores)
        self.best_score = swarm.pbest_scores.min()

    def monitors(self) -> dict[str, Any]:
        swarm = self._swarm
        return {"pbest_stall": swarm.pbest_stall, "gbest_stall": swarm.gbest_stall}

    def _renew(self, size: int) -> None:
        """Begin a run with new particles. Only gbest and its monitors are carried over."""
        swarm, shape = self._swarm, (size, self._context.geometry.dimension)
        check_fits_memory("The swarm's size", *shape)
        fresh = Swarm(self._context.rng.uniform(-1.0, 1.0, shape), np.zeros(shape))
        for name in ("gbest", "gbest_score", "gbest_stall", "iteration"):
            setattr(fresh, name, getattr(swarm, name))
        vars(swarm).update(vars(fresh))
        self.finished, self.batch, self.best_score = False, size, ranking.UNSCORED
        self.results = self.turn = self.arrivals = self.stall = 0

    def _next_slots(self, count: int) -> np.ndarray:
        """The particles whose turn it is."""
        self.turn += count
        return np.arange(self.turn - count, self.turn) % len(self._swarm)

    def _land(self, slots: np.ndarray, rows: np.ndarray) -> None:
        """Put particles on their results."""
        swarm, points, scores = self._swarm, self._table.points[rows], self._table.scores[rows]
        swarm.positions[slots], swarm.scores[slots] = points, scores
        swarm.pbest_stall[slots] += 1
        if len(slots) == 1 or np.bincount(slots).max() == 1:
            swarm.credit(slots, points, scores)
        else:
            swarm.credit_best_of_each(slots, points, scores)

    def _count(self, rows: np.ndarray) -> None:
        """Advance the monitors by these results."""
        best = self._table.scores[rows].min()
        self.stall = 0 if best < self.best_score else self.stall + len(rows)
        self.best_score = min(best, self.best_score)
        self.results += len(rows)
        self.arrivals += len(rows)
        if self.arrivals >= len(self._swarm):
            self.arrivals %= len(self._swarm)
            self._swarm.close_iteration()

    def has_settled(self, typical: complex) -> bool:
        """Whether the run gains too little to catch up with gbest, or has run out of digits.

        `typical` is an ordinary score among its recent ones.
        """
        if self.best_score.real or typical.real:
            return False
        own, gbest = float(self.best_score.imag), float(self._swarm.gbest_score.imag)
        return float(typical.imag) - own <= max(0.03 * (own - gbest), 1e-14 * abs(own))
