"""One optimizer on one layout, whose points are known by trial number."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Sequence

import numpy as np
from optuna.trial import FrozenTrial, TrialState

import asktell_pso as pso
from asktell_pso_optuna._layout import Layout, Point
from asktell_pso_optuna._outcomes import FAILURE, Score
from asktell_pso_optuna._settings import Settings

_MAX_LEADS = 5
_LEAD_SHIFT = 0.002
_SHIFT_OFF_A_CORNER = 0.1
_SHIFTS_OFF_A_REPEAT = np.geomspace(0.005, 0.5, 16)


class TrialSwarm:
    """It starts from all of `trials`, whichever sampler made them."""

    def __init__(
        self,
        layout: Layout,
        trials: Sequence[FrozenTrial],
        score: Callable[[FrozenTrial], Score],
        settings: Settings,
        rng: np.random.Generator,
    ) -> None:
        self._layout, self._score, self._rng = layout, score, rng
        self._tickets: dict[int, tuple[int, Point]] = {}
        self._seen: set[tuple[float | None, ...]] = set()
        self._combinations = math.prod(min(axis.levels, 1e18) for axis in layout.axes.values())
        self._parents = {parent for when in layout.conditions.values() for parent in when}

        located = [(t, layout.point_of(t)) for t in trials if t.state.is_finished()]
        inside = [(trial, point) for trial, point in located if point]
        outside = [trial for trial, point in located if not point]
        self._optimizer = pso.Optimizer(
            layout.space(),
            settings.variant,
            # Trials that cannot be told have spent their part of the budget all the same.
            budget=settings.budget and max(1, settings.budget - len(outside)),
            workers=max(1, sum(trial.state == TrialState.RUNNING for trial in trials)),
            seed=rng,
            history=False,
        )
        self._tell(inside)
        self._leads = self._leads_among(outside, [trial for trial, _ in inside], trials)

    def knows(self, number: int) -> bool:
        return number in self._tickets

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
                    self._hold(trial.number, point)

    def propose(self, number: int, rivals: int) -> Point:
        """A point for this trial, while `rivals` other processes are choosing theirs.

        They see the same results and may make the same choices, so the first choices are theirs.
        """
        if self._leads:
            return self._hold(number, self._unseen(self._leads.pop(0)))
        batch = self._optimizer.ask(rivals + 1)
        if rivals:
            self._optimizer.cancel(batch[:rivals])
        candidate = batch[rivals]
        point = candidate.params
        if rivals and self._is_corner(point):
            point = self._shifted(point, _SHIFT_OFF_A_CORNER)
        point = self._unseen(point)
        self._tickets[number] = candidate.id, point
        self._seen.add(self._key(self._snapped(point)))
        return point

    def _is_corner(self, point: Point) -> bool:
        """Of all continuous points, only corners are likely to be chosen twice by chance."""
        space = self._optimizer.space
        assert isinstance(space, dict)
        ends = [
            code in (parameter.low, parameter.high)
            for name, code in point.items()
            if isinstance(parameter := space[name], pso.Float) and parameter.step is None
        ]
        return bool(ends) and all(ends)

    def _failed_in_flight(self, trial: FrozenTrial) -> bool:
        return self.knows(trial.number) and trial.state != TrialState.COMPLETE

    def _hold(self, number: int, point: Point) -> Point:
        [id] = self._optimizer.add_pending(self._layout.filled(point)).ids
        self._tickets[number] = id, point
        self._seen.add(self._key(point))
        return point

    def _tell(self, results: Sequence[tuple[FrozenTrial, Point]]) -> None:
        """Outside results go in as pending points first, so that they advance the schedules."""
        layout, optimizer = self._layout, self._optimizer
        self._seen.update(self._key(point) for _, point in results)
        outsiders = [(trial, point) for trial, point in results if not self.knows(trial.number)]
        for trial, point in results:
            if self.knows(trial.number):
                id, proposed = self._tickets.pop(trial.number)
                evaluated = layout.filled(proposed | point)
                optimizer.tell(id, *self._readings([trial]), points=evaluated)
        if outsiders:
            batch = optimizer.add_pending([layout.filled(point) for _, point in outsiders])
            optimizer.tell(batch, *self._readings([trial for trial, _ in outsiders]))

    def _readings(self, trials: Sequence[FrozenTrial]) -> tuple[list[float], list[float] | None]:
        scores = [self._score(trial) for trial in trials]
        margins = [0.0 if score is FAILURE else score.violation + score.slack for score in scores]
        return [float(score.loss) for score in scores], margins if any(margins) else None

    def _key(self, point: Point) -> tuple[float | None, ...]:
        return tuple(map(point.get, self._layout.axes))

    def _snapped(self, point: Point) -> Point:
        return {name: self._layout.axes[name].snapped(code) for name, code in point.items()}

    def _unseen(self, point: Point) -> Point:
        """`point`, or a point near it if it repeats a trial."""
        if len(self._seen) < self._combinations and self._key(self._snapped(point)) in self._seen:
            for shift in _SHIFTS_OFF_A_REPEAT.tolist():
                other = self._shifted(point, shift)
                if self._key(self._snapped(other)) not in self._seen:
                    return other
        return point

    def _shifted(self, point: Point, scale: float) -> Point:
        axes, rng = self._layout.axes, self._rng
        return {
            name: code if name in self._parents else axes[name].moved(code, scale, rng)
            for name, code in point.items()
        }

    def _leads_among(
        self,
        outside: Sequence[FrozenTrial],
        inside: Sequence[FrozenTrial],
        trials: Sequence[FrozenTrial],
    ) -> list[Point]:
        """The best trials of an earlier space, moved into this one to be evaluated again.

        Their old values may not hold here, and one that cannot be matched would trap the swarm.
        """
        completed = [t for t in outside if t.state == TrialState.COMPLETE and t.params]
        if not completed:
            return []
        # One trial reveals the change and the next ones are the leads, whoever runs them.
        since = sum(trial.number > completed[-1].number for trial in trials if trial.params)
        if since > _MAX_LEADS:
            return []
        to_beat = min(map(self._score, inside), default=FAILURE)
        best = heapq.nsmallest(_MAX_LEADS, completed, key=self._score)[max(0, since - 1) :]
        return [self._moved_inside(trial) for trial in best if self._score(trial) < to_beat]

    def _moved_inside(self, trial: FrozenTrial) -> Point:
        point: Point = {}
        for name, axis in self._layout.axes.items():
            if not self._layout.is_active(name, point):
                continue
            if name in trial.params:
                point[name] = axis.nearest(trial.params[name], trial.distributions[name])
            else:
                point[name] = axis.at(self._rng.random())
        return self._shifted(point, _LEAD_SHIFT)
