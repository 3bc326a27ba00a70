"""Restarts: which phase comes next, from where, and with how many particles."""

from __future__ import annotations

import numpy as np

from asktell_pso.swarm import Stateful, Swarm, ranking
from asktell_pso.variants._auto.archive import Archive
from asktell_pso.variants._auto.edges import Edges
from asktell_pso.variants._auto.phases.base import Phase
from asktell_pso.variants._auto.phases.cma_es import CmaEs
from asktell_pso.variants._auto.phases.lines import Lines
from asktell_pso.variants._auto.phases.lshade import LShade
from asktell_pso.variants._auto.phases.screened import Screened
from asktell_pso.variants._auto.settings import Plan, Settings
from asktell_pso.variants._interface import Context, Observations

# The kinds of restart, as the rows of a `Plan`.
WIDE_CMA_ES, SCREENED, NEAR_CMA_ES, LSHADE, SQP = range(5)


class Schedule(Stateful):
    """The study opens screened. Later phases take turns by their share of the evaluations."""

    def __init__(self, context: Context, size: int | None, settings: Settings) -> None:
        self._context, self._fixed_size, self._settings = context, size, settings.schedule
        self._n, self._continuous = context.geometry.parameter_count, context.geometry.continuous
        self._ordered = not (self._continuous or context.geometry.unordered.any())
        self.screened, self.lines = Screened(context, settings), Lines(context, settings)
        self.cma_es, self.lshade = CmaEs(context, settings), LShade(context, settings)
        self.edges = Edges(context, settings)
        phases = (self.screened, self.lines, self.cma_es, self.lshade, self.edges.sqp)
        self._phases = {phase.name: phase for phase in phases}
        self.current, self.kind, self.size = "", -1, 0
        self.spent = np.zeros(len(Plan._fields))
        self.restarts = self.wide_restarts = self.turn_end = 0
        self.lines_tried = False
        self.gbest_before = ranking.UNSCORED
        """gbest's score when the current phase began."""
        self._begin_screened(is_first=True)

    @property
    def phase(self) -> Phase:
        return self._phases[self.current]

    def advance(self, swarm: Swarm, results: int) -> bool:
        """Count results, and begin the next phase if this one is over. Returns whether it was."""
        if self.kind >= 0:
            self.spent[self.kind] += results
        if (start := self._point_to_polish(swarm)) is not None:
            self._enter(self.edges.sqp, self._settings.sqp_size)
            self.edges.polish(start)
        elif self.phase is self.edges.sqp and self.edges.have_receded:
            self._begin_screened(is_first=False)
            self._recall(self.edges.archive)
        elif not self._phase_is_over(swarm) or self._is_too_late():
            return False
        elif self._lines_are_due(swarm):
            self.kind, self.lines_tried = -1, True
            self._enter(self.lines, self._n)
            self.lines.begin(swarm.gbest, float(swarm.gbest_score.imag))
        else:
            self.kind = self._next_kind(swarm)
            restarts = (
                self._wide_cma_es,
                self._screened_again,
                self._near_cma_es,
                self._lshade,
                self._sqp_again,
            )
            restarts[self.kind](swarm)
        self.restarts += 1
        self.gbest_before = swarm.gbest_score
        return True

    def _room(self) -> float:
        """Without a budget, or past it, plans grow with the study."""
        left = (self._context.budget or 0) - self._context.spent
        return (left if left > 0 else 2 * self._context.spent + 50) / self._n

    def _phase_is_over(self, swarm: Swarm) -> bool:
        # CMA-ES closes in on an edge so slowly that it would seldom end by itself.
        is_overdue = self.phase is self.cma_es and self._context.spent > self.turn_end
        if is_overdue and swarm.gbest_score == self.gbest_before and self.edges.block_gbest:
            return True
        if self.phase is self.screened and self.restarts and len(self.edges.archive):
            is_idle = self.screened.fruitless >= self._settings.exploration.at(self._n)
            return self.screened.finished or (is_idle and self.edges.block_gbest)
        if self.phase is self.screened and self._cma_es_suits_grid():
            is_idle = self.screened.fruitless >= self._settings.ordered_patience
            if is_idle and self.screened.results > self.screened.allowance:
                return True
        return self.phase.finished or (self.phase is self.screened and self._is_too_rough())

    def _is_too_rough(self) -> bool:
        """Whether the models only follow ripples or noise, which CMA-ES would average out."""
        settings, model = self._settings, self.screened.descent.quadratic
        is_due = self._continuous and self.screened.results >= settings.rough_trial.at(self._n)
        if not is_due or self._room() < settings.rough_room:
            return False
        if self._context.noise():
            return not model.is_smooth
        return not model.is_determined and model.roughness > settings.roughness

    def _cma_es_suits_grid(self) -> bool:
        least_room = self._settings.ordered_plan.wide_cma_es.least_room
        return self._ordered and self._room() >= least_room and not self.edges.block_gbest

    def _is_too_late(self) -> bool:
        """A global phase could do nothing with the last few evaluations."""
        return self._room() < min(4, 40 / self._n) and self.phase is not self.edges.sqp

    def _point_to_polish(self, swarm: Swarm) -> np.ndarray | None:
        """What another phase has found, if it is time for SQP to take that to its edges."""
        settings, edges, screened = self._settings, self.edges, self.screened
        if self.phase is edges.sqp or not len(edges.archive):
            return None
        if self.phase is not screened:
            is_due = self.phase.finished or self._room() < settings.polishing_room
            is_due &= bool(swarm.gbest_score < self.gbest_before)
            return swarm.gbest if is_due and edges.block(edges.archive) else None
        if self.restarts or not self._continuous:
            is_due = screened.results >= settings.exploration.at(self._n)
        else:
            is_due = len(screened.archive) >= settings.first_exploration
        best = screened.archive.best_score
        # SQP has already failed to find a feasible point from among recalled results.
        is_due &= not best.real or self.recalled == ranking.UNSCORED
        is_due &= not len(screened.first_points) and bool(best < self.recalled)
        if is_due and edges.block(screened.archive):
            return edges.start_in(screened.archive)
        return None

    def _lines_are_due(self, swarm: Swarm) -> bool:
        suits = self._continuous and 1 < self._n <= self._settings.many_parameters
        is_open = not (self.lines_tried or swarm.gbest_score.real or self.edges.block_gbest)
        is_open &= not self._context.noise()  # noisy effects are never seen to add up
        return suits and is_open and self._room() > self._settings.lines_room

    def _next_kind(self, swarm: Swarm) -> int:
        settings = self._settings
        plan = settings.continuous_plan if self._continuous else settings.discrete_plan
        if self._ordered:
            plan = settings.ordered_plan
        if is_blocked := self.edges.block_gbest:
            plan = (
                settings.continuous_edge_plan if self._continuous else settings.discrete_edge_plan
            )
        shares, least_room = np.transpose(plan)
        worthwhile = (shares > 0) & (self._room() >= least_room)
        gained = swarm.gbest_score < self.gbest_before
        if self._n > settings.many_parameters:
            worthwhile = np.array([self._continuous, False, False, True, False])
        elif is_blocked:
            if self.phase is self.edges.sqp and self.edges.sqp.has_stalled:
                return SCREENED
            if not self.spent[SQP]:
                return SQP
            if self.spent[SQP] < settings.sqp_head_start * self._n:
                worthwhile[[WIDE_CMA_ES, NEAR_CMA_ES]] = False
        elif not self._continuous:
            # Screened phases polish what the others find, so they take every other turn.
            if self.phase is not self.screened and self._ordered:
                return SCREENED
            if self.phase is self.screened and worthwhile[[WIDE_CMA_ES, LSHADE]].any():
                worthwhile[SCREENED] = False
        elif not self.wide_restarts and not worthwhile[LSHADE] and self._basins_are_easy():
            return SCREENED  # others may be found in the same quick way
        elif self.phase is self.lshade and gained and worthwhile[WIDE_CMA_ES]:
            return NEAR_CMA_ES  # to refine what it found
        kinds = np.flatnonzero(worthwhile & (shares > 0))
        wait = (self._continuous or self._ordered) * settings.lshade_wait * self._n
        debts = self.spent + (np.arange(len(shares)) == LSHADE) * wait
        return int(kinds[(debts[kinds] / shares[kinds]).argmin()])

    def _basins_are_smooth(self) -> bool:
        smooth = (
            self.screened.descent.quadratic.is_smooth and not self.screened.archive.is_hemmed_in
        )
        return smooth or self.spent[SCREENED] > 0

    def _basins_are_easy(self) -> bool:
        return self.screened.descent.quadratic.is_determined and self._basins_are_smooth()

    def _begin_screened(self, is_first: bool) -> None:
        settings, n = self._settings, self._n
        if n > settings.many_parameters:
            affordable = self._context.geometry.dimension <= settings.max_screened_dimension
            allowance = settings.short_allowance if affordable else 0
        elif self._continuous:
            allowance = settings.continuous_allowance.at(n)
        else:
            allowance = settings.discrete_allowance
        size = max(settings.screened_size, min(n, settings.many_parameters) // 4)
        self._enter(self.screened, size)
        self.screened.begin(allowance + self._context.workers, is_first)
        self.recalled = ranking.UNSCORED
        """The best score that the screened phase was given to begin with."""

    def _recall(self, archive: Archive) -> None:
        self.screened.remember(archive.points, archive.scores, archive.observations)
        self.recalled = archive.best_score

    def _screened_again(self, swarm: Swarm) -> None:
        archive, after_swarm = self.screened.archive, self.phase in (self.lshade, self.cma_es)
        self._begin_screened(is_first=False)
        if self._cma_es_suits_grid():
            self.screened.allowance = self._settings.polishing_allowance + self._context.workers
        # On a grid nothing else refines what was found, so there the archive is kept.
        if len(self.edges.archive) and (self.edges.block_gbest or not self._continuous):
            self._recall(self.edges.archive)
        elif not self._continuous:
            self._recall(archive)
            if after_swarm:
                known = swarm.pbest_scores != ranking.UNSCORED
                scores = swarm.pbest_scores[known]
                self.screened.remember(swarm.pbest[known], scores, Observations.of_scores(scores))

    def _wide_cma_es(self, swarm: Swarm) -> None:
        self.wide_restarts += 1
        least, room, settings = self._least_population(), self._room(), self._settings
        if self.wide_restarts > 1:
            grown = least * settings.population_growth ** min(self.wide_restarts, 6)
            size = min(room / settings.later_room_per_member, grown)
            self._begin_cma_es(int(size), swarm.gbest / 2, settings.later_radius)
            return
        size = int(min(room / settings.first_room_per_member, settings.first_population * least))
        radius = settings.first_radius
        model, shape = self.screened.descent.quadratic, self.screened.coarse_shape
        goes_on = model.reach < settings.valley_reach or room < settings.short_room
        if self._ordered:
            self._begin_cma_es(size, swarm.gbest, settings.ordered_radius)
        elif not len(shape):
            self._begin_cma_es(size, swarm.gbest, min(radius, 2 / np.sqrt(self._n)))
        elif goes_on and not self._basins_are_smooth():
            # The screened phase was creeping along a valley, or time is short: go on from there.
            self._begin_cma_es(size, swarm.gbest, min(3 * model.contour, radius), model.frame(-0.9))
        else:
            self._begin_cma_es(size, swarm.gbest, radius, shape / shape.diagonal().mean())

    def _near_cma_es(self, swarm: Swarm) -> None:
        radius = 10 ** self._context.rng.uniform(*self._settings.near_log_radii)
        self._begin_cma_es(0, swarm.gbest, radius)

    def _begin_cma_es(
        self, size: int, centre: np.ndarray, radius: float, shape: np.ndarray | None = None
    ) -> None:
        self._enter(self.cma_es, max(size, self._least_population()))
        turn = max(self._settings.edge_turn_room, self._settings.edge_turn_share * self._room())
        self.turn_end = self._context.spent + int(turn * self._n)
        self.cma_es.begin(self.size, centre, radius, shape)

    def _least_population(self) -> int:
        return 4 + int(3 * np.log(self._n))

    def _lshade(self, swarm: Swarm) -> None:
        settings = self._settings
        share = (
            settings.lshade_continuous_share if self._continuous else settings.lshade_discrete_share
        )
        room = min(share * self._room(), settings.lshade_max_room)
        fewest, most = settings.lshade_sizes
        most = min(settings.lshade_max_size.at(self._n), most)
        self._enter(self.lshade, int(np.clip(room / settings.lshade_room_per_member, fewest, most)))
        last_size = self._sized(min(self.size, max(settings.lshade_last_size, 2 * self._n)))
        self.lshade.begin(self.size, last_size, allowance=int(room * self._n) + 1)

    def _sqp_again(self, swarm: Swarm) -> None:
        self._enter(self.edges.sqp, self._settings.sqp_size)
        self.edges.restart(swarm.gbest)

    def _enter(self, phase: Phase, size: int) -> None:
        self.current, self.size = phase.name, self._sized(size)

    def _sized(self, wanted: int) -> int:
        return self._fixed_size or max(wanted, self._context.workers)
