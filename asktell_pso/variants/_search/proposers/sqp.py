"""The best particle's trust-region steps under limits: sequential quadratic programming.

Each move is a step to the best point that the local models allow, or a probe that shows the slopes
in a direction where results are lacking.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from asktell_pso._models import sqp
from asktell_pso._models.numerics import giving_up_on_bad_fits, squared_lengths
from asktell_pso.swarm import ranking
from asktell_pso.variants._search.goals.optimum import Optimum
from asktell_pso.variants._search.local import steps
from asktell_pso.variants._search.local.columns import Models, fit_models
from asktell_pso.variants._search.local.trust_region import TrustRegion
from asktell_pso.variants._search.proposers.base import Proposals
from asktell_pso.variants._search.proposers.descent import FIRST_RADIUS, Descent

MAX_RADIUS = 2.0
MAX_STEPS = 16
"""Further points of one batch are drawn at random in the trust region."""
BLIND_DOUBT, POOR_DOUBT = 30.0, 3.0
"""Above the first doubt in the slopes a probe comes before any step, and above the second after a
step that failed."""
GOOD_RATIO, FAIR_RATIO = 0.7, 0.1
"""A step is good or fair if it gains this share of what was predicted."""

Move = tuple[np.ndarray, list[Any] | None]
"""A point, and the fields of its `Expectation` if it is a step."""


class Expectation(NamedTuple):
    """What was expected of a step in flight."""

    weights: np.ndarray
    merit: float
    """The centre's, under those weights."""
    gain: float
    length: float
    radius: float
    was_well_poised: bool


