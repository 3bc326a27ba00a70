"""Early stopping: which trainings to stop, and what the table is told about those.

A curve is an array with a row for each step: the step, and then the table's columns.
"""

from __future__ import annotations

import math

import numpy as np

from asktell_pso._models import learning_curves, pareto
from asktell_pso._models.learning_curves import Training
from asktell_pso._models.numerics import giving_up_on_bad_fits, stacked, typical_sizes
from asktell_pso.swarm import ranking
from asktell_pso.variants._interface import Context, Observations
from asktell_pso.variants._search.table import Table

STOPPABLE = 0.15, 0.8
"""Shares of max_step. Earlier steps mislead too often, and a later stop saves too little."""
REVIEW_RATIO = 1.2
"""A training is reviewed whenever its step has grown by this factor."""
BENEFIT = 0.4
"""It is stopped if it would gain nothing even by ending this many deviations below its forecast."""
LIMIT_BENEFIT = 1.5
"""The same for a limit, which it has to break plainly."""
DIVERGED_STEPS = 3
CURVES_PER_OBJECTIVE = 24


class Stopper:
    """A training is compared with the best finished ones, whose curves the table keeps."""

    def __init__(self, context: Context, table: Table) -> None:
        self._context, self._table = context, table

    def is_due(self, previous_step: int, step: int) -> bool:
        """Whether a training that has gone from the one step to the other is up for review."""
        first, last = (share * (self._context.max_step or 0) for share in STOPPABLE)
        if not (first <= step <= last and self._table.curves):
            return False
        return previous_step < first or _review(previous_step / first) != _review(step / first)

    def is_hopeless(self, point: np.ndarray, curve: np.ndarray) -> bool:
        table, objectives = self._table, self._context.objectives
        rows = self._finished()
        if table.scores.real[rows[0]]:
            return False
        if missed := self._missed_steps(curve, rows[0]):
            return missed >= DIVERGED_STEPS
        with giving_up_on_bad_fits():
            hopes = np.full(max(curve.shape[1] - 1, objectives), -np.inf)
            for column in range(min(curve.shape[1] - 1, table.values.shape[1])):
                own, (finished, shift) = _training(point, curve, column), self._peers(rows, column)
                if not finished or len(own.steps) < 3 or own.steps[-1] >= finished[0].steps[-1]:
                    continue
                if own.steps[-1] < STOPPABLE[0] * (self._context.max_step or 0):
                    continue
                forecast = learning_curves.forecast(own, finished)
                benefit = BENEFIT if column < objectives else LIMIT_BENEFIT
                # Noise has a new chance to mislead at every review, so it counts in full.
                hope = forecast.quantile(-benefit - forecast.noise / (forecast.deviation or 1.0))
                # A slow starter may be like no training seen so far, so its own pace can save it.
                if forecast.deviation:
                    hope = min(hope, learning_curves.extrapolated(own, finished[0].steps[-1]))
                hopes[column] = hope + shift - 0.5 * table.noise[column : column + 1].sum()
            incumbents = table.losses[rows[table.scores.real[rows] == 0]]
            is_beaten = pareto.dominated(hopes[None, :objectives], by=incumbents)[0]
            return bool(is_beaten or (hopes[objectives:] > 0).any())
        return False

    def estimated(
        self, points: np.ndarray, scores: np.ndarray, told: Observations
    ) -> tuple[np.ndarray, Observations]:
        """The results, with where each stopped training would have ended in place of its values."""
        table, objectives = self._table, self._context.objectives
        stopped = [row for row in told.stopped.nonzero()[0] if told.curves[row] is not None]
        if not stopped:
            return scores, told
        width = max(table.values.shape[1], *(told.curves[row].shape[1] - 1 for row in stopped))
        values = stacked(np.hstack((told.losses, told.excesses)), np.empty((0, width)))
        errors = stacked(values[:, :0] if told.errors is None else told.errors, values[:0])
        scores, doubts = scores.copy(), told.doubts.copy()
        for row in stopped:
            ends, errors[row] = self._estimate(points[row], told.curves[row], values.shape[1])
            values[row, :objectives] = ends[:objectives]
            values[row] = np.where(np.isnan(values[row]), ends, values[row])
            if np.isfinite(ends[:objectives]).all():
                # Without a measurement it counts as no more feasible than the leader.
                lacks = np.isnan(values[row, objectives:]).any() or values.shape[1] == objectives
                least = table.scores.real[self._finished()[:1]].sum() * lacks if table.curves else 0
                violation = max(np.fmax(values[row, objectives:], 0.0).sum(), least)
                scores[row] = complex(violation, ends[0])
                halves = table.losses[:, :1] / 2 - ends[0] / 2  # whole gaps could overflow
                spread = typical_sizes(halves)[0] if len(table) else 1.0
                doubts[row] = (min(np.nan_to_num(errors[row, 0]) / 2, spread) / spread) ** 2
        losses, excesses = np.hsplit(values, [objectives])
        return scores, told._replace(losses=losses, excesses=excesses, errors=errors, doubts=doubts)

    def remember(self, rows: np.ndarray, told: Observations) -> None:
        """Keep the curves of the best finished trainings."""
        table = self._table
        for row, curve in zip(rows, told.curves, strict=True):
            is_whole = (
                curve is not None and not table.stopped[row] and np.isfinite(table.scores[row])
            )
            if is_whole and len(curve := curve[np.isfinite(curve[:, 1])]):
                table.curves[int(table.numbers[row])] = learning_curves.thinned(curve)
        if len(table.curves) > (capacity := CURVES_PER_OBJECTIVE * self._context.objectives):
            kept = table.numbers[np.sort(self._finished()[:capacity])].tolist()
            table.curves = {number: table.curves[number] for number in kept}

    def _finished(self) -> np.ndarray:
        """The rows that have curves, the best first."""
        table = self._table
        rows = table.find(np.array(list(table.curves)))
        losses, violations = table.losses[rows], table.scores.real[rows]
        losses = (losses / 2 - losses.min(axis=0) / 2) / typical_sizes(
            losses / 2 - losses.min(axis=0) / 2
        )
        regrets = pareto.regrets(losses, losses[violations == violations.min()])
        return rows[ranking.best_first(ranking.make_scores(regrets, violations))]

    def _peers(self, rows: np.ndarray, column: int) -> tuple[list[Training], float]:
        """One column of the finished curves, and how far its results lie above their ends."""
        table = self._table
        rows = rows[np.argsort(table.scores.real[rows] > 0, kind="stable")]
        if column < self._context.objectives:
            rows = rows[np.lexsort((table.losses[rows, column], table.scores.real[rows]))]
        trainings, shifts = [], []
        for row in rows:
            own = _training(table.points[row], table.curves[int(table.numbers[row])], column)
            if len(own.steps) and np.isfinite(table.values[row, column]):
                trainings.append(own)
                shifts.append(table.values[row, column] - own.losses[-1])
        return trainings, shifts[0] if shifts else 0.0

    def _estimate(self, point: np.ndarray, curve: np.ndarray, width: int) -> np.ndarray:
        """Each column's last value and its error. A training that diverged has no finite loss."""
        table, objectives = self._table, self._context.objectives
        ends, errors = estimate = np.full((2, width), np.nan)
        ends[: curve.shape[1] - 1] = curve[-1, 1:]
        if not table.curves or self._missed_steps(curve, (rows := self._finished())[0]):
            return estimate
        with giving_up_on_bad_fits():
            for column in range(min(curve.shape[1] - 1, table.values.shape[1])):
                own, (finished, shift) = _training(point, curve, column), self._peers(rows, column)
                if finished and len(own.steps):
                    forecast = learning_curves.forecast(own, finished)
                    ends[column] = forecast.quantile(0) + shift
                    errors[column] = (forecast.quantile(1) - forecast.quantile(-1)) / 2
            # Whoever stopped it, a guess must not take the lead from a result.
            if not (ends[objectives:] > 0).any() and np.isfinite(ends[:objectives]).all():
                margins = BENEFIT * np.nan_to_num(errors[:objectives]) + 1e-300
                incumbents = table.losses[
                    rows[table.scores.real[rows] == table.scores.real[rows[0]]]
                ]
                floors = incumbents + margins
                nearest = (
                    (floors - ends[:objectives]).clip(0).dot(1 / margins.clip(1e-100)).argmin()
                )
                ends[:objectives] = np.maximum(
                    ends[:objectives], np.nextafter(floors[nearest], np.inf)
                )
        return estimate

    def _missed_steps(self, curve: np.ndarray, leader: int) -> int:
        """How many values the leader had since this training's last finite one."""
        steps = self._table.curves[int(self._table.numbers[leader])][:, 0]
        last = curve[np.isfinite(curve[:, 1]), 0].max(initial=0)
        return int(np.count_nonzero((steps > last) & (steps <= curve[-1, 0])))


def _training(point: np.ndarray, curve: np.ndarray, column: int) -> Training:
    own = curve[:, [0, column + 1]] if column + 1 < curve.shape[1] else np.empty((0, 2))
    return Training(point, *learning_curves.thinned(own[np.isfinite(own[:, 1])]).T)


def _review(progress: float) -> int:
    """The number of the latest review, at this multiple of the first one's step."""
    return int(math.log(progress, REVIEW_RATIO))
