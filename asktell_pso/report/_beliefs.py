"""What a noisy study believed its best value to be, as its results came in."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from asktell_pso._engine.belief import Believed
from asktell_pso._engine.ranking import Best
from asktell_pso._engine.records import Records
from asktell_pso._engine.result import Result
from asktell_pso._problem.problem import Problem

_CHECKPOINTS = 12


class Belief(NamedTuple):
    """The estimate for the best point after `told` results, and its standard error."""

    told: int
    estimate: float
    error: float

    def __str__(self) -> str:
        return f"{self.estimate:.4g} ± {self.error:.2g}"


def replay(problem: Problem, records: Records, scores: np.ndarray, best: Result) -> list[Belief]:
    """The last belief is the optimizer's own, `best`."""
    count, judge, found = len(scores), Believed(problem, Best()), []
    ends = np.unique(np.linspace(0, count, _CHECKPOINTS + 1).round().astype(int)).tolist()
    counted = records.counted
    for start, end in itertools.pairwise(ends[:-1]):
        if len(rows := start + np.flatnonzero(counted[start:end])):
            judge.offer(records.take(rows), scores[rows], None)
        if (leader := judge.records) is not None:
            found.append((end, Result(problem, leader.row(0))))
    return [
        Belief(told, result.estimate, result.error)
        for told, result in (*found, (count, best))
        if result.estimate is not None and result.error is not None
    ]