class Sqp(Descent):
    """Its models are fitted to all rows, the hidden ones too."""

    name = "sqp"

    def __init__(self, goal: Optimum, region: TrustRegion, *, is_used: bool) -> None:
        super().__init__(goal, is_usable=is_used)
        self._region, self.stalls = region, 0
        self.best_score: Any
        self._forget()

    def begin(self, start: np.ndarray, radius: float = FIRST_RADIUS) -> None:
        self._forget()
        self.is_running = True
        self._region.place(start, radius)
        for row in self._known_row(self._region.centre):
            self.held, self.best_score = self._table.numbers[[row]], self._table.scores[row]

    def adopt(self, rows: np.ndarray) -> None:
        """Take in a new best result that it did not propose."""
        if self.is_running:
            for row in rows[self._table.scores[rows] <= self._goal.best_score]:
                self._take(row, None)

    def propose(self, count: int) -> Proposals:
        region, pending = self._region, self._table.pending()
        points, notes = region.draws(count), list[Any]([None] * count)
        if not len(self.held):
            if not self.results and not (pending == region.centre).all(axis=1).any():
                points[0] = region.centre
            return points, notes
        for row in range(min(count, MAX_STEPS)):
            with giving_up_on_bad_fits():
                if move := self._next_move(np.concatenate((pending, points[:row]))):
                    points[row], notes[row] = move
        return points, notes

    def learn(self, rows: np.ndarray, notes: list[Any], gains: np.ndarray) -> None:
        if not self.is_running:
            return
        for row, note in zip(rows, notes, strict=True):
            self._take(row, note and Expectation(*note))
        n, leads = len(self._region.axes), self.best_score <= self._goal.best_score
        is_lost = not len(self.held) and self.results > 3
        if leads and self.results >= 8 and not self._goal.is_limited():
            self.is_running = False  # it has left every limit behind
        elif (
            self.finished or is_lost or not n or self.results > (3 if leads else 1) * (12 * n + 30)
        ):
            self._end()

    def _forget(self) -> None:
        self.finished = False
        self.held = self.held[:0]
        """The number of the row at the region's centre, once there is one."""
        self.best_score = ranking.UNSCORED
        self.penalty, self.weights = 0.0, np.empty(0)
        self.recent_gains = [np.inf] * 3
        self.results = self.probes_in_a_row = self.since_feasible_gain = 0
        self.step_failed = self.has_stalled = False
        self.wariness = 0.5
        """It rises with each failure and falls with each result, so that few steps fail."""
        self.misses = 0.0
        """A running share of the steps that went as far as they could, and failed."""

    @property
    def _centre_values(self) -> np.ndarray:
        return self._table.believed[self._table.find(self.held)[0]]

    def _take(self, row: int, expected: Expectation | None) -> None:
        table = self._table
        values, score = table.believed[row], table.scores[row]
        self.results += 1
        self.since_feasible_gain += 1
        if score < self.best_score:
            self.best_score = score
            self.since_feasible_gain *= bool(score.real)
        if expected and len(self.held):
            self._judge(expected, values)
        self.wariness = min(self.wariness * (0.8 if np.isfinite(values[0]) else 2.0), 10.0)
        if not np.isfinite(values[0]):
            return
        if len(self.held):
            new, old = (steps.merit(each, self.weights) for each in (values, self._centre_values))
            if not (self.penalty and new < old):
                return
        self._region.move_to(table.points[row])
        self.held = table.numbers[[row]]

    def _next_move(self, pending: np.ndarray) -> Move | None:
        region, table = self._region, self._table
        rows = np.append(table.find(self.held), np.flatnonzero(region.reaches(table.points)))
        points, values = table.points[rows], np.hstack((table.losses[rows], table.limits(rows)))
        flying, pending = len(pending), pending[region.reaches(pending)]
        tried = np.vstack((points, pending))
        known = np.vstack((points[np.isfinite(values[:, 0])], pending))
        while not self.finished:
            doubt = region.doubt(known)
            allowed = POOR_DOUBT if self.step_failed else BLIND_DOUBT
            self.step_failed = False
            if doubt > allowed and (move := self._probe(known, allowed)):
                return move
            models = fit_models(values[0], region.steps_to(points[1:]), values[1:], self.wariness)
            if models is None and len(pending):
                return self._probe(known, 0.0)
            if models is not None:
                if move := self._restore(models, tried, flying):
                    return move
                step = self._plan(models, tried)
                if step.gain and not self._is_new(step.point, pending, 0.5):
                    probe = region.probe(known, max(step.length, 0.1), 0.0)
                    return None if probe is None else (probe, None)
                if step.gain and self._is_new(step.point, tried, 1e-3):
                    return step.point, self._expect(step, doubt <= POOR_DOUBT)
            # The models see nothing to gain. Either they are wrong, or the optimum is near.
            if doubt > POOR_DOUBT and (move := self._probe(known, POOR_DOUBT)):
                return move
            region.radius *= 0.1
            self.finished |= self._is_over(0.0)
        return None

    def _probe(self, known: np.ndarray, allowed_doubt: float) -> Move | None:
        # Probes that keep failing would never remove the doubt.
        if self.probes_in_a_row > 2 * len(self._region.axes) + 1:
            return None
        probe = self._region.probe(known, 1.0, allowed_doubt)
        self.probes_in_a_row += probe is not None
        return None if probe is None else (probe, None)

    def _is_new(self, point: np.ndarray, others: np.ndarray, share: float) -> bool:
        """Whether `point` is further from all `others` than this share of its step's length."""
        step = self._region.steps_to(point[None])[0]
        gaps = squared_lengths(self._region.steps_to(others) - step)
        return bool(gaps.min(initial=np.inf) > share**2 * (step @ step))

    def _restore(self, models: Models, tried: np.ndarray, flying: int) -> Move | None:
        """Steps land on either side of a limit, so now and then one goes just inside."""
        context = self._context
        is_last = 0 < context.horizon - context.spent - flying <= 3
        is_late = self.since_feasible_gain > len(self._region.axes) + 5
        is_near = 0 < sqp.violation(models.limits.values) < 0.3
        would_lead = complex(0, self._centre_values[0]) < self._goal.best_score
        if not ((is_last or is_late) and is_near and would_lead):
            return None
        self.since_feasible_gain -= 3
        point = steps.restoring_point(models, self._region)
        return (point, None) if self._is_new(point, tried, 1e-2) else None

    def _plan(self, models: Models, tried: np.ndarray) -> steps.Step:
        """The best step, whose penalty also sets how results are weighed from now on."""
        radius = self._region.radius
        step = steps.best_step(models, self._region, self.penalty, tried)
        self.penalty = step.penalty
        with np.errstate(divide="ignore"):
            self.weights = step.penalty * radius / models.spans[: len(self._centre_values) - 1]
        self.finished = step.is_stuck and radius < 0.1
        return step

    def _expect(self, step: steps.Step, is_well_poised: bool) -> list[Any]:
        merit, radius = steps.merit(self._centre_values, self.weights), self._region.radius
        self.probes_in_a_row = 0
        self._region.reshape(step.hessian)
        return [self.weights, merit, step.gain, step.length * radius, radius, is_well_poised]

    def _judge(self, expected: Expectation, measured: np.ndarray) -> None:
        radius = self._region.radius
        gain = expected.merit - steps.merit(measured, expected.weights)
        is_fair = gain > FAIR_RATIO * expected.gain
        if is_fair:
            growth = 2.0 if gain > GOOD_RATIO * expected.gain else 1.0
            radius = max(growth * expected.length, 0.5 * radius)
        else:
            self.step_failed = True
            # A failure or a no shows where a limit lies, and says nothing against the models.
            if expected.was_well_poised and gain > -np.inf:
                share = 0.5 * min(expected.length / expected.radius, 1.0)
            else:
                share = 0.8
            if len(self._context.pending()):
                share **= 0.5  # several steps are judged for each fit, so each counts for less
            radius = min(radius, max(share, 0.1) * expected.radius)
        self._region.radius = min(radius, MAX_RADIUS)
        self.recent_gains = [*self.recent_gains[1:], expected.gain]
        self.finished |= self._is_over(sum(self.recent_gains))
        self._watch_for_stall(missed=not is_fair and expected.length > 0.9 * expected.radius)

    def _watch_for_stall(self, missed: bool) -> None:
        """On a smooth function, short steps come true. On a kink or a ripple they never do."""
        self.misses += 0.15 * (missed - self.misses)
        # Each stall lets the next descent go deeper.
        least = 0.01 * 0.3**self.stalls
        if self._region.radius < least and self.misses > 0.5 and not self.finished:
            self.finished = self.has_stalled = True
            self.stalls += 1

    def _is_over(self, gain: float) -> bool:
        """Whether the descent has converged, or with `gain` in sight has settled short of gbest."""
        region, gbest = self._region, self._goal.best_score
        if region.radius < 1e-7 or region.frozen.all():
            return True
        if gbest.real or region.radius > 0.05:
            return False
        gap = self._centre_values[0] - gbest.imag
        if self.best_score > gbest and gain < 0.01 * gap:
            return True
        return not (gain or self.best_score.real) and region.radius < 1e-3
