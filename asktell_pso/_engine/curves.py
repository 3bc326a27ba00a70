"""Learning curves: which trainings to stop, and what the search is told about those."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from asktell_pso._checks import whole_number
from asktell_pso._engine.outcomes import read_number
from asktell_pso._engine.records import Records
from asktell_pso._models import learning_curves
from asktell_pso._models.learning_curves import Training
from asktell_pso._models.numerics import giving_up_on_bad_fits
from asktell_pso._problem.problem import Problem
from asktell_pso._state import Stateful
from asktell_pso.swarm.ranking import best_first, make_scores
from asktell_pso.variants._interface import Observations

Curve = list[tuple[int, float]]

# Shares of max_step. Earlier steps mislead too often, and a later stop saves too little.
_STOPPABLE = 0.15, 0.8
# A training is reviewed whenever its step has grown by this factor.
_REVIEW_RATIO = 1.2
# It is stopped if it is expected to end this far behind: a chance of a third to take the lead.
_STOPPING_DEVIATIONS = 0.4
_DIVERGED_STEPS = 3
_REMEMBERED = 24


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
    """A training is compared with the leader: the best result that has a curve."""

    def __init__(self, problem: Problem) -> None:
        self._max_step, self._sign = problem.max_step, problem.objectives.signs[0]
        self._cube = problem.space.cube
        self.running: dict[int, dict[int, float]] = {}
        self.forget_finished()

    def forget_finished(self) -> None:
        self.finished: list[list[np.ndarray]] = []
        """The fields of some finished `Training`s, best first."""
        self.scores = np.empty(0, dtype=complex)

    def report(self, id: int, codes: np.ndarray, curve: Curve) -> bool:
        """Extend a curve, and say whether to stop it. A repeated step replaces its value."""
        if self._max_step is None:
            raise ValueError("report needs max_step: how many steps a full evaluation has.")
        for step, _ in curve:
            if step > self._max_step:
                raise ValueError(f"Step {step} is past max_step, which is {self._max_step}.")
        running = self.running.setdefault(id, {})
        before = next(reversed(running), 0)
        running.update(curve)
        step = next(reversed(running), 0)
        first, last = (share * self._max_step for share in _STOPPABLE)
        if not (first <= step <= last and self.finished) or self.scores[0].real:
            return False
        if before >= first and _review(before / first) == _review(step / first):
            return False
        return self._is_hopeless(codes, sorted(running.items()), first)

    def close(self, ids: np.ndarray) -> list[Curve | None]:
        """The curves of points that have ended."""
        return [sorted(self.running.pop(id, {}).items()) or None for id in ids.tolist()]

    def learn(
        self, records: Records, scores: np.ndarray, observed: Observations | None
    ) -> tuple[np.ndarray, Observations | None]:
        """What the search is told: for a stopped point, where it would have ended."""
        estimates, doubts = np.full(len(scores), np.nan), np.zeros(len(scores))
        rows = zip(records.column("curves"), records.column("stopped"), strict=True)
        for row, (curve, stopped) in enumerate(rows):
            if curve and stopped:
                estimates[row], doubts[row] = self._estimate(records.codes[row], curve)
            elif curve and np.isfinite(scores[row]):
                self._remember(self._training(records.codes[row], curve), scores[row])
        if observed is None:
            return scores, None
        known = np.isfinite(estimates)
        scores, losses = scores.copy(), observed.losses.copy()
        losses[known, 0] = estimates[known]
        scores[known] = make_scores(estimates[known], self._violations(observed.excesses[known]))
        return scores, observed._replace(losses=losses, doubts=doubts)

    def _is_hopeless(self, codes: np.ndarray, curve: Curve, first_step: float) -> bool:
        training = self._training(codes, curve)
        if missed := self._missed_steps(training, curve):
            return missed >= _DIVERGED_STEPS
        leader = Training(*self.finished[0])
        if len(training.steps) < 3 or not first_step <= training.steps[-1] < leader.steps[-1]:
            return False
        with giving_up_on_bad_fits():
            # A slow starter may be like no training seen so far, so its own pace can save it.
            if learning_curves.extrapolated(training, leader.steps[-1]) < leader.losses[-1]:
                return False
            outlook = self._outlook(training)
            # Noise has a new chance to mislead at every review, so it counts in full.
            return bool(outlook.lag > _STOPPING_DEVIATIONS * outlook.deviation + outlook.noise)
        return False

    def _estimate(self, codes: np.ndarray, curve: Curve) -> tuple[float, float]:
        """The last loss, which is not finite if the training has diverged, and the doubt in it."""
        training = self._training(codes, curve)
        if self.finished and len(training.steps) and not self._missed_steps(training, curve):
            with giving_up_on_bad_fits():
                # Whoever stopped it, a guess must not take the lead from a result.
                outlook = self._outlook(training)
                return self.scores[0].imag + outlook.gap(_STOPPING_DEVIATIONS), outlook.doubt
        return self._sign * curve[-1][1], 0.0

    def _outlook(self, training: Training) -> learning_curves.Outlook:
        finished = [Training(*fields) for fields in self.finished]
        return learning_curves.outlook(training, finished, self.scores.imag - self.scores[0].imag)

    def _missed_steps(self, training: Training, curve: Curve) -> int:
        """How many values the leader had since this training's last finite one."""
        steps = Training(*self.finished[0]).steps
        return int(((steps > training.steps.max(initial=0)) & (steps <= curve[-1][0])).sum())

    def _violations(self, excesses: np.ndarray) -> np.ndarray:
        """A stopped point that lacks a measurement counts as no more feasible than the leader."""
        measured = np.fmax(excesses, 0.0).sum(axis=1)
        lacking = np.isnan(excesses).any(axis=1) | (not excesses.shape[1])
        return np.maximum(measured, np.where(lacking, self.scores.real[:1].sum(), 0.0))

    def _training(self, codes: np.ndarray, curve: Curve) -> Training:
        steps, values = np.array(curve, dtype=float).T
        finite, point = np.isfinite(values), self._cube.encode(codes[None])[0]
        return learning_curves.thinned(Training(point, steps[finite], self._sign * values[finite]))

    def _remember(self, training: Training, score: complex) -> None:
        if len(training.steps):
            finished, scores = [*self.finished, list(training)], np.append(self.scores, score)
            kept = best_first(scores)[:_REMEMBERED]
            self.finished, self.scores = [finished[row] for row in kept], scores[kept]


def _review(progress: float) -> int:
    """The number of the latest review, at this multiple of the first one's step."""
    return int(math.log(progress, _REVIEW_RATIO))
