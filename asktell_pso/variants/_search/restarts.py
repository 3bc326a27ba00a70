"""`auto`'s restarts: when a run has stalled, which population comes next, and of what size.

Below, n is the number of parameters, and "room" the number of evaluations left for each of them.
"""

from __future__ import annotations

import numpy as np

from asktell_pso.swarm import Stateful, Swarm
from asktell_pso.variants._search.goals.optimum import Optimum
from asktell_pso.variants._search.proposers import mutations
from asktell_pso.variants._search.proposers.base import Run
from asktell_pso.variants._search.proposers.cma_es import CmaEs
from asktell_pso.variants._search.proposers.descent import Descent
from asktell_pso.variants._search.proposers.lines import Lines
from asktell_pso.variants._search.proposers.lshade import LShade
from asktell_pso.variants._search.proposers.newton import LEAST_REACH, NewtonSteps
from asktell_pso.variants._search.proposers.optimum_swarm import OptimumSwarm
from asktell_pso.variants._search.surrogate import Surrogate

# For each kind of restart, its share of the evaluations and the room at which it is worth starting.
CONTINUOUS = {"cloud": (0.5, 15), "screened": (0.12, 0), "adaptive": (0.2, 500)}
ORDERED = {"cloud": (0.7, 25), "screened": (0.1, 0)}
"""For integers and floats, with no unordered choice among three or more."""
CHOICES = {"screened": (0.15, 0), "adaptive": (0.85, 60)}
LIMITED = {"cloud": (0.25, 100), "screened": (0.1, 0), "descent": (0.4, 0)}
"""This and the next stand in while a limit holds the best point back."""
LIMITED_DISCRETE = {"screened": (0.3, 0), "adaptive": (0.4, 60), "descent": (0.3, 0)}
MANY_PARAMETERS = 100
"""Past this many, the screened swarm only opens the study, and then the cheapest moves go on."""


