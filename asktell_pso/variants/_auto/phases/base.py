"""What `auto` asks of each of its phases."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from asktell_pso.swarm import Stateful, Swarm
from asktell_pso.variants._auto.settings import Settings
from asktell_pso.variants._interface import Context, Observations

FOREIGN = -1
"""The mark of a result that came from outside."""

MARK_BITS = 22


class Feedback(NamedTuple):
    """Results as a phase gets them, a row for each."""

    slots: np.ndarray
    marks: np.ndarray
    points: np.ndarray
    scores: np.ndarray
    observations: Observations

    def take(self, rows: np.ndarray) -> Feedback:
        slots, marks, points, scores, observations = self
        return Feedback(
            slots[rows], marks[rows], points[rows], scores[rows], observations.take(rows)
        )


class Phase(Stateful, ABC):
    """One way of moving the swarm. It runs until it sets `finished`."""

    name: ClassVar[str]

    def __init__(self, context: Context, settings: Settings) -> None:
        self._context, self._settings = context, settings
        self.finished = False

    @abstractmethod
    def propose(self, swarm: Swarm, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A point for each of `slots`, which may repeat, and a mark of `MARK_BITS` for each."""

    @abstractmethod
    def learn(self, swarm: Swarm, feedback: Feedback) -> None:
        """Take in results, before the swarm's bests are updated with them."""

    def wanted_size(self, swarm: Swarm) -> int:
        """How many particles the phase still wants."""
        return len(swarm)


def settled_above(best: complex, typical: complex, gbest: complex) -> bool:
    """Whether a search has all but stopped gaining, either short of gbest or for want of digits.

    `best` is the search's own best score, and `typical` an ordinary score among its recent ones.
    """
    if best.real or typical.real:
        return False
    own, spread = float(best.imag), float(typical.imag) - float(best.imag)
    return spread <= max(0.03 * (own - float(gbest.imag)), 1e-14 * abs(own))
