"""The best result of a noisy study: the one believed best, which is seldom the luckiest."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from asktell_pso._engine import records as stored
from asktell_pso._engine.ranking import Best, judge
from asktell_pso._engine.records import Records, object_column
from asktell_pso._models.beliefs import Beliefs
from asktell_pso._models.numerics import giving_up_on_bad_fits
from asktell_pso._models.replicates import Replicates, worth_keeping
from asktell_pso._problem.problem import Problem
from asktell_pso.variants._interface import Observations, grid_steps


class BelievedBest(Best):
    """Keeps the results that bear on the answer, and fits a model to them when it is asked for.

    `score` stays the lowest that was told.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__()
        self._problem = problem
        self._pool: Records | None = None

    @property
    def records(self) -> Records | None:
        return self._believed

    @property
    def evidence(self) -> Records | None:
        return self._pool

    def reaches(self, loss: float) -> bool:
        """Whether the estimate does, by its error or more. One lucky result is not enough."""
        if not super().reaches(loss) or (best := self.records) is None:
            return False
        note = best.column("notes")[0] or {}
        sign = self._problem.objectives.signs[0]
        return "estimate" in note and bool(sign * note["estimate"] + note["error"] <= loss)

    def offer(self, records: Records, scores: np.ndarray, observed: Observations | None) -> bool:
        if records.completed.any():
            pages = [page for page in (self._pool, records.take(records.completed)) if page]
            pool = Records.joined(pages)
            self._keep(pool.take(worth_keeping(len(pool.ids), lambda: self._replicates(pool))))
        return super().offer(records, scores, observed)

    def dump(self, *, with_times: bool) -> dict[str, Any]:
        pool = self._pool and stored.dump(self._pool, with_times=with_times)
        return super().dump(with_times=with_times) | {"pool": pool}

    def restore(self, data: dict[str, Any]) -> None:
        super().restore(data)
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
        """The latest feasible result at the best point, with the estimate among its notes."""
        pool = self._pool
        if pool is None or not len(results := self._replicates(pool)):
            return self.lowest
        beliefs, optimism = _beliefs(results, grid_steps(self._problem.space.cube))
        (answer,) = beliefs.answers
        rows = np.flatnonzero(results.groups == beliefs.rows[answer])[::-1]
        best = pool.take(rows[[judge(self._problem, pool.take(rows))[0].real.argmin()]])
        belief = {
            "estimate": float(
                self._problem.objectives.signs[0] * (beliefs.estimates[answer, 0] + optimism[0])
            ),
            "error": float(beliefs.errors[answer, 0]),
        }
        return best._replace(notes=object_column([(best.column("notes")[0] or {}) | belief]))


def _beliefs(results: Replicates, cells: np.ndarray) -> tuple[Beliefs, np.ndarray]:
    """The beliefs and their optimism. Where no model is needed or can be fitted, plain means."""
    if (results.means != results.means[0]).any() and (results.has_errors or not results.is_exact):
        with giving_up_on_bad_fits():
            beliefs = Beliefs(results, cells)
            return beliefs, beliefs.optimism()
    return Beliefs(results, cells, modelled=False), np.zeros(results.objectives)
