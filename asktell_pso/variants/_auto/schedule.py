"""Restarts: which phase comes next, from where, and with how many particles."""

from __future__ import annotations

import numpy as np

from asktell_pso.swarm import Stateful, Swarm, ranking
from asktell_pso.variants._auto.phases.base import Phase
from asktell_pso.variants._auto.phases.cma_es import CmaEs
from asktell_pso.variants._auto.phases.lines import Lines
from asktell_pso.variants._auto.phases.lshade import LShade
from asktell_pso.variants._auto.phases.screened import Screened
from asktell_pso.variants._interface import Context

# The kinds of restart, in the order of their first turn.
WIDE_CLOUD, SCREENED, NEAR_CLOUD, ADAPTIVE = range(4)
# For each kind: its share of the evaluations, and the room at which it is worth starting. Room
# is the number of evaluations left for each parameter.
CONTINUOUS_PLAN = np.array([[0.5, 15], [0.12, 0], [0.18, 100], [0.2, 500]])
DISCRETE_PLAN = np.array([[0.0, 0], [0.15, 0], [0.0, 0], [0.85, 60]])
LINES_ROOM = 25

SCREENED_SIZE = 4
# Past this many parameters only a short screened opening and the cheapest moves are used.
MANY_PARAMETERS = 100
MAX_SCREENED_DIMENSION = 2000


