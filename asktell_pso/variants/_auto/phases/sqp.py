"""The phase for optima on the edges of constraints: sequential quadratic programming on models.

Each move is a step to the best point that the models allow in a trust region, or a probe that
shows the slopes in a direction where results are lacking.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from asktell_pso._models import sqp
from asktell_pso._models.numerics import giving_up_on_bad_fits, squared_lengths
from asktell_pso.swarm import Swarm, ranking
from asktell_pso.variants._auto import steps
from asktell_pso.variants._auto.archive import Archive
from asktell_pso.variants._auto.phases.base import FOREIGN, MARK_BITS, Feedback, Phase
from asktell_pso.variants._auto.settings import Settings
from asktell_pso.variants._auto.surrogates import Surrogates, fit_surrogates
from asktell_pso.variants._auto.trust_region import TrustRegion
from asktell_pso.variants._interface import Context, Observations

# The mark of every move but a step, whose mark is its number.
PROBE = 0
_MAX_EXPECTATIONS = 64

Move = tuple[np.ndarray, int]
"""A point and its mark."""


class Expectation(NamedTuple):
    """What was expected of a step in flight."""

    mark: int
    weights: np.ndarray
    merit: float
    """The centre's, under those weights."""
    gain: float
    length: float
    radius: float
    was_well_poised: bool


