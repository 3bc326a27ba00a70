"""The answer of a noisy study: the points believed best, which are seldom the luckiest."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from asktell_pso._engine import records as stored
from asktell_pso._engine.front import Front
from asktell_pso._engine.ranking import Best, judge
from asktell_pso._engine.records import Records, object_column
from asktell_pso._engine.result import Result
from asktell_pso._models.beliefs import Beliefs
from asktell_pso._models.numerics import giving_up_on_bad_fits
from asktell_pso._models.replicates import Replicates, worth_keeping
from asktell_pso._problem.limits import FEASIBLE_CHANCE
from asktell_pso._problem.problem import Problem
from asktell_pso.variants._interface import Observations, grid_steps


class Believed:
    """Keeps the results that bear on the answer, and fits a model to them when it is asked for.

    `as_told` ranks the results at their word. It says when the study has moved on.
    """

    def __init__(self, problem: Problem, as_told: Best | Front) -> None:
        self._problem, self._as_told = problem, as_told
        self._pool: Records | None = None

    @property
    def records(self) -> Records | None:
        return self._believed

    @property
    def evidence(self) -> Records | None:
        return self._pool

    def reaches(self, loss: float) -> bool:
        """Whether the estimate does, by its error or more. One lucky result is not enough."""
        assert isinstance(self._as_told, Best)
        if not self._as_told.reaches(loss) or self.records is None:
            return False
        best, sign = Result(self._problem, self.records.row(0)), self._problem.objectives.signs[0]
        if best.estimate is None or best.error is None or not best.feasible:
            return False
        return bool(sign * best.estimate + best.error <= loss)

    def offer(self, records: Records, scores: np.ndarray, observed: Observations | None) -> bool:
        if records.completed.any():
            pages = [page for page in (self._pool, records.take(records.completed)) if page]
            pool = Records.joined(pages)
            self._keep(pool.take(worth_keeping(len(pool.ids), lambda: self._replicates(pool))))
        return self._as_told.offer(records, scores, observed)

    def dump(self, *, with_times: bool) -> dict[str, Any]:
        pool = self._pool and stored.dump(self._pool, with_times=with_times)
        return self._as_told.dump(with_times=with_times) | {"pool": pool}

    def restore(self, data: dict[str, Any]) -> None:
        self._as_told.restore(data)
        self._keep(data["pool"] and stored.parse(data["pool"]))

    def _keep(self, pool: Records | None) -> None:
        self._pool = pool
        vars(self).pop("_believed", None)

    def _replicates(self, pool: Records) -> Replicates:
        scores, observed = judge(self._problem, pool)
        observed = observed or Observations.of_scores(scores)
        values = np.hstack((observed.losses, observed.excesses))
        values[np.isinf(scores.real)] = np.nan
        errors = values[:, :0] if observed.errors is None else observed.errors
        points = self._problem.space.cube.encode(pool.codes)
        return Replicates(points, values, errors, len(self._problem.objectives))

    @cached_property
    def _believed(self) -> Records | None:
        """A result at each point of the answer, with what is believed of it among its notes."""
        pool, problem = self._pool, self._problem
        if pool is None or not len(results := self._replicates(pool)):
            return self._as_told.records
        beliefs, optimism = _beliefs(results, grid_steps(problem.space.cube))
        answers, chances, count = beliefs.answers, beliefs.chances, len(problem.objectives)
        if problem.objectives.several and chances[answers[0]] < FEASIBLE_CHANCE:
            return None
        violations, rows, notes = judge(problem, pool)[0].real, [], []
        for answer in answers:
            # The latest result that agrees with the belief about the limits.
            own = np.flatnonzero(results.groups == beliefs.rows[answer])[::-1]
            order = own[np.argsort(violations[own], kind="stable")]
            rows.append(order[0 if chances[answer] >= FEASIBLE_CHANCE else len(own) // 2])
            estimates = problem.objectives.signs * (beliefs.estimates[answer, :count] + optimism)
            belief = {
                "estimates": estimates.tolist(),
                "errors": beliefs.errors[answer, :count].tolist(),
            }
            if beliefs.estimates.shape[1] > count:
                belief["chance"] = float(chances[answer])
            notes.append((pool.column("notes")[rows[-1]] or {}) | {"belief": belief})
        return pool.take(rows)._replace(notes=object_column(notes)).take(np.argsort(rows))


def _beliefs(results: Replicates, cells: np.ndarray) -> tuple[Beliefs, np.ndarray]:
    """The beliefs and their optimism. Where no model is needed or can be fitted, plain means."""
    if (results.means != results.means[0]).any() and (results.has_errors or not results.is_exact):
        with giving_up_on_bad_fits():
            beliefs = Beliefs(results, cells)
            return beliefs, beliefs.optimism()
    return Beliefs(results, cells, modelled=False), np.zeros(results.objectives)
