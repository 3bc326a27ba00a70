"""What the scheduler asks of a descent, which has all the evaluations while it runs."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np

from asktell_pso.swarm import ranking
from asktell_pso.variants._search.goals.optimum import Optimum
from asktell_pso.variants._search.proposers.base import Proposer

FIRST_RADIUS = 0.4


class Descent(Proposer):
    """One local search at a time. `held` is the row that it steps from, once there is one."""

    _goal: Optimum

    def __init__(self, goal: Optimum, *, is_usable: bool) -> None:
        super().__init__(goal)
        self._is_usable = is_usable
        self.is_running = self.finished = self.has_stalled = False
        self.polished = ranking.UNSCORED
        """The best score when a descent last ended. Only a better one is worth another."""
        self.due = 8 if self._context.geometry.continuous else self.pause
        """The table's count from which a descent may begin."""

    @property
    def is_held_back(self) -> bool:
        return self._is_usable and self._goal.is_limited()

    @property
    def pause(self) -> int:
        """How many results the swarm explores with between descents."""
        return 2 * min(self._context.geometry.parameter_count, 30) + 15

    @property
    def ready(self) -> float:
        """How many points it can propose before it needs their results."""
        return np.inf

    @abstractmethod
    def begin(self, start: np.ndarray, radius: float = FIRST_RADIUS) -> None:
        """Descend from `start`, which is evaluated first unless its result is known."""

    def begin_if_due(self) -> None:
        """Begin a descent from a new best point, if the swarm's own steps would not do."""
        table, goal = self._table, self._goal
        if self._is_usable and not self.is_running and table.count >= self.due:
            # If a descent has failed to reach a feasible point, the swarm has to find one.
            is_hopeless = goal.best_score.real and self.polished != ranking.UNSCORED
            if goal.best_score < self.polished and not is_hopeless and self._is_needed():
                self.begin(table.points[goal.leaders[0]])

    def adopt(self, rows: np.ndarray) -> None:
        """Take in results that it did not propose."""

    def _is_needed(self) -> bool:
        return self._goal.is_limited()

    def _known_row(self, point: np.ndarray) -> np.ndarray:
        """The row with a value at this point, if there is one."""
        return np.flatnonzero((self._table.points == point).all(axis=1) & ~self._table.failed)[:1]

    def _end(self) -> None:
        self.is_running, self.finished = False, True
        self.polished, self.due = self._goal.best_score, self._table.count + self.pause
