"""What results have cost, and how many more `max_cost` pays for."""

from __future__ import annotations

import math
import warnings

import numpy as np

from asktell_pso._engine.readings import Note
from asktell_pso._engine.records import ADDED, Curve, Records
from asktell_pso._problem.problem import Problem
from asktell_pso._state import Stateful


def cost_of(
    problem: Problem, note: Note | None, curve: Curve | None, completed: bool
) -> float | None:
    """The cost that was told, or else under `max_step` the last step."""
    if note and "cost" in note:
        return note["cost"]
    if problem.max_step is None:
        return None
    return float(curve[-1][0] if curve else problem.max_step * completed)


def costs_of(problem: Problem, records: Records) -> np.ndarray:
    """NaN where there is none."""
    rows = zip(records.column("notes"), records.column("curves"), records.completed, strict=True)
    return np.array([cost_of(problem, *row) for row in rows], dtype=float)


class Account(Stateful):
    """Results that were added or redone are not charged, as they spend no budget."""

    def __init__(self) -> None:
        self.total = self.of_completed = 0.0
        self.completed = 0

    def charge(
        self, problem: Problem, records: Records, *, is_limited: bool, sign: int = 1
    ) -> None:
        """Where costs are limited, a completed result without one counts 1, so the study ends."""
        if not (is_limited or problem.max_step or records.any_noted("cost")):
            return
        records = records.take((records.column("phases") != ADDED) & ~records.column("redone"))
        costs, completed = costs_of(problem, records), records.completed
        costs[np.isnan(costs) & completed] = is_limited
        self.total += sign * float(np.nansum(costs))
        self.of_completed += sign * float(costs[completed].sum())
        self.completed += sign * int(completed.sum())

    def affordable(self, max_cost: float) -> float:
        """How many more evaluations could run to their ends, at the mean cost of those that did."""
        if self.total >= max_cost:
            return 0
        if self.of_completed <= 0:
            return math.inf
        count = (max_cost - self.total) * self.completed / self.of_completed
        return math.floor(min(count * (1 + 1e-9), 1e18))


def warn_if_costless(problem: Problem, notes: list[Note] | None, completed: np.ndarray) -> None:
    lacking = ["cost" not in note for note in notes or [{}] * len(completed)]
    if problem.max_step is None and (completed & lacking).any():
        warnings.warn(
            "The study has a max_cost, but a result has no cost, so it counts as 1. "
            "Tell it with Outcome(value, cost=...).",
            stacklevel=4,
        )