class Schedule(Stateful):
    """The study opens screened. Later phases take turns by their share of the evaluations."""

    def __init__(self, context: Context, size: int | None) -> None:
        self._context, self._fixed_size = context, size
        self._n, self._continuous = context.geometry.parameter_count, context.geometry.continuous
        self.screened, self.lines = Screened(context), Lines(context)
        self.cloud, self.adaptive = CmaEs(context), LShade(context)
        self.current, self.kind, self.size = "", -1, 0
        self.spent = np.zeros(4)
        self.restarts = self.wide_clouds = 0
        self.lines_tried = False
        self.gbest_before = ranking.UNSCORED
        """gbest's score when the current phase began."""
        self._begin_screened(is_first=True)

    @property
    def phase(self) -> Phase:
        return getattr(self, self.current)

    def advance(self, swarm: Swarm, results: int) -> bool:
        """Count results, and begin the next phase if this one is over. Returns whether it was."""
        if self.kind >= 0:
            self.spent[self.kind] += results
        # A new phase could do nothing with the last few evaluations.
        if not self.phase.finished or self._room() < min(4, 40 / self._n):
            return False
        if self._lines_are_due(swarm):
            self.kind, self.lines_tried = -1, True
            self._enter(self.lines, self._n)
            self.lines.begin(swarm.gbest, float(swarm.gbest_score.imag))
        else:
            self.kind = self._next_kind(swarm)
            restart = (self._wide_cloud, self._screened_again, self._near_cloud, self._adaptive)
            restart[self.kind](swarm)
        self.restarts += 1
        self.gbest_before = swarm.gbest_score
        return True

    def _room(self) -> float:
        """Without a budget, or past it, plans grow with the study."""
        left = (self._context.budget or 0) - self._context.spent
        return (left if left > 0 else 2 * self._context.spent + 50) / self._n

    def _lines_are_due(self, swarm: Swarm) -> bool:
        suits = self._continuous and 1 < self._n <= MANY_PARAMETERS and not swarm.gbest_score.real
        return suits and not self.lines_tried and self._room() > LINES_ROOM

    def _next_kind(self, swarm: Swarm) -> int:
        shares, least_room = (CONTINUOUS_PLAN if self._continuous else DISCRETE_PLAN).T
        worthwhile = (shares > 0) & (self._room() >= least_room)
        gained = swarm.gbest_score < self.gbest_before
        if self._n > MANY_PARAMETERS:
            worthwhile = np.array([self._continuous, False, False, True])
        elif not self._continuous:
            if self.current == "screened" and worthwhile[ADAPTIVE]:
                return ADAPTIVE
        elif not self.wide_clouds and not worthwhile[ADAPTIVE] and self._basins_are_easy():
            return SCREENED  # others may be found in the same quick way
        elif self.current == "adaptive" and gained and worthwhile[WIDE_CLOUD]:
            return NEAR_CLOUD  # to refine what it found
        kinds = np.flatnonzero(worthwhile & (shares > 0))
        # The adaptive swarm takes its share in one long turn, so it waits until that is due.
        debts = self.spent + (np.arange(4) == ADAPTIVE) * self._continuous * 200 * self._n
        return int(kinds[(debts[kinds] / shares[kinds]).argmin()])

    def _basins_are_smooth(self) -> bool:
        smooth = self.screened.descent.quadratic.is_smooth and not self.screened.memory.is_hemmed_in
        return smooth or self.spent[SCREENED] > 0

    def _basins_are_easy(self) -> bool:
        return self.screened.descent.quadratic.is_determined and self._basins_are_smooth()

    def _begin_screened(self, is_first: bool) -> None:
        allowance = 25 * self._n + 30 if self._continuous else 150
        if self._n > MANY_PARAMETERS:
            allowance = 30 if self._context.geometry.dimension <= MAX_SCREENED_DIMENSION else 0
        self._enter(self.screened, max(SCREENED_SIZE, min(self._n, MANY_PARAMETERS) // 4))
        self.screened.begin(allowance + self._context.workers, is_first)

    def _screened_again(self, swarm: Swarm) -> None:
        memory, after_adaptive = self.screened.memory, self.current == "adaptive"
        self._begin_screened(is_first=False)
        # A mixed space has no cloud to refine what was found, so there the memory is kept.
        if not self._continuous:
            self.screened.remember(memory.points, memory.scores, memory.margins)
            if after_adaptive:
                known = swarm.pbest_scores != ranking.UNSCORED
                scores = swarm.pbest_scores[known]
                self.screened.remember(swarm.pbest[known], scores, scores.real)

    def _wide_cloud(self, swarm: Swarm) -> None:
        self.wide_clouds += 1
        least, room = self._least_cloud(), self._room()
        if self.wide_clouds > 1:
            size = min(room / 20, least * 2.5 ** min(self.wide_clouds, 6))
            self._begin_cloud(int(size), swarm.gbest / 2, 0.4)
            return
        size = int(min(room / 12, 1.6 * least))
        model, shape = self.screened.descent.quadratic, self.screened.coarse_shape
        if not len(shape):
            self._begin_cloud(size, swarm.gbest, min(0.25, 2 / np.sqrt(self._n)))
        elif (model.reach < 2e-3 or room < 60) and not self._basins_are_smooth():
            # The screened phase was creeping along a valley, or time is short: go on from there.
            self._begin_cloud(size, swarm.gbest, min(3 * model.contour, 0.25), model.frame(-0.9))
        else:
            self._begin_cloud(size, swarm.gbest, 0.25, shape / shape.diagonal().mean())

    def _near_cloud(self, swarm: Swarm) -> None:
        self._begin_cloud(0, swarm.gbest, 10 ** self._context.rng.uniform(-2.5, -1))

    def _begin_cloud(
        self, size: int, centre: np.ndarray, radius: float, shape: np.ndarray | None = None
    ) -> None:
        self._enter(self.cloud, max(size, self._least_cloud()))
        self.cloud.begin(self.size, centre, radius, shape)

    def _least_cloud(self) -> int:
        return 4 + int(3 * np.log(self._n))

    def _adaptive(self, swarm: Swarm) -> None:
        room = min((0.5 if self._continuous else 0.7) * self._room(), 3000)
        self._enter(self.adaptive, int(np.clip(room / 12, 20, min(18 * self._n + 20, 200))))
        last_size = self._sized(min(self.size, max(8, 2 * self._n)))
        self.adaptive.begin(self.size, last_size, allowance=int(room * self._n) + 1)

    def _enter(self, phase: Phase, size: int) -> None:
        self.current, self.size = phase.name, self._sized(size)

    def _sized(self, wanted: int) -> int:
        return self._fixed_size or max(wanted, self._context.workers)
