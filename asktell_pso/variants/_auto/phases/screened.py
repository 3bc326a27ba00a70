"""The phase for scarce evaluations: every move is chosen by a model of the results so far."""

from __future__ import annotations

import numpy as np

from asktell_pso._models.numerics import giving_up_on_bad_fits
from asktell_pso.swarm import Swarm, ranking
from asktell_pso.variants._auto import proposals
from asktell_pso.variants._auto.archive import Archive
from asktell_pso.variants._auto.descent import Descent
from asktell_pso.variants._auto.opening import Opening
from asktell_pso.variants._auto.phases.base import FOREIGN, Feedback, Phase, settled_above
from asktell_pso.variants._auto.screen import Screen
from asktell_pso.variants._auto.settings import Settings
from asktell_pso.variants._interface import Context, Observations

SCREEN, STEP, CONTOUR, PLAIN = range(4)


class Screened(Phase):
    """After a space-filling opening, the process and the quadratic share the moves by success."""

    name = "screened"

    def __init__(self, context: Context, settings: Settings) -> None:
        super().__init__(context, settings)
        self.begin(allowance=0, is_first=False)

    def begin(self, allowance: int, is_first: bool) -> None:
        """Start afresh. After `allowance` results only a leader may go on."""
        context, settings = self._context, self._settings.screened
        self.finished, self.allowance = False, allowance
        self.archive = Archive(context.geometry.dimension, settings.archive_capacity)
        self.screen = Screen(context, self._settings.screen)
        self.descent = Descent(context, self._settings.descent)
        starts = context.start if is_first else context.start[:0]
        at_centre = is_first and settings.opens_at_centre
        self.opening = Opening(context, settings.opening, starts, at_centre=at_centre)
        self.success = np.full(PLAIN, settings.first_success)
        self.descents_owed = context.rng.random()
        self.unseen = self.results = self.fruitless = 0
        self.past_reach = 0.0
        """A running mean of the logarithm of the quadratic's reach."""

    def propose(self, swarm: Swarm, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        context, count = self._context, len(slots)
        points = context.rng.uniform(-1.0, 1.0, (count, context.geometry.dimension))
        marks = np.full(count, PLAIN)
        opening = self.opening.take(count, self.archive.points)
        points[: (first := len(opening))] = opening
        if first < count and self.archive.is_informative:
            modelled = self._modelled(count - first, opening)
            last = first + len(modelled[0])
            points[first:last], marks[first:last] = modelled
        return points, marks

    def learn(self, swarm: Swarm, feedback: Feedback) -> None:
        record, own = self.archive.best_score, feedback.marks != FOREIGN
        improved = feedback.scores < record
        for mark, better in zip(feedback.marks[own].tolist(), improved[own].tolist(), strict=True):
            if mark != PLAIN:
                self.success[mark] += self._settings.screened.success_rate * (
                    better - self.success[mark]
                )
            if mark == STEP:
                self.descent.judge_step(better)
        self.remember(feedback.points, feedback.scores, feedback.observations)
        # Outside results never end the phase: a study rebuilt from its results starts here.
        count = int(np.count_nonzero(own))
        self.results += count
        self.fruitless = (
            0 if improved.any() or not self.archive.is_informative else self.fruitless + count
        )
        if count:
            self.finished = self._is_over(swarm, count)

    def remember(self, points: np.ndarray, scores: np.ndarray, observations: Observations) -> None:
        self.archive.add(self._context.geometry.snap(points), scores, observations)
        self.screen.unfitted += len(scores)
        self.unseen += len(scores)

    def _modelled(self, count: int, going_out: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Up to `count` new points. Where a model fails, plain moves stand in."""
        context, archive, snap = self._context, self.archive, self._context.geometry.snap
        pending = snap(np.concatenate((context.pending(), going_out)))
        points, marks = pending[:0], np.empty(0, dtype=np.int64)
        with giving_up_on_bad_fits():
            fitted = self.descent.refit(archive, rounds=4 if self.unseen > 30 else 1)
            if fitted and (due := self._descents_due(count)):
                moved, is_step = self.descent.propose(archive, due)
                new = archive.unknown(moved := snap(moved), pending)
                points, marks = moved[new], np.where(is_step[new], STEP, CONTOUR)
        self.unseen = 0
        if count := count - len(points):
            pending = np.concatenate((pending, points))
            candidates = snap(self._candidates(count))
            candidates = candidates[archive.unknown(candidates, pending)]
            chosen, frame = context.rng.permutation(candidates)[:count], self.descent.frame()
            if len(candidates) and self._settings.screen.enabled:
                with giving_up_on_bad_fits():
                    chosen = self.screen.choose(archive, candidates, pending, frame, count)
            points = np.concatenate((points, chosen))
            marks = np.concatenate((marks, np.full(len(chosen), SCREEN)))
        return points, marks

    def _descents_due(self, count: int) -> int:
        descent = (self.success[STEP] + self.success[CONTOUR]) / 2
        share = (descent + 0.01) / (descent + self.success[SCREEN] + 0.02)
        least, most = self._settings.screened.descent_shares
        owed = self.descents_owed + count * min(max(share, least), most)
        self.descents_owed = owed % 1
        return int(owed)

    def _candidates(self, count: int) -> np.ndarray:
        context, settings = self._context, self._settings.screened
        fewest, most = settings.elite_sizes
        order = ranking.best_first(self.archive.scores)
        elite = self.archive.points[order[: min(max(fewest, context.geometry.dimension + 2), most)]]
        return proposals.around(context, elite, max(settings.moves_of_each_kind, count))

    def _is_over(self, swarm: Swarm, count: int) -> bool:
        geometry, archive, model = self._context.geometry, self.archive, self.descent.quadratic
        n, best, settings = geometry.parameter_count, archive.best_score, self._settings.screened
        in_valley = geometry.continuous and model.is_determined and model.is_smooth
        lead = settings.smooth_lead if in_valley else settings.lead
        if self.results > self.allowance * (lead if best <= swarm.gbest_score else 1):
            return True
        # Outside results may lie close together without the search having converged.
        is_young = min(self.results, len(archive)) <= settings.youth.at(n)
        if not geometry.continuous or is_young or not archive.is_informative:
            return False
        self.past_reach += min(1, count / (4 * n + 10)) * (np.log(model.reach) - self.past_reach)
        # A search that keeps a small reach is following a valley. One that is closing in has found
        # its optimum if the model fits; if not, in more than a few dimensions it is stuck.
        least_reach = settings.least_reach
        if self.past_reach - np.log(model.reach) > 0.7:
            if model.roughness < 1e-2 and (n > 3 or model.is_smooth):
                least_reach = settings.least_reach if model.is_pointed else settings.converged_reach
            elif n > 3:
                least_reach = settings.stuck_reach
        return bool(
            model.reach < least_reach
            or self.fruitless > settings.patience.at(n) + self._context.workers
            or settled_above(best, np.sort(archive.scores)[n + 5], swarm.gbest_score)
        )
