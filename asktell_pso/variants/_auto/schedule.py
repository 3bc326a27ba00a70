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
        self.current, self.size = "", 0
        self.turn, self.spent = "", dict.fromkeys(("", *Plan._fields), 0)
        """The latest restart's phase, and the results of each one's turns with their polishing."""
        if not context.geometry.unordered.any():
            self.spent["adaptive"] = settings.schedule.lshade_wait * self._n
        self.restarts = self.cma_es_restarts = self.turn_end = 0
        self.lines_tried = False
        self.gbest_before = ranking.UNSCORED
        """gbest's score when the current phase began."""
        self._begin_screened(is_first=True)

    @property
    def phase(self) -> Phase:
        return self._phases[self.current]

    def advance(self, swarm: Swarm, results: int) -> bool:
        """Count results, and begin the next phase if this one is over. Returns whether it was."""
        self.spent[self.turn] += results
        if (start := self._point_to_polish(swarm)) is not None:
            self._enter(self.edges.sqp, self._settings.sqp_size)
            self.edges.polish(start)
        elif self.phase is self.edges.sqp and self.edges.have_receded:
            self._begin_screened(is_first=False)
            self._recall(self.edges.archive)
        elif not self._phase_is_over(swarm) or self._is_too_late():
            return False
        elif self._lines_are_due(swarm):
            self.turn, self.lines_tried = "", True
            self._enter(self.lines, self._n)
            self.lines.begin(swarm.gbest, float(swarm.gbest_score.imag))
        else:
            self.turn = self._next_turn()
            restarts = {
                "cloud": self._restart_cma_es,
                "screened": self._restart_screened,
                "adaptive": self._restart_lshade,
                "sqp": self._restart_sqp,
            }
            restarts[self.turn](swarm)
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
        least_room = self._settings.ordered_plan.cloud.least_room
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
        is_due &= not len(screened.opening.starts) and bool(best < self.recalled)
        if is_due and edges.block(screened.archive):
            return edges.start_in(screened.archive)
        return None

    def _lines_are_due(self, swarm: Swarm) -> bool:
        suits = self._continuous and 1 < self._n <= self._settings.many_parameters
        is_open = not (self.lines_tried or swarm.gbest_score.real or self.edges.block_gbest)
        is_open &= not self._context.noise()  # noisy effects are never seen to add up
        return suits and is_open and self._room() > self._settings.lines_room

    def _next_turn(self) -> str:
        """Of the phases that are worth starting, the one that is furthest behind its share."""
        settings, room, spent = self._settings, self._room(), self.spent
        if self._n > settings.many_parameters:
            return "cloud" if self._continuous else "adaptive"
        barred = None
        if self.edges.block_gbest:
            if self.phase is self.edges.sqp and self.edges.sqp.has_stalled:
                return "screened"
            if not spent["sqp"]:
                return "sqp"
            plan = settings.edge_plan if self._continuous else settings.discrete_edge_plan
            if spent["sqp"] < settings.sqp_head_start * self._n:
                barred = "cloud"
        elif self._continuous:
            plan = settings.continuous_plan
            is_early = not self.cma_es_restarts and room < plan.adaptive.least_room
            if is_early and self._basins_are_easy():
                return "screened"  # others may be found in the same quick way
        else:
            # Screened phases polish what the others find, so they take every other turn.
            plan = settings.ordered_plan if self._ordered else settings.choices_plan
            if self.phase is self.screened:
                barred = "screened"
            elif self._ordered:
                return "screened"
        debts = {
            name: spent[name] / share
            for name, (share, least_room) in plan._asdict().items()
            if share and room >= least_room and name != barred
        }
        return min(debts, key=debts.__getitem__, default="screened")

    def _basins_are_easy(self) -> bool:
        model = self.screened.descent.quadratic
        is_smooth = model.is_smooth and not self.screened.archive.is_hemmed_in
        return model.is_determined and (is_smooth or self.spent["screened"] > 0)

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

    def _restart_screened(self, swarm: Swarm) -> None:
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

    def _restart_cma_es(self, swarm: Swarm) -> None:
        """The first one starts at gbest. Later ones are wider and have more particles."""
        self.cma_es_restarts += 1
        settings, room, least = self._settings, self._room(), 4 + int(3 * np.log(self._n))
        if self.cma_es_restarts > 1:
            grown = least * settings.population_growth ** min(self.cma_es_restarts, 6)
            size = min(room / settings.later_room_per_member, grown)
            centre, radius = swarm.gbest / 2, settings.later_radius
        else:
            size = min(room / settings.first_room_per_member, settings.first_population * least)
            centre, radius = swarm.gbest, min(settings.first_radius, 2 / np.sqrt(self._n))
            if self._ordered:
                radius = settings.ordered_radius
        self._enter(self.cma_es, max(int(size), least))
        turn = max(settings.edge_turn_room, settings.edge_turn_share * room)
        self.turn_end = self._context.spent + int(turn * self._n)
        self.cma_es.begin(self.size, centre, radius)

    def _restart_lshade(self, swarm: Swarm) -> None:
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

    def _restart_sqp(self, swarm: Swarm) -> None:
        self._enter(self.edges.sqp, self._settings.sqp_size)
        self.edges.restart(swarm.gbest)

    def _enter(self, phase: Phase, size: int) -> None:
        self.current, self.size = phase.name, self._sized(size)

    def _sized(self, wanted: int) -> int:
        return self._fixed_size or max(wanted, self._context.workers)
