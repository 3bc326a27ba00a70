"""Restarts: which phase comes next, from where, and with how many particles."""

from __future__ import annotations

import numpy as np

from asktell_pso.swarm import Stateful, Swarm, ranking
from asktell_pso.variants._auto import proposals
from asktell_pso.variants._auto.adaptive import Adaptive
from asktell_pso.variants._auto.cloud import Cloud
from asktell_pso.variants._auto.lines import Lines
from asktell_pso.variants._auto.screened import Screened
from asktell_pso.variants._auto.stage import Stage
from asktell_pso.variants._interface import Context

# The kinds of restart, each with its share of the evaluations and the least number left, per
# parameter, at which it is worth starting. Ties go to the earlier.
WIDE_CLOUD, SCREENED, NEAR_CLOUD, ADAPTIVE = range(4)
SHARES = np.array([0.45, 0.15, 0.15, 0.25])
WORTH_STARTING = np.array([40, 0, 100, 500])
# Clouds need a continuous space.
DISCRETE_SHARES = np.array([0.0, 0.15, 0.0, 0.85])
DISCRETE_WORTH_STARTING = np.array([0, 0, 0, 60])

SCREENED_SIZE = 4
SCREENED_ALLOWANCE = 25
MAX_SCREENED_DIMENSION = 2000
MAX_LINES = 100
FIRST_GROWTH, GROWTH = 1.6, 3.0
GENERATIONS = 25