class Sqp(Phase):
    """One descent. Its models are fitted to `archive`, which the schedule keeps for all of them."""

    name = "sqp"

    def __init__(self, context: Context, settings: Settings, archive: Archive) -> None:
        super().__init__(context, settings)
        self._archive = archive
        self.region = TrustRegion(context, settings.sqp)
        self.stalls = 0
        self._forget()

    def begin(self, start: np.ndarray, radius: float) -> None:
        """Descend from `start`, which is evaluated first unless its result is known."""
        self._forget()
        archive = self._archive
        self.region.place(start, radius)
        same = (archive.points == self.region.centre).all(axis=1)
        for row in np.flatnonzero(same & (archive.scores != ranking.UNSCORED))[:1]:
            self.measured, self.best_score = _table(archive.observations)[row], archive.scores[row]

    def _forget(self) -> None:
        self.finished = False
        self.measured = np.empty(0)
        """The centre's loss and excesses, once it has a result."""
        self.best_score = ranking.UNSCORED
        self.penalty, self.weights = 0.0, np.empty(0)
        self.expectations: list[list] = []
        self.recent_gains = [np.inf] * 3
        self.last_mark = self.results = self.probes_in_a_row = self.since_feasible_gain = 0
        self.step_failed = self.has_stalled = False
        self.misses = 0.0
        """A running share of the steps that went as far as they could, and failed."""

    def propose(self, swarm: Swarm, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        region, marks = self.region, np.full(len(slots), PROBE)
        points, pending = region.draws(len(slots)), self._context.pending()
        pending = self._context.geometry.snap(pending)
        if not len(self.measured):
            if not self.results and not (pending == region.centre).all(axis=1).any():
                points[0] = region.centre
            return points, marks
        for row in range(min(len(slots), self._settings.sqp.max_modelled)):
            with giving_up_on_bad_fits():
                if move := self._next_move(swarm, np.concatenate((pending, points[:row]))):
                    points[row], marks[row] = move
        return points, marks

    def learn(self, swarm: Swarm, feedback: Feedback) -> None:
        rows = np.flatnonzero((feedback.marks != FOREIGN) | (feedback.scores < swarm.gbest_score))
        points, table = self._context.geometry.snap(feedback.points), _table(feedback.observations)
        for row in rows:
            mark, score = feedback.marks[row], feedback.scores[row]
            self.results += 1
            self.since_feasible_gain += 1
            if score < self.best_score:
                self.best_score = score
                self.since_feasible_gain *= bool(score.real)
            for expectation in self.expectations:
                if expectation[0] == mark:
                    self._judge(swarm, Expectation(*expectation), table[row])
            self.expectations = [each for each in self.expectations if each[0] != mark]
            self._offer_centre(points[row], table[row])
        settings, n = self._settings.sqp, len(self.region.axes)
        lead = settings.lead if self.best_score <= swarm.gbest_score else 1
        is_lost = not len(self.measured) and self.results > settings.failed_starts
        self.finished |= is_lost or not n or self.results > lead * settings.allowance.at(n)

    def _next_move(self, swarm: Swarm, pending: np.ndarray) -> Move | None:
        settings, region = self._settings.sqp, self.region
        points, table, centre = self._comparable_results()
        flying, pending = len(pending), pending[region.reaches(pending)]
        tried = np.vstack((points, pending, region.centre))
        known = np.vstack((points[np.isfinite(table[:, 0])], pending, region.centre))
        while not self.finished:
            doubt = region.doubt(known)
            allowed = settings.poor_doubt if self.step_failed else settings.blind_doubt
            self.step_failed = False
            if doubt > allowed and (move := self._probe(known, allowed)):
                return move
            models = fit_surrogates(centre, region.steps_to(points), table, settings)
            if models is None and len(pending):
                return self._probe(known, 0.0)
            if models is not None:
                if move := self._restore(swarm, models, tried, flying):
                    return move
                step = self._plan(models, tried)
                if step.gain and not self._is_new(step.point, pending, settings.least_gap):
                    probe = region.probe(known, max(step.length, 0.1), 0.0)
                    return None if probe is None else (probe, PROBE)
                if step.gain and self._is_new(step.point, tried, 1e-3):
                    return step.point, self._send(step, doubt <= settings.poor_doubt)
            # The models see nothing to gain. Either they are wrong, or the optimum is near.
            if doubt > settings.poor_doubt and (move := self._probe(known, settings.poor_doubt)):
                return move
            region.radius *= settings.least_shrinkage
            self.finished |= self._is_over(swarm, 0.0)
        return None

    def _comparable_results(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The points that steps could reach, their measurements, and the centre's.

        Requirements count as further constraints, which are modelled like the others.
        """
        archive, requirements = self._archive, self._context.requirements
        rows = self.region.reaches(archive.points)
        points, table = archive.points[rows], _table(archive.observations)[rows]
        centre = np.append(self.measured, np.full(table.shape[1] - len(self.measured), np.nan))
        if requirements is None:
            return points, table, centre
        required = requirements.excesses(np.vstack((self.region.centre, points)))
        return points, np.hstack((table, required[1:])), np.append(centre, required[0])

    def _probe(self, known: np.ndarray, allowed_doubt: float) -> Move | None:
        # Probes that keep failing would never remove the doubt.
        if self.probes_in_a_row > 2 * len(self.region.axes) + 1:
            return None
        probe = self.region.probe(known, 1.0, allowed_doubt)
        self.probes_in_a_row += probe is not None
        return None if probe is None else (probe, PROBE)

    def _is_new(self, point: np.ndarray, others: np.ndarray, share: float) -> bool:
        """Whether `point` is further from all `others` than this share of its step's length."""
        step = self.region.steps_to(point[None])[0]
        gaps = squared_lengths(self.region.steps_to(others) - step)
        return bool(gaps.min(initial=np.inf) > share**2 * (step @ step))

    def _restore(
        self, swarm: Swarm, models: Surrogates, tried: np.ndarray, flying: int
    ) -> Move | None:
        """Steps land on either side of an edge, so now and then one goes just inside."""
        context, settings = self._context, self._settings.sqp
        is_last = 0 < (context.budget or 0) - context.spent - flying <= settings.last_moves
        is_late = self.since_feasible_gain > settings.restoration_interval.at(len(self.region.axes))
        is_near = 0 < sqp.violation(models.limits.values) < settings.restorable
        would_lead = complex(0, self.measured[0]) < swarm.gbest_score
        if not ((is_last or is_late) and is_near and would_lead):
            return None
        self.since_feasible_gain -= settings.restoration_pause
        point = steps.restoring_point(models, self.region, settings)
        return (point, PROBE) if self._is_new(point, tried, 1e-2) else None

    def _plan(self, models: Surrogates, tried: np.ndarray) -> steps.Step:
        """The best step, whose penalty also sets how results are weighed from now on."""
        settings, radius = self._settings.sqp, self.region.radius
        step = steps.best_step(models, self.region, self.penalty, tried, settings)
        self.penalty = step.penalty
        with np.errstate(divide="ignore"):
            self.weights = step.penalty * radius / models.spans[: len(self.measured) - 1]
        self.finished = step.is_stuck and radius < settings.stuck_radius
        return step

    def _send(self, step: steps.Step, is_well_poised: bool) -> int:
        """Note what is expected of a step, and return its mark."""
        mark = self.last_mark = self.last_mark % (2**MARK_BITS - 1) + 1
        merit, radius = steps.merit(self.measured, self.weights), self.region.radius
        expectation = Expectation(
            mark, self.weights, merit, step.gain, step.length * radius, radius, is_well_poised
        )
        self.expectations = [*self.expectations, list(expectation)][-_MAX_EXPECTATIONS:]
        self.probes_in_a_row = 0
        self.region.reshape(step.hessian)
        return mark

    def _judge(self, swarm: Swarm, expected: Expectation, measured: np.ndarray) -> None:
        settings, radius = self._settings.sqp, self.region.radius
        gain = expected.merit - steps.merit(measured, expected.weights)
        is_fair = gain > settings.fair_ratio * expected.gain
        if is_fair:
            growth = settings.growth if gain > settings.good_ratio * expected.gain else 1.0
            radius = max(growth * expected.length, settings.shrinkage * radius)
        else:
            self.step_failed = True
            # A failure or a no shows where an edge lies, and says nothing against the models.
            if expected.was_well_poised and gain > -np.inf:
                share = settings.shrinkage * min(expected.length / expected.radius, 1.0)
            else:
                share = settings.mild_shrinkage
            if len(self._context.pending()):
                share **= settings.parallel_shrinkage_power
            radius = min(radius, max(share, settings.least_shrinkage) * expected.radius)
        self.region.radius = min(radius, settings.max_radius)
        self.recent_gains = [*self.recent_gains[1:], expected.gain]
        self.finished |= self._is_over(swarm, sum(self.recent_gains))
        self._watch_for_stall(missed=not is_fair and expected.length > 0.9 * expected.radius)

    def _watch_for_stall(self, missed: bool) -> None:
        """On a smooth function, short steps come true. On a kink or a ripple they never do."""
        settings = self._settings.sqp
        self.misses += settings.miss_rate * (missed - self.misses)
        # Each stall lets the next descent go deeper.
        least = settings.stall_radius * settings.stall_deepening**self.stalls
        if self.region.radius < least and self.misses > settings.stall_misses and not self.finished:
            self.finished = self.has_stalled = True
            self.stalls += 1

    def _offer_centre(self, point: np.ndarray, measured: np.ndarray) -> None:
        if not np.isfinite(measured[0]):
            return
        if len(self.measured):
            merits = [steps.merit(each, self.weights) for each in (measured, self.measured)]
            if not (self.penalty and merits[0] < merits[1]):
                return
        self.region.move_to(point)
        self.measured = measured

    def _is_over(self, swarm: Swarm, gain: float) -> bool:
        """Whether the descent has converged, or with `gain` in sight has settled short of gbest."""
        settings, region, gbest = self._settings.sqp, self.region, swarm.gbest_score
        if region.radius < settings.least_radius or region.frozen.all():
            return True
        if gbest.real or region.radius > settings.settled_radius:
            return False
        gap = self.measured[0] - gbest.imag
        if self.best_score > gbest and gain < settings.settled_share * gap:
            return True
        return not (gain or self.best_score.real) and region.radius < settings.converged_radius


def _table(observations: Observations) -> np.ndarray:
    return np.hstack((observations.losses[:, :1], observations.excesses))
