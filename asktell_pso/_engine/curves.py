"""The learning curves of the points that are still running."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from asktell_pso import _state
from asktell_pso._engine.records import Curve, Step, parse_step
from asktell_pso._problem.problem import Problem

Journal = list[tuple[int, Step | None]]
"""Ids with their new steps, or with None where a curve was closed."""


def as_table(problem: Problem, curve: Curve) -> np.ndarray:
    """A row for each step: the step, each objective's loss, and each limit's excess."""
    values = np.array([step[1] for step in curve]).reshape(len(curve), -1)
    table = np.column_stack(([step[0] for step in curve], values * problem.objectives.signs))
    if all(len(step) == 2 for step in curve):
        return table
    sides = [problem.limits.sides(step[2], {}) if len(step) > 2 else [] for step in curve]
    excesses = np.full((len(curve), max(map(len, sides))), np.nan)
    for row, each in enumerate(sides):
        excesses[row, : len(each)] = each
    return np.hstack((table, excesses))


class Curves:
    def __init__(self) -> None:
        self.running: dict[int, dict[int, Step]] = {}
        """By id, and then by step in the order of reporting."""
        self.journal: Journal | None = None
        """What a study file has yet to store. A study in memory keeps none."""

    def latest_step(self, id: int) -> int:
        return next(reversed(self.running.get(id, {})), 0)

    def extend(self, id: int, steps: Sequence[Step]) -> None:
        """A repeated step replaces its value."""
        self.running.setdefault(id, {}).update((step[0], step) for step in steps)
        if self.journal is not None:
            self.journal += [(id, step) for step in steps]

    def curve(self, id: int) -> Curve:
        steps = self.running.get(id, {})
        return [steps[step] for step in sorted(steps)]

    def close(self, ids: Iterable[int]) -> list[Curve | None]:
        """Take out the curves of points that have ended, or that begin again."""
        curves: list[Curve | None] = []
        for id in ids:
            curves.append(self.curve(id) or None)
            if self.running.pop(id, None) and self.journal is not None:
                self.journal.append((id, None))
        return curves

    def dump(self) -> list[Any]:
        return _state.dump([[id, list(steps.values())] for id, steps in self.running.items()])

    def restore(self, data: list[Any]) -> None:
        self.running, self.journal = {}, None if self.journal is None else []
        for id, steps in _state.parse(data):
            self.extend(id, list(map(parse_step, steps)))