class Restarts(Stateful):
    """The screened swarm opens the study. Later runs take turns by their shares.

    A turn named "descent" is the screened swarm with a descent from a new start (basin hopping).
    """

    def __init__(
        self,
        goal: Optimum,
        surrogate: Surrogate,
        newton: NewtonSteps,
        descent: Descent,
        size: int | None,
        without: frozenset[str],
    ) -> None:
        context, geometry = goal.context, goal.context.geometry
        self._goal, self._table, self._context = goal, goal.table, context
        self._surrogate, self._newton, self._descent = surrogate, newton, descent
        self._size, self._without = size, without
        self._n, self._continuous = geometry.parameter_count, geometry.continuous
        self._ordered = not (self._continuous or geometry.unordered.any())
        self.swarm = swarm = Swarm(*np.zeros((2, 1, geometry.dimension)))
        self.screened = OptimumSwarm(goal, swarm, surrogate, without)
        self.lines = Lines(goal, swarm)
        self.cloud = CmaEs(goal, swarm, modelled="cloud-quadratic" not in without)
        self.adaptive = LShade(goal, swarm)
        self.current, self.turn, self.count = "screened", "", 0
        self.spent = dict.fromkeys(("", *LIMITED, "adaptive"), 0)
        """The results of each kind of turn, with the polishing that followed."""
        # L-SHADE takes its share in one long turn, so on numbers it starts in debt.
        self.spent["adaptive"] = 0 if geometry.unordered.any() else 200 * self._n
        self.clouds = self.turn_end = 0
        self.lines_tried = "lines" in without
        self.gbest_before = swarm.gbest_score
        """gbest's score when the present run began."""
        self._begin_screened()

    @property
    def run(self) -> Run:
        return getattr(self, self.current)

    def advance(self, results: int) -> None:
        """Count the search's own results, and restart if the run is over."""
        self.spent[self.turn] += results
        swarm, descent = self.swarm, self._descent
        is_screened = self.run is self.screened
        is_over = self._screened_is_over(results) if is_screened else self._run_is_over()
        has_gained = not is_screened and swarm.gbest_score < self.gbest_before
        if has_gained and (is_over or self._room < 12) and self._descent.is_held_back:
            self._begin_screened()
            descent.begin(swarm.gbest)  # to take what was found right up to its limits
        # A global run could do nothing with the last few evaluations.
        elif not is_over or (self._room < min(4, 40 / self._n) and not descent.finished):
            return
        else:
            self._table.visible[:] = True
            if self._lines_are_due():
                self.turn, self.current, self.lines_tried = "", "lines", True
                self.lines.begin(self._sized(self._n))
            else:
                self.turn = self._next_turn()
                descent.finished = False
                getattr(self, f"_restart_{self.turn}")()
        self.count += 1
        self.gbest_before = swarm.gbest_score

    @property
    def _room(self) -> float:
        """Without a budget, or past it, plans grow with the study."""
        left = self._context.horizon - self._context.spent
        return (left if left > 0 else 2 * self._context.spent + 50) / self._n

    @property
    def _cloud_suits_grid(self) -> bool:
        return (
            self._ordered and self._room >= ORDERED["cloud"][1] and not self._descent.is_held_back
        )

    def _run_is_over(self) -> bool:
        # CMA-ES closes in on a limit so slowly that it would seldom end by itself.
        is_overdue = self.run is self.cloud and self._context.spent > self.turn_end
        is_stalled = is_overdue and self.swarm.gbest_score == self.gbest_before
        return self.run.finished or (is_stalled and self._descent.is_held_back)

    def _screened_is_over(self, results: int) -> bool:
        run, bowl, descent, n = self.screened, self._newton.bowl, self._descent, self._n
        if descent.is_running or descent.finished:
            return descent.finished
        if self.count and run.stall >= descent.pause and self._descent.is_held_back:
            return True
        in_valley = self._continuous and bowl.is_determined and bowl.is_smooth
        lead = (10 if in_valley else 3) if run.best_score <= self.swarm.gbest_score else 1
        if run.results > lead * self.allowance:
            return True
        if not self._continuous:
            return run.results > self.allowance and run.stall >= 20 and self._cloud_suits_grid
        # If the models only follow ripples or noise, CMA-ES does better: it averages them out.
        is_noisy = self._table.noise.any()
        if run.results >= (5 * n + 20 if is_noisy else 8 * n + 30) and self._room >= 40:
            is_rough = not bowl.is_determined and bowl.roughness > 1e-2
            if not bowl.is_smooth if is_noisy else is_rough:
                return True
        rows = self._table.rows
        # Outside results may lie close together without the search having converged.
        if min(run.results, len(rows)) <= 3 * n + 10 or not self._table.is_informative:
            return False
        self.past_reach += min(1, results / (4 * n + 10)) * (np.log(bowl.reach) - self.past_reach)
        # A run that keeps a small reach is following a valley. One that is closing in has found
        # its optimum if the bowl fits; if not, in more than a few dimensions it is stuck.
        least_reach = LEAST_REACH
        if self.past_reach - np.log(bowl.reach) > 0.7:
            if bowl.roughness < 1e-2 and (n > 3 or bowl.is_smooth):
                least_reach = least_reach if bowl.is_cone else 5e-5
            elif n > 3:
                least_reach = 5e-3
        return bool(
            bowl.reach < least_reach
            or run.stall > 4 * n + 25 + self._context.workers
            or run.has_settled(np.sort(self._table.scores[rows])[n + 5])
        )

    def _lines_are_due(self) -> bool:
        suits = self._continuous and 1 < self._n <= MANY_PARAMETERS and self._room > 25
        # Neither failures, limits nor noisy effects are ever seen to add up.
        is_barred = self.lines_tried or self.swarm.gbest_score.real or self._table.noise.any()
        return suits and not is_barred and not self._descent.is_held_back

    def _next_turn(self) -> str:
        """Of the kinds that are worth starting, the one that is furthest behind its share."""
        room, spent, barred, bowl = self._room, self.spent, set(self._without), self._newton.bowl
        if self._n > MANY_PARAMETERS and not self._descent.is_held_back:
            return "cloud" if self._continuous else "adaptive"
        if self._descent.is_held_back:
            if self._descent.finished and self._descent.has_stalled:
                return "screened"
            if not spent["descent"]:
                return "descent"
            plan = LIMITED if self._continuous else LIMITED_DISCRETE
            barred |= {"cloud"} if spent["descent"] < 60 * self._n else set()
        elif self._continuous:
            plan = CONTINUOUS
            is_easy = bowl.is_determined and (bowl.is_smooth or spent["screened"] > 0)
            if is_easy and not self.clouds and room < plan["adaptive"][1]:
                return "screened"  # other basins may be found in the same quick way
        else:
            # Screened runs polish what the others find, so they take every other turn.
            plan = ORDERED if self._ordered else CHOICES
            if self.run is self.screened:
                barred.add("screened")
            elif self._ordered:
                return "screened"
        debts = {
            name: spent[name] / share
            for name, (share, least_room) in plan.items()
            if room >= least_room and name not in barred
        }
        return min(debts, key=debts.__getitem__, default="screened")

    def _begin_screened(self) -> None:
        context, table, n = self._context, self._table, self._n
        if n > MANY_PARAMETERS:
            allowance = 30 * self._surrogate.is_affordable
        else:
            allowance = 25 * n + 30 if self._continuous else 150
        self.current, self.allowance = "screened", allowance + context.workers
        """The results after which a screened run ends, unless it holds the best point."""
        self.past_reach = 0.0
        """A running mean of the logarithm of the bowl's reach."""
        self._surrogate.forget()
        self._newton.begin()
        size = self._size or int(np.clip(context.geometry.dimension + 2, 10, 40))
        self.screened.begin(size, batch=self._sized(max(4, min(n, MANY_PARAMETERS) // 4)))
        if len(rows := table.rows):
            self.screened.adopt(rows, np.zeros(len(rows)), outside=True)

    def _restart_screened(self) -> None:
        # On a grid or at a limit nothing else refines what was found, so there it is kept in view.
        self._table.visible[:] = not self._continuous or self._descent.is_held_back
        self._begin_screened()
        if self._cloud_suits_grid:
            self.allowance = 40 + self._context.workers

    def _restart_descent(self) -> None:
        """Descend from anywhere, or from near gbest."""
        rng, gbest = self._context.rng, self.swarm.gbest
        self._begin_screened()
        if rng.random() < 0.3:
            self._descent.begin(rng.uniform(-1.0, 1.0, len(gbest)), 0.8)
            return
        width = 10 ** rng.uniform(-1.0, -0.3)
        start = (gbest + width * rng.normal(size=len(gbest))).clip(-1.0, 1.0)
        if not self._continuous:
            start = mutations.redrawn(self._context, start[None])[0]
        self._descent.begin(start, width * np.sqrt(self._n))

    def _restart_cloud(self) -> None:
        """The first CMA-ES starts at gbest. Later ones are wider and have more particles."""
        self.current, self.clouds = "cloud", self.clouds + 1
        room, usual_size, gbest = self._room, 4 + int(3 * np.log(self._n)), self.swarm.gbest
        if self.clouds > 1:
            size = min(room / 20, usual_size * 2.5 ** min(self.clouds, 6))
            centre, radius = gbest / 2, 0.4
        else:
            size = min(room / 12, 1.6 * usual_size)
            is_coarse = self._ordered or self._context.noisy
            centre, radius = gbest, 0.35 if is_coarse else min(0.25, 2 / np.sqrt(self._n))
        self.turn_end = self._context.spent + int(max(50, 0.2 * room) * self._n)
        self.cloud.begin(self._sized(max(int(size), usual_size)), centre, radius)

    def _restart_adaptive(self) -> None:
        self.current, room = "adaptive", min((0.5 if self._continuous else 0.7) * self._room, 3000)
        size = self._sized(int(np.clip(room / 12, 20, min(18 * self._n + 20, 200))))
        last_size = self._sized(min(size, max(8, 2 * self._n)))
        self.adaptive.begin(size, last_size, allowance=int(room * self._n) + 1)

    def _sized(self, wanted: int) -> int:
        return self._size or max(wanted, self._context.workers)
