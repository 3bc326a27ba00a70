"""The descent for many parameters: a quasi-Newton method on finite differences.

Each round probes every axis once, and then searches along the best step by the planes through those
results. A trial that breaks a limit is pulled back inside, as in the reduced gradient method. So
trials can be compared by their scores, and the study has a feasible answer at all times.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from asktell_pso._models import quasi_newton
from asktell_pso._models.numerics import giving_up_on_bad_fits, squared_lengths
from asktell_pso.swarm import ranking
from asktell_pso.variants._search.goals.optimum import Optimum
from asktell_pso.variants._search.local import trust_region
from asktell_pso.variants._search.proposers.base import Proposals
from asktell_pso.variants._search.proposers.descent import FIRST_RADIUS, Descent

MAX_DIMENSION = 3000
PROBE_SHARE = 0.01
"""A probe's length, relative to how far the last step moved a typical axis."""
MAX_TRIALS, MAX_CORRECTIONS = 6, 10
"""For each round, and for each trial."""
FLOOR = 0.02
MEMORY = 30
"""The Hessian is built from this many of the latest rounds."""
LEAST_GAIN = 1e-5
"""A descent ends when its last rounds have gained less than this share of what all have."""


class GradientDescent(Descent):
    """A note is the number of its point's round. `held` has the centre and the round's best."""

    name = "gradient"

    def __init__(self, goal: Optimum, *, is_used: bool) -> None:
        context = goal.context
        self._numeric, levels = trust_region.numeric_axes(context.geometry), context.geometry.levels
        self._cells = (levels > 0) * 2 / np.maximum(levels, 1)
        # Noise would swamp such small differences.
        is_used &= not context.noisy and context.geometry.dimension <= MAX_DIMENSION
        super().__init__(goal, is_usable=is_used)
        self.round = self.awaited = 0
        self.unprobed, self.trial = np.arange(0), self._table.points[:0]
        self._forget(np.empty(0), 0.0)

    def begin(self, start: np.ndarray, radius: float = FIRST_RADIUS) -> None:
        self.is_running, self.finished = True, False
        self._forget(start, min(radius, FIRST_RADIUS) / 2)
        for row in self._known_row(start):
            self._begin_round(row)

    @property
    def ready(self) -> int:
        return len(self.unprobed) + len(self.trial)

    def propose(self, count: int) -> Proposals:
        """While it waits for results it gives nothing, and the swarm has the spare workers."""
        if len(self.unprobed):
            axes, self.unprobed = self.unprobed[:count], self.unprobed[count:]
            points = self._probes(axes)
        else:
            points, self.trial = self.trial, self.trial[:0]
        self.awaited += len(points)
        return points, [self.round] * len(points)

    def learn(self, rows: np.ndarray, notes: list[Any], gains: np.ndarray) -> None:
        if not self.is_running or not len(rows := rows[np.equal(notes, self.round)]):
            return
        self.awaited -= len(rows)
        with giving_up_on_bad_fits():
            if not len(self.held):
                self._begin_round(rows[0])
            elif self.trials:
                self._judge(rows[0])
            else:
                self._take_probes(rows)
        self._go_on()

    def release(self, notes: list[Any]) -> None:
        """A probe that is given up leaves its axis still, and any other point ends the descent."""
        if self.is_running:
            self.awaited -= notes.count(self.round)
            self._go_on()

    def _go_on(self) -> None:
        if self.awaited or self.ready:
            return
        if len(self.held) and not self.trials:
            with giving_up_on_bad_fits():
                self._begin_search()
        if not len(self.trial):
            self._end()
            self._forget(np.empty(0), 0.0)

    def _is_needed(self) -> bool:
        """Without limits, only where the bowl cannot be fitted. One round alone is of no use."""
        context, n = self._context, int(self._numeric.sum())
        has_room = context.left <= 0 or context.left >= 2 * n
        return has_room and (n > trust_region.MAX_DIMENSION or self._goal.is_limited())

    def _forget(self, start: np.ndarray, stride: float) -> None:
        self.round += 1
        self.held, self.stride = self.held[:0], stride
        """How far the last step moved a typical axis."""
        self.trial = self._table.snap(start[None]) if len(start) else self._table.points[:0]
        """The point that goes out next, once the probes are in."""
        self.unprobed, self.awaited = np.arange(0), 0
        self.trials = self.corrections = 0
        """How many the round has had, and how many the trial."""
        self.known = np.empty(0, dtype=bool)
        """The axes whose probes gave a value."""
        self.jacobian = self.secants = np.empty((0, 0))
        """At the centre, and as the trial's results have updated it."""
        self.last = self.last_values = np.empty(0)
        """The point and the values that `secants` were last updated with."""
        self.origin = self.last_slope = np.empty(0)
        """The last centre that a search began from, and the Lagrangian's gradient there."""
        self.steps = self.turns = self._table.points[:0]
        """From centre to centre, and how that gradient changed."""
        self.multipliers = self.planned = np.empty(0)
        """Lagrange's, of the round's best trial and of the one in flight."""
        self.losses: list[float] = []
        """At the first feasible centre, and at the latest three."""
        self.unit = self.scale = self.expected = 1.0
        """The loss's unit, the factor on the trial's length, and the gain that it should bring."""

    def _values(self, row: int) -> np.ndarray:
        table, rows = self._table, np.array([row])
        values = np.append(table.losses[row], table.limits(rows))
        return np.full(len(values), np.nan) if table.stopped[row] else values

    @property
    def _centre(self) -> int:
        return int(self._table.find(self.held)[0])

    def _begin_round(self, row: int) -> None:
        if not np.isfinite(values := self._values(row))[0]:
            return
        self.held, self.round, self.awaited = self._table.numbers[[row, row]], self.round + 1, 0
        self.trials, self.trial = 0, self.trial[:0]
        self.jacobian, self.known = (
            np.zeros((len(values), len(self._numeric))),
            self._numeric & False,
        )
        self.unprobed = np.flatnonzero(self._numeric)
        # A parameter that is not active here cannot be moved.
        moved = self._probes(self.unprobed) != self._table.points[row]
        self.unprobed = self.unprobed[moved.any(axis=1)]

    def _probes(self, axes: np.ndarray) -> np.ndarray:
        """Each goes away from the nearer wall."""
        centre = self._table.points[self._centre]
        points = np.tile(centre, (len(axes), 1))
        lengths = np.maximum(max(PROBE_SHARE * self.stride, 1e-7), self._cells[axes])
        points[np.arange(len(axes)), axes] += np.where(centre[axes] > 0.5, -lengths, lengths)
        return self._table.snap(points)

    def _take_probes(self, rows: np.ndarray) -> None:
        """A requirement may have moved a probe off its axis, so each is a rank-one update."""
        table, centre, width = self._table, self._centre, len(self.jacobian)
        for row in rows:
            step, change = table.points[row] - table.points[centre], self._values(row)[:width]
            change -= self._values(centre)[:width]
            if np.isfinite(change[0]) and len(axes := step.nonzero()[0]):
                misses = np.where(np.isfinite(change), change - self.jacobian @ step, 0.0)
                self.jacobian[:, axes] += np.outer(misses, step[axes] / (step @ step))
                self.known[axes] = True

    def _begin_search(self) -> None:
        centre, jacobian = self._table.points[self._centre], self.jacobian
        if not self.losses:
            self.unit = np.abs(jacobian[0]).max() or 1.0
        jacobian[0] /= self.unit
        if len(self.last_slope) and len(self.multipliers) == len(jacobian) - 1:
            turn = jacobian[0] + self.multipliers @ jacobian[1:] - self.last_slope
            if turn.any():
                self.steps = np.vstack((self.steps, centre - self.origin))[-MEMORY:]
                self.turns = np.vstack((self.turns, turn))[-MEMORY:]
        self.origin, self.scale = centre, 1.0
        self._plan_trial()

    def _hessian(self) -> np.ndarray:
        """Where nothing curves, its floor keeps a step within bounds."""
        slope = np.sqrt(np.mean(self.jacobian[0] ** 2)) or 1.0
        plain = np.eye(len(self.known)) * slope / self.stride
        if not len(self.steps):
            return plain / self.scale
        return (quasi_newton.bfgs(self.steps, self.turns) + FLOOR * plain) / self.scale

    def _plan_trial(self) -> None:
        centre, values = self._table.points[self._centre], self._values(self._centre)
        values = values[: len(self.jacobian)]
        step, multipliers = quasi_newton.planned_step(
            values[1:], self.jacobian, self._hessian(), centre, self.known & self._numeric
        )
        expected = float(-self.jacobian[0] @ step)
        if (
            self.trials
            and abs(expected / (self.expected or 1.0) - 1) < 0.03
            and self.held[1] != self.held[0]
        ):
            return  # limits or walls hold the step back, whatever its scale
        self.trials, self.corrections, self.planned = self.trials + 1, 0, multipliers
        self.expected = expected
        self.secants, self.last, self.last_values = self.jacobian, centre, values
        self._send(centre + step)

    def _send(self, point: np.ndarray) -> None:
        points = self._table.snap(point[None])
        self.trial = points[self._table.untried(points, points[:0])]

    def _distance(self, values: np.ndarray) -> float:
        """How far a result lies past its limits, in the cube."""
        if not np.isfinite(values[0]):
            return np.inf
        slopes = np.sqrt(squared_lengths(self.jacobian[1:]))
        excesses = np.nan_to_num(
            values[1 : len(self.jacobian)], nan=np.inf, neginf=0.0, posinf=np.inf
        ).clip(0)
        return float(
            np.linalg.norm(np.where(slopes > 0, excesses / (slopes + 1e-300), excesses > 0))
        )

    def _score(self, row: int) -> np.complex128:
        values = self._values(row)
        return (
            ranking.make_scores(values[:1], np.array([self._distance(values)]))[0]
            if np.isfinite(values[0])
            else ranking.UNSCORED
        )

    def _judge(self, row: int) -> None:
        """Pull the trial back inside its limits, or try another length, or begin a new round."""
        table, (centre, best) = self._table, self._table.find(self.held)
        values, point = self._values(row)[: len(self.jacobian)], table.points[row]
        if self._score(row) < self._score(best):
            self.held[1], self.multipliers, best = table.numbers[row], self.planned, row
        distance, gain = self._distance(values), (self._values(centre)[0] - values[0]) / self.unit
        is_closing = self.corrections < 3 or distance < 0.9 * self._distance(self.last_values)
        could_lead = values[0] < self._values(best)[0] or self._score(best).real
        is_astray = distance and could_lead and (is_closing or not self._distance(self.last_values))
        has_overshot = not distance and self.corrections
        if (is_astray or has_overshot) and distance < np.inf and self.corrections < MAX_CORRECTIONS:
            self._correct(point, values)
            if len(self.trial):
                return
        # The factor that leads to the bottom of a parabola through the centre and this trial.
        factor = 0.3
        if not distance and self.expected > 0:
            factor = self.expected / max(2 * (self.expected - gain), self.expected / 4)
        factor = max(factor, 0.1)
        is_settled = best != centre and (
            0.8 < factor < 1.25 or self._score(best).real or self._score(centre).real
        )
        if not is_settled and self.trials < MAX_TRIALS * (1 if best != centre else 2):
            self.scale *= factor if best == row or factor < 1 else 0.6
            self._plan_trial()
        if not len(self.trial) and best != centre:
            self._move_to(best)

    def _correct(self, point: np.ndarray, values: np.ndarray) -> None:
        change = values - self.last_values
        self.secants = quasi_newton.secant_update(self.secants, point - self.last, change)
        self.last, self.last_values, self.corrections = point, values, self.corrections + 1
        hessian, moved = self._hessian(), point - self.origin
        self.secants[0] = self.jacobian[0] + hessian @ moved
        slopes = np.sqrt(squared_lengths(self.secants[1:]))
        # Aim inside by a share of the worst excess, which shrinks as fast as the error does.
        worst = np.fmax.reduce(values[1:] / (slopes + 1e-300) * (slopes > 0), initial=0.0)
        excesses = values[1:] + 0.3 * min(worst, 0.1 * np.sqrt(np.mean(moved**2))) * slopes
        free = self.known & self._numeric
        step, self.planned = quasi_newton.planned_step(excesses, self.secants, hessian, point, free)
        if worst or -self.secants[0] @ step > 0.1 * abs(self.expected):
            self._send(point + step)

    def _move_to(self, row: int) -> None:
        """Begin the next round there, unless the descent has converged."""
        table, score = self._table, self._score(row)
        self.last_slope = self.jacobian[0] + self.multipliers @ self.jacobian[1:]
        self.stride = float(np.sqrt(np.mean((table.points[row] - self.origin)[self.known] ** 2)))
        if not self.losses or self._score(self._centre).real:
            self.losses = [float(self._values(self._centre)[0])]
        losses = self.losses = [*self.losses[:1], *self.losses[1:][-2:], float(score.imag)]
        is_slow = len(losses) > 3 and losses[1] - losses[-1] < LEAST_GAIN * (losses[0] - losses[-1])
        if not is_slow:
            self._begin_round(row)
