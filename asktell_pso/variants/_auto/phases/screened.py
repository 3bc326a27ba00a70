"""The phase for scarce evaluations: every move is chosen by a model of the results so far."""

from __future__ import annotations

import numpy as np

from asktell_pso._models.numerics import giving_up_on_bad_fits
from asktell_pso.swarm import Swarm, ranking
from asktell_pso.variants._auto import proposals
from asktell_pso.variants._auto.archive import Archive
from asktell_pso.variants._auto.descent import Descent
from asktell_pso.variants._auto.phases.base import FOREIGN, Feedback, Phase, settled_above
from asktell_pso.variants._auto.screen import Screen
from asktell_pso.variants._interface import Context

SCREEN, STEP, CONTOUR, PLAIN = range(4)
OPENING = 8
MOVES_OF_EACH_KIND = 75
DESCENT_SHARES = 0.15, 0.9
PATIENCE = 4, 25
# How many allowances a search that holds gbest may use. A smooth valley is followed further.
LEAD, SMOOTH_LEAD = 3, 10
# While the quadratic still sees this much of the cube, its frame describes the whole landscape.
_COARSE_REACH = 0.4


class Screened(Phase):
    """After a space-filling opening, the process and the quadratic share the moves by success."""

    name = "screened"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.begin(allowance=0, is_first=False)

    def begin(self, allowance: int, is_first: bool) -> None:
        """Start afresh. After `allowance` results only a leader may go on."""
        context = self._context
        self.finished, self.allowance = False, allowance
        self.memory = Archive(context.geometry.dimension)
        self.screen, self.descent = Screen(context), Descent(context)
        self.first_points = context.start if is_first else context.start[:0]
        guesses = proposals.centre(context) if is_first else context.start[:0]
        count = max(OPENING - len(self.first_points) - len(guesses), min(context.workers, 256))
        self.opening = np.concatenate((guesses, proposals.latin_hypercube(context, count)))
        """Unlike the user's first points, these are dropped once enough results are known."""
        self.success = np.full(PLAIN, 0.3)
        self.descents_owed = context.rng.random()
        self.unseen = self.results = self.fruitless = 0
        self.past_reach = 0.0
        """A running mean of the logarithm of the quadratic's reach."""
        self.coarse_shape = self.descent.quadratic.frame()

    def propose(self, swarm: Swarm, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        context, count = self._context, len(slots)
        points = context.rng.uniform(-1.0, 1.0, (count, context.geometry.dimension))
        marks = np.full(count, PLAIN)
        first = self._open(points)
        if first < count and self.memory.is_informative:
            modelled = self._modelled(swarm, slots[first:], points[:first])
            last = first + len(modelled[0])
            points[first:last], marks[first:last] = modelled
        return points, marks

    def learn(self, swarm: Swarm, feedback: Feedback) -> None:
        record, own = self.memory.best_score, feedback.marks != FOREIGN
        improved = feedback.scores < record
        for mark, better in zip(feedback.marks[own].tolist(), improved[own].tolist(), strict=True):
            if mark != PLAIN:
                self.success[mark] += 0.1 * (better - self.success[mark])
            if mark == STEP:
                self.descent.judge_step(better)
        self.remember(feedback.points, feedback.scores, feedback.margins)
        # Outside results never end the phase: a study rebuilt from its results starts here.
        count = int(np.count_nonzero(own))
        self.results += count
        self.fruitless = (
            0 if improved.any() or not self.memory.is_informative else self.fruitless + count
        )
        if count:
            self.finished = self._is_over(swarm, count)

    def remember(self, points: np.ndarray, scores: np.ndarray, margins: np.ndarray) -> None:
        self.memory.add(self._context.geometry.snap(points), scores, margins)
        self.screen.unfitted += len(scores)
        self.unseen += len(scores)

    def _open(self, points: np.ndarray) -> int:
        """Fill the first of `points` from the opening, and return how many."""
        queue = self.first_points[: len(points)]
        self.first_points = self.first_points[len(queue) :]
        if len(self.memory) < OPENING:
            room = len(points) - len(queue)
            queue, self.opening = np.concatenate((queue, self.opening[:room])), self.opening[room:]
        if len(queue):
            snap = self._context.geometry.snap
            queue = queue[self.memory.unknown(snap(queue), snap(self._context.pending()))]
            points[: len(queue)] = queue
        return len(queue)

    def _modelled(
        self, swarm: Swarm, slots: np.ndarray, going_out: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Up to one new point for each slot. Where a model fails, plain moves stand in."""
        context, memory, snap = self._context, self.memory, self._context.geometry.snap
        pending = snap(np.concatenate((context.pending(), going_out)))
        points, marks, fitted = pending[:0], np.empty(0, dtype=np.int64), False
        with giving_up_on_bad_fits():
            fitted = self.descent.refit(memory, rounds=4 if self.unseen > 30 else 1)
            if fitted and (count := self._descents_due(len(slots))):
                moved, is_step = self.descent.propose(memory, count)
                new = memory.unknown(moved := snap(moved), pending)
                points, marks = moved[new], np.where(is_step[new], STEP, CONTOUR)
        self.unseen = 0
        if count := len(slots) - len(points):
            pending = np.concatenate((pending, points))
            candidates = snap(self._candidates(swarm, slots[-count:], fitted))
            candidates = candidates[memory.unknown(candidates, pending)]
            chosen, frame = context.rng.permutation(candidates)[:count], self.descent.frame()
            if len(candidates):
                with giving_up_on_bad_fits():
                    chosen = self.screen.choose(memory, candidates, pending, frame, count)
            points = np.concatenate((points, chosen))
            marks = np.concatenate((marks, np.full(len(chosen), SCREEN)))
        return points, marks

    def _descents_due(self, count: int) -> int:
        descent = (self.success[STEP] + self.success[CONTOUR]) / 2
        share = (descent + 0.01) / (descent + self.success[SCREEN] + 0.02)
        owed = self.descents_owed + count * min(max(share, DESCENT_SHARES[0]), DESCENT_SHARES[1])
        self.descents_owed = owed % 1
        return int(owed)

    def _candidates(self, swarm: Swarm, slots: np.ndarray, fitted: bool) -> np.ndarray:
        context, each = self._context, max(MOVES_OF_EACH_KIND, len(slots))
        order = ranking.best_first(self.memory.scores)
        elite = self.memory.points[order[: min(max(10, context.geometry.dimension + 2), 40)]]
        candidates = proposals.around(context, swarm, slots, elite, each)
        if not fitted:
            return candidates
        widths = 10 ** context.rng.uniform(-0.5, 0.5, (each, 1))
        return np.concatenate((candidates, self.descent.contour_samples(elite[0], each, widths)))

    def _is_over(self, swarm: Swarm, count: int) -> bool:
        geometry, memory, model = self._context.geometry, self.memory, self.descent.quadratic
        n, best = geometry.parameter_count, memory.best_score
        in_valley = geometry.continuous and model.is_determined and model.is_smooth
        lead = SMOOTH_LEAD if in_valley else LEAD
        if self.results > self.allowance * (lead if best <= swarm.gbest_score else 1):
            return True
        # Outside results may lie close together without the search having converged.
        is_young = min(self.results, len(memory)) <= 3 * n + 10
        if not geometry.continuous or is_young or not memory.is_informative:
            return False
        if model.reach > _COARSE_REACH:
            self.coarse_shape = model.frame(-0.5)
        self.past_reach += min(1, count / (4 * n + 10)) * (np.log(model.reach) - self.past_reach)
        # A search that keeps a small reach is following a valley. One that is closing in has found
        # its optimum if the model fits; if not, in more than a few dimensions it is stuck.
        least_reach = 1e-9
        if self.past_reach - np.log(model.reach) > 0.7:
            if model.roughness < 1e-2 and (n > 3 or model.is_smooth):
                least_reach = 1e-9 if model.is_pointed else 5e-5
            elif n > 3:
                least_reach = 5e-3
        return bool(
            model.reach < least_reach
            or self.fruitless > PATIENCE[0] * n + PATIENCE[1] + self._context.workers
            or settled_above(best, np.sort(memory.scores)[n + 5], swarm.gbest_score)
        )