class Schedule(Stateful):
    """The study opens screened. Later phases take turns by their share of the evaluations."""

    def __init__(self, context: Context, size: int | None) -> None:
        self._context, self._fixed_size = context, size
        self._n = context.geometry.parameter_count
        self._can_screen = context.geometry.dimension <= MAX_SCREENED_DIMENSION
        self.screened, self.lines = Screened(context), Lines(context)
        self.cloud, self.adaptive = Cloud(context), Adaptive(context)
        self.current, self.kind, self.size = "screened", -1, 0
        self.spent = np.zeros(len(SHARES))
        self.restarts = self.wide_clouds = 0
        self.lines_tried = False
        self.gbest_before = ranking.UNSCORED
        """gbest's score when the current phase began."""
        self._begin_screened(np.concatenate((context.start, proposals.centre(context))))

    @property
    def stage(self) -> Stage:
        return getattr(self, self.current)

    def advance(self, swarm: Swarm, results: int) -> bool:
        """Count results, and begin the next phase if this one is over. Returns whether it was."""
        if self.kind >= 0:
            self.spent[self.kind] += results
        if not self.stage.finished or self._horizon() < 2 * self._n + 5:
            return False
        self.restarts += 1
        self.kind = -1
        if self._lines_are_due(swarm):
            self.lines_tried = True
            self.lines.begin(swarm.gbest, float(swarm.gbest_score.imag))
            self._enter(self.lines, self._n)
        else:
            self._restart(swarm)
        self.gbest_before = swarm.gbest_score
        return True

    def _horizon(self) -> int:
        """The evaluations to plan for. Without a budget, or past it, plans grow with the study."""
        left = (self._context.budget or 0) - self._context.spent
        return left if left > 0 else 2 * self._context.spent + 50

    def _lines_are_due(self, swarm: Swarm) -> bool:
        return (
            not self.lines_tried
            and self._context.geometry.continuous
            and 1 < self._n <= MAX_LINES
            and self._horizon() > 25 * self._n
            and swarm.gbest_score.real == 0
        )

    def _restart(self, swarm: Swarm) -> None:
        self.kind = self._next_kind(swarm)
        if self.kind == WIDE_CLOUD:
            self._begin_wide_cloud(swarm)
        elif self.kind == NEAR_CLOUD:
            radius = 10 ** self._context.rng.uniform(-2.5, -1)
            self._begin_cloud(self._least_cloud(), swarm.gbest, radius)
        elif self.kind == ADAPTIVE:
            self._begin_adaptive()
        elif self._context.geometry.continuous:
            self._begin_screened(swarm.gbest[None][:0])
        else:
            # A mixed space has no cloud to refine what the adaptive swarm found; this does.
            memory = self.screened.memory
            self._begin_screened(swarm.gbest[None][:0])
            self.screened.remember(memory.points, memory.scores)
            if self.restarts > 1:
                self.screened.remember(swarm.pbest, swarm.pbest_scores)

    def _next_kind(self, swarm: Swarm) -> int:
        continuous = self._context.geometry.continuous
        shares = SHARES if continuous else DISCRETE_SHARES
        worth = WORTH_STARTING if continuous else DISCRETE_WORTH_STARTING
        room = self._horizon() / self._n
        open_kinds = (shares > 0) & (room >= worth)
        if self._n > MAX_LINES:
            return (
                WIDE_CLOUD
                if continuous and self.spent[WIDE_CLOUD] <= self.spent[ADAPTIVE]
                else ADAPTIVE
            )
        if (
            continuous
            and not self.wide_clouds
            and self._ended_smoothly()
            and room < worth[ADAPTIVE]
        ):
            return SCREENED  # the basin was smooth, so others may be found the same quick way
        if self.current == "adaptive" and continuous and swarm.gbest_score < self.gbest_before:
            return NEAR_CLOUD
        if not continuous and self.current == "screened" and open_kinds[ADAPTIVE]:
            return ADAPTIVE
        kinds = np.flatnonzero(open_kinds)
        return int(kinds[(self.spent[kinds] / shares[kinds]).argmin()])

    def _ended_smoothly(self) -> bool:
        return self.screened.descent.quadratic.roughness < 1e-4 or self.spent[SCREENED] > 0

    def _begin_screened(self, first_points: np.ndarray) -> None:
        n = self._n
        allowance = SCREENED_ALLOWANCE * n + 30 if self._context.geometry.continuous else 150
        if n > MAX_LINES:
            allowance = 30 if self._can_screen else 0
        self.screened.begin(first_points, allowance + self._context.workers)
        self._enter(self.screened, max(SCREENED_SIZE, min(n, MAX_LINES) // 4))

    def _begin_wide_cloud(self, swarm: Swarm) -> None:
        least, room = self._least_cloud(), self._horizon() / self._n
        self.wide_clouds += 1
        if self.wide_clouds > 1:
            size = min(room / GENERATIONS, least * GROWTH ** min(self.wide_clouds, 8), 2000)
            self._begin_cloud(max(least, int(size)), swarm.gbest / 2, 0.4)
            return
        size = max(least, int(min(2 * room / GENERATIONS, FIRST_GROWTH * least)))
        model = self.screened.descent.quadratic
        if model.reach < 2e-3 and model.roughness >= 1e-4 and not self.spent[SCREENED]:
            # The screened phase was creeping along a valley: carry on in its frame.
            self._begin_cloud(size, swarm.gbest, 3 * model.contour, model.frame(-0.9))
        else:
            shape = self.screened.coarse_shape
            self._begin_cloud(
                size, swarm.gbest, 0.25, shape / shape.diagonal().mean() if len(shape) else None
            )

    def _begin_cloud(
        self, size: int, centre: np.ndarray, radius: float, shape: np.ndarray | None = None
    ) -> None:
        self._enter(self.cloud, size)
        self.cloud.begin(self.size, centre, radius, shape)

    def _begin_adaptive(self) -> None:
        n, horizon = self._n, self._horizon()
        share = 0.5 if self._context.geometry.continuous else 0.7
        allowance = int(min(share * horizon, 3000 * n)) + 1
        self._enter(self.adaptive, int(np.clip(allowance / (12 * n), 20, min(18 * n, 200) + 20)))
        self.adaptive.begin(self.size, self._sized(min(self.size, max(8, 2 * n))), allowance)

    def _least_cloud(self) -> int:
        return 4 + int(3 * np.log(self._n))

    def _enter(self, stage: Stage, size: int) -> None:
        self.current, self.size = stage.name, self._sized(size)

    def _sized(self, wanted: int) -> int:
        return self._fixed_size or max(wanted, self._context.workers)
