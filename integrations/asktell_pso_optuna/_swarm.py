"""One optimizer on one layout, whose points are known by trial number."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from optuna.trial import FrozenTrial, TrialState

import asktell_pso as pso
from asktell_pso import hosting
from asktell_pso_optuna._layout import Layout, Point
from asktell_pso_optuna._outcomes import MAX_STEP, Outcomes, curve_of
from asktell_pso_optuna._settings import Settings

_Results = list[tuple[FrozenTrial, Point]]


class TrialSwarm:
    """It starts from all of `trials`, whichever sampler made them, in the place of `former`."""

    def __init__(
        self,
        layout: Layout,
        trials: Sequence[FrozenTrial],
        directions: list[str],
        settings: Settings,
        rng: np.random.Generator,
        former: TrialSwarm | None,
    ) -> None:
        self._layout, self._rng = layout, rng
        self._outcomes = Outcomes(directions, constrained=settings.constraints_func is not None)
        self._tickets: dict[int, tuple[int, Point]] = {}
        self._numbers: dict[int, int] = {}

        located = [(trial, layout.point_of(trial)) for trial in trials]
        finished = [(trial, point) for trial, point in located if trial.state.is_finished()]
        inside = [(trial, point) for trial, point in finished if point]
        self._optimizer = pso.Optimizer(
            layout.space(),
            settings.variant,
            # Trials that cannot be told have spent their part of the budget all the same.
            budget=settings.budget and max(1, settings.budget - len(finished) + len(inside)),
            direction=directions,
            workers=max(1, sum(trial.state == TrialState.RUNNING for trial in trials)),
            seed=rng,
            history=settings.noisy,
            noisy=settings.noisy,
            distinct=not settings.noisy,
            max_step=MAX_STEP if len(directions) == 1 else None,
        )
        if former is not None:
            hosting.take_over(self._optimizer, former._optimizer)
        self._tell(inside)
        self._optimizer.enqueue(self._leads(located))

    def knows(self, number: int) -> bool:
        return number in self._tickets

    def best(self) -> tuple[int, pso.Result] | None:
        """The number of the trial that is believed best, and the core's result for it."""
        best = self._optimizer.best
        return None if best is None else (self._numbers[best.id], best)

    def learn(self, finished: Sequence[FrozenTrial]) -> None:
        told = []
        for trial in finished:
            point = self._layout.point_of(trial)
            if point or (point is not None and self._failed_in_flight(trial)):
                told.append((trial, point))
            elif self.knows(trial.number):
                self._optimizer.cancel(self._tickets.pop(trial.number)[0])
        self._tell(told)

    def watch(self, running: Sequence[FrozenTrial]) -> None:
        """Make pending points of the trials that have all their parameters."""
        for trial in running:
            if not self.knows(trial.number):
                point = self._layout.point_of(trial)
                if point and not self._layout.lacks_any(point):
                    [id] = self._optimizer.add_pending(self._layout.filled(point)).ids
                    self._tickets[trial.number] = id, point

    def propose(self, number: int, rivals: int) -> Point:
        """A point for this trial, while `rivals` other processes are choosing theirs."""
        candidate = hosting.ask_after(self._optimizer, rivals, self._rng)
        self._tickets[number] = candidate.id, candidate.params
        return candidate.params

    def _leads(self, located: Sequence[tuple[FrozenTrial, Point | None]]) -> list[Point]:
        """The best trials from before an edit of the objective, as points of its present space."""
        completed = [(t, point) for t, point in located if t.state == TrialState.COMPLETE]
        outside = [trial for trial, point in completed if point is None and trial.params]
        if not outside:
            return []
        known, taken, points = self._outcomes.known, [point for _, point in located], list[Point]()
        for position in hosting.leads(
            [known(trial) for trial in outside],
            [known(trial) for trial, point in completed if point],
            since=sum(trial.number > outside[-1].number for trial, _ in located if trial.params),
        ):
            point = self._layout.nearest_point(outside[position], self._rng)
            if point not in taken + points:
                points.append(point)
        return points

    def _failed_in_flight(self, trial: FrozenTrial) -> bool:
        return self.knows(trial.number) and trial.state != TrialState.COMPLETE

    def _tell(self, results: _Results) -> None:
        """Outside results go in as pending points first, so that they advance the schedules."""
        filled, optimizer = self._layout.filled, self._optimizer
        outsiders = [(trial, point) for trial, point in results if not self.knows(trial.number)]
        if outsiders:
            batch = optimizer.add_pending([filled(point) for _, point in outsiders])
            for id, (trial, point) in zip(batch.ids, outsiders, strict=True):
                self._tickets[trial.number] = id, point
        ended, stopped = _Results(), _Results()
        for trial, point in results:
            if has_curve := trial.intermediate_values and optimizer.max_step:
                optimizer.report(self._tickets[trial.number][0], *curve_of(trial), may_stop=False)
            # A trial that is pruned before any report shows nothing, and so counts as a failure.
            was_stopped = has_curve and trial.state == TrialState.PRUNED
            (stopped if was_stopped else ended).append((trial, point))
        self._end(ended, optimizer.tell, self._outcomes.of)
        # These go last, because the others' curves show where they would have ended.
        self._end(stopped, optimizer.stop, self._outcomes.constraints)

    def _end(
        self,
        results: _Results,
        call: Callable[..., None],
        read: Callable[[FrozenTrial], Any],
    ) -> None:
        """Credit what `read` finds in each trial to the point that the trial really had."""
        ids, evaluated, moved = [], [], False
        for trial, point in results:
            id, proposed = self._tickets.pop(trial.number)
            self._numbers[id] = trial.number
            ids.append(id)
            evaluated.append(proposed | point)
            moved |= evaluated[-1] != proposed
        if ids:
            points = list(map(self._layout.filled, evaluated)) if moved else None
            call(ids, [read(trial) for trial, _ in results], points=points)
