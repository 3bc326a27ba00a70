"""Shares the evaluations of a noisy study between its variant and a model of the noise.

The variant searches as it always does, and now and then its best point is repeated to measure the
noise. Once the best results differ by little more than that, comparing them would chase luck. A
model then corrects the scores that the variant remembers, and takes a share of the evaluations.
"""

from __future__ import annotations

from functools import partial

import numpy as np

from asktell_pso._models.denoising import CEILING, Denoiser
from asktell_pso._models.numerics import fingerprints, giving_up_on_bad_fits, squared_distances
from asktell_pso._models.replicates import Replicates, worth_keeping
from asktell_pso.swarm.ranking import make_scores
from asktell_pso.variants._interface import Context, Observations, Search, grid_steps
from asktell_pso.variants._noise.planning import Planner
from asktell_pso.variants._particles import join
from asktell_pso.variants._wrapper import Wrapper

OWN = 1 << 62
"""The tag of the points that the variant did not propose."""
FIRST_CHECK = 10
CHECK_SPACING, EXACT_CHECK_SPACING = 1.4, 2.5
"""The study grows by this factor between repeats, or by the second while all repeats agree."""
CLOSE = 4.0
"""Noise limits the search once the leading results lie within this many of its deviations."""
EARLY_SHARE, OPEN_SHARE = 0.1, 0.3
"""The model's share while noise limits the search: early in a budget, and without one."""
HANDOVER = 0.6
"""Past this part of the budget, the model has all the evaluations while noise limits the search."""
LAST_SHARE = 0.03
"""The part of the budget that only settles which point is best."""
MAX_PLAN = 256
REACH_FACTORS = 0.88, 1.03


