"""How results rank. It follows from the observations and the problem, and is never told."""

from __future__ import annotations

from typing import Any

import numpy as np

from asktell_pso import _state
from asktell_pso._engine import records as stored
from asktell_pso._engine.records import Records
from asktell_pso._engine.result import Result
from asktell_pso._problem.limits import violation_of
from asktell_pso._problem.problem import Problem
from asktell_pso.swarm.ranking import UNSCORED, make_scores
from asktell_pso.variants._interface import Observations


def judge(problem: Problem, records: Records) -> tuple[np.ndarray, Observations | None]:
    """Scores, and the observations unless the scores say it all.

    With several objectives, a score's value is that of the first.
    """
    objectives, values = problem.objectives, records.values
    is_limited = bool(problem.limits) or records.measured is not None
    errors = _errors(problem, records) if problem.noisy and records.any_noted("errors") else None
    if not (is_limited or objectives.several or records.stopped is not False or errors is not None):
        scores = make_scores(values if objectives.directions[0] == "minimize" else -values)
        if not records.all_completed:
            scores[np.isnan(values)] = UNSCORED
        return scores, None
    losses = values.reshape(len(values), len(objectives)) * objectives.signs
    sides = _sides(problem, records) if is_limited else []
    excesses = np.full((len(values), max(map(len, sides), default=0)), np.nan)
    for row, each in enumerate(sides):
        excesses[row, : len(each)] = each
    scores = make_scores(losses[:, 0], np.array(list(map(violation_of, sides))) if sides else None)
    scores[~records.completed] = UNSCORED
    stopped, doubts = records.column("stopped"), np.zeros(len(values))
    return scores, Observations(losses, excesses, stopped, doubts, errors)


def _errors(problem: Problem, records: Records) -> np.ndarray:
    told = [(note or {}).get("errors") for note in records.column("notes")]
    unknown = [np.nan] * len(problem.objectives)
    return np.array([each or unknown for each in told])


def _sides(problem: Problem, records: Records) -> list[list[float]]:
    rows = zip(records.column("measured"), records.column("notes"), strict=True)
    return [problem.limits.sides(told, (note or {}).get("metrics", {})) for told, note in rows]


def ties_of(problem: Problem, best: Records | None, history: Records) -> Records | None:
    """The results that are as good as the best, if that is feasible."""
    if best is None or not Result(problem, best.row(0)).feasible:
        return None
    if problem.noisy:
        return best
    score = judge(problem, best)[0][0]
    tied = history.take(history.counted & (judge(problem, history)[0] == score))
    return tied if len(tied.ids) else best


class Best:
    """The best result of a study with one objective."""

    def __init__(self) -> None:
        self.score = UNSCORED
        self._leader: tuple[Records, int] | None = None

    @property
    def records(self) -> Records | None:
        return None if self._leader is None else self._leader[0].take([self._leader[1]])

    evidence = records

    def reaches(self, loss: float) -> bool:
        return bool(self.score <= complex(0, loss))

    def offer(self, records: Records, scores: np.ndarray, observed: Observations | None) -> bool:
        """Returns whether one of these results is the new best."""
        row = int(scores.argmin())
        if improved := bool(scores[row] < self.score):
            self.score, self._leader = scores[row], (records, row)
        return improved

    def dump(self, *, with_times: bool) -> dict[str, Any]:
        records = self.records
        return {
            "score": _state.dump(self.score),
            "records": records and stored.dump(records, with_times=with_times),
        }

    def restore(self, data: dict[str, Any]) -> None:
        self.score = _state.parse(data["score"])
        self._leader = data["records"] and (stored.parse(data["records"]), 0)
