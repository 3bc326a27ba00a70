"""The learning curves of the points in flight."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from asktell_pso._checks import whole_number
from asktell_pso._engine.outcomes import read_number
from asktell_pso._engine.records import Records
from asktell_pso._problem.problem import Problem
from asktell_pso._state import Stateful
from asktell_pso.swarm.ranking import make_scores
from asktell_pso.variants._interface import Observations

Curve = list[tuple[int, float]]


def read_curve(steps: Any, values: Any) -> Curve:
    """One step and its value, or a list of each."""
    if np.ndim(steps) == 0:
        steps, values = [steps], [values]
    if np.ndim(values) == 0 or len(steps) != len(values):
        raise ValueError("Give one value for each step.")
    return [
        (
            whole_number("step", step, at_least=1),
            math.nan if value is None else read_number("A step's value", value),
        )
        for step, value in zip(steps, values, strict=True)
    ]


class Curves(Stateful):
    def __init__(self, problem: Problem) -> None:
        self._max_step, self._sign = problem.max_step, problem.objectives.signs[0]
        self.running: dict[int, dict[int, float]] = {}

    def extend(self, id: int, curve: Curve) -> None:
        """A step that comes again replaces its earlier value."""
        if self._max_step is None:
            raise ValueError("report needs max_step: how many steps a full evaluation has.")
        for step, _ in curve:
            if step > self._max_step:
                raise ValueError(f"Step {step} is past max_step, which is {self._max_step}.")
        self.running.setdefault(id, {}).update(curve)

    def should_stop(self, id: int) -> bool:
        return False

    def close(self, ids: np.ndarray) -> list[Curve | None]:
        """The curves of points that have ended."""
        return [sorted(self.running.pop(id, {}).items()) or None for id in ids.tolist()]

    def learn(
        self, records: Records, scores: np.ndarray, observed: Observations | None
    ) -> tuple[np.ndarray, Observations | None]:
        """What the search is told: for a stopped point, where it would have ended."""
        if observed is None:
            return scores, None
        scores, losses = scores.copy(), observed.losses.copy()
        for row in np.flatnonzero(observed.stopped):
            curve = records.column("curves")[row]
            if curve and math.isfinite(curve[-1][1]):
                losses[row] = self._sign * curve[-1][1]
                scores[row] = make_scores(losses[row])[0]
        return scores, observed._replace(losses=losses)