class NoisySearch(Wrapper):
    def __init__(self, inner: Search, context: Context) -> None:
        super().__init__(inner, context)
        context.noise = lambda: self.noise
        self.points = np.empty((0, context.geometry.dimension))
        self.scores = np.empty(0, dtype=complex)
        self.results = self.unreviewed = self.unplanned = 0
        self.next_check = FIRST_CHECK
        self.noise = 0.0
        self.is_exact = self.is_limited = False
        self.checks = self.plan = self.points
        """The repeats that go out next, and the points that the model's share is taken from."""
        self.owed = 0.0
        self.ceiling, self.reach = np.inf, 1.0
        """Results above the ceiling teach the model nothing, so they shorten its steps."""

    def batch_size(self) -> int:
        return self._plan_size() if self._share() == 1 else self.inner.batch_size()

    def propose_batch(self, limit: int) -> tuple[np.ndarray, np.ndarray]:
        if (share := self._share()) == 1:
            return self.propose(min(limit, self._plan_size()))
        if not self.is_exact and (left := self._left()) > self._last_count():
            limit = min(limit, left - self._last_count())
        own = self._own(min(limit, self.inner.batch_size()), share / (1 - share))
        room = limit - len(own[0])
        return join(own, self.inner.propose_batch(room)) if room else own

    def propose(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        own = self._own(count, self._share())
        room = count - len(own[0])
        return join(own, self.inner.propose(room)) if room else own

    def observe(
        self, tags: np.ndarray, points: np.ndarray, scores: np.ndarray, observations: Observations
    ) -> None:
        if (theirs := tags != OWN).any():
            super().observe(tags[theirs], points[theirs], scores[theirs], observations.take(theirs))
        too_high = scores.imag[~theirs] > self.ceiling
        self.reach = float(np.clip(self.reach * np.where(too_high, *REACH_FACTORS).prod(), 0.05, 1))
        whole = ~observations.stopped
        self.points = np.concatenate((self.points, self._context.geometry.snap(points[whole])))
        self.scores = np.concatenate((self.scores, scores[whole]))
        kept = worth_keeping(len(self.scores), lambda: Replicates(self.points, self.scores))
        self.points, self.scores = self.points[kept], self.scores[kept]
        self.results += len(tags)
        self.unreviewed += len(tags)
        self.unplanned += len(tags)
        is_due = self.results >= self.next_check or self.unreviewed > max(4, self.results // 50)
        if len(self.scores) and (is_due or (not theirs.all() and self._share() < 1)):
            self._review()

    def release(self, tags: np.ndarray) -> None:
        super().release(tags[tags != OWN])

    def monitors(self) -> dict[str, object]:
        return super().monitors() | {"noise": self.noise}

    def _left(self) -> int:
        """The evaluations yet to be asked; 0 or less without a budget, or past it."""
        context = self._context
        return (context.budget or 0) - context.spent - len(context.pending())

    def _last_count(self) -> int:
        budget = self._context.budget or 0
        return min(max(3, round(LAST_SHARE * budget)), budget // 5)

    def _is_last(self) -> bool:
        return 0 < self._left() <= self._last_count()

    def _share(self) -> float:
        if self._is_last() and not self.is_exact and len(self.scores):
            return 1.0
        if not self.is_limited:
            return 0.0
        if self._left() <= 0:
            return OPEN_SHARE
        return 1.0 if self._context.progress >= HANDOVER else EARLY_SHARE

    def _plan_size(self) -> int:
        size, left = min(max(5, self.results // 20), MAX_PLAN), self._left()
        return min(size, max(3, left // 2)) if left > 0 else size

    def _own(self, count: int, share: float) -> tuple[np.ndarray, np.ndarray]:
        """The checks that are due, and `share` of `count` from the plan; `count` at most."""
        points, self.checks = self.checks[:count], self.checks[count:]
        wanted, self.owed = divmod(self.owed + share * count, 1)
        if due := min(int(wanted), count - len(points)):
            if len(self.plan) < due or self.unplanned > 2 * self._plan_size():
                self._replan(min(max(due, self._plan_size()), MAX_PLAN))
            if len(self.plan):
                points = np.concatenate((points, self.plan[np.arange(due) % len(self.plan)]))
                self.plan = self.plan[due:]
        return points, np.full(len(points), OWN)

    def _review(self) -> None:
        """Measure the noise, see whether it limits the search, and repeat the leader when due."""
        results, self.unreviewed = Replicates(self.points, self.scores), 0
        if not len(results):
            return
        lowest = np.argsort(results.means, kind="stable")
        count = min(self._context.geometry.parameter_count + 6, max(2, len(results) // 3))
        leaders = results.means[lowest[:count]]
        self.noise, self.is_exact = results.noise, results.is_exact
        self.is_limited = bool(leaders[-1] - leaders[len(leaders) // 4] < CLOSE * self.noise)
        due = 0
        while self.next_check <= self.results:
            spacing = EXACT_CHECK_SPACING if self.is_exact else CHECK_SPACING
            self.next_check, due = int(self.next_check * spacing), due + 1
        rows = lowest[: min(due, 3)]
        if self.noise:
            doubted = lowest[: _far_ahead(leaders, self.noise)]
            rows = np.union1d(rows, doubted[results.told[doubted] < 3])
            repeated = results.told > 1
            self._correct_scores(results.points[repeated], results.means[repeated])
        if len(rows):
            self.checks = results.points[rows]

    def _replan(self, count: int) -> None:
        """Fit the model. If that fails there is no plan, and the variant goes on."""
        results = Replicates(self.points, self.scores)
        self.plan, self.unplanned = self.plan[:0], 0
        if len(results):
            with giving_up_on_bad_fits():
                model = Denoiser(results, grid_steps(self._context.geometry))
                self._correct_scores(model.points, model.estimates)
                best = [model.best]
                self.swarm.offer_gbest(model.points[best], make_scores(model.estimates[best]))
                self.ceiling = model.estimates[model.best] + CEILING * model.noises[model.best]
                admit = partial(self._admitted, model)
                planner = Planner(self._context, results, model, admit, self.reach)
                self.plan = planner.plan(count, self._is_last())

    def _correct_scores(self, known: np.ndarray, losses: np.ndarray) -> None:
        """Put `losses` in place of what the variant was told at the `known` points."""
        keys, snap = fingerprints(known), self._context.geometry.snap

        def judge(points: np.ndarray, scores: np.ndarray) -> np.ndarray:
            own, rows = (fingerprints(snap(points))[:, None] == keys).nonzero()
            feasible, scores = scores.real[own] == 0, scores.copy()
            scores.imag[own[feasible]] = losses[rows[feasible]]
            return scores

        self.inner.rescore(judge)

    def _admitted(self, model: Denoiser, points: np.ndarray) -> np.ndarray:
        """The points on the grid, but for those whose nearest result failed or broke a limit."""
        context = self._context
        if context.requirements is not None:
            points = context.requirements.repair(points)
        points = context.geometry.snap(points)
        if not (bad := self.scores.real > 0).any():
            return points
        distances = squared_distances(*map(model.region.to_ball, (points, self.points)))
        return points[~bad[distances.argmin(axis=1)]]


def _far_ahead(leaders: np.ndarray, noise: float) -> int:
    """How many of the sorted `leaders` stand so far below the rest that they may be outliers."""
    gaps, spreads = np.diff(leaders), leaders[-1] - leaders[1:]
    breaks = np.flatnonzero((gaps > np.maximum(6 * noise, 2 * spreads))[: len(leaders) // 2])
    return int(breaks[-1]) + 1 if len(breaks) else 0
