"""Suites with tens to hundreds of parameters."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .constrained.entrants import ENTRANTS
from .constrained.problem import ConstrainedProblem, ConstrainedTrial
from .optimizers import Entrant
from .peers import starts
from .suite import Suite
from .tasks import Problem
from .trial import checkpoints

LENGTH, LOAD, MODULUS = 500.0, 50_000.0, 2e7
ROUNDS = (5, 10, 20)
"""A cantilever is scored after these many evaluations for each parameter."""
WIDE_TARGETS = np.logspace(0, -4, 41)
# The least volumes, by a long run of SLSQP.
_VOLUMES = {25: 63717.353, 60: 63630.175, 100: 63614.622}


@dataclass(frozen=True)
class Cantilever:
    """Vanderplaats' stepped beam. A segment has a width and a height. Limits hold within 0.1%."""

    segments: int
    instance: int

    @property
    def group(self):
        return f"cantilever-{self.segments}"

    def measure(self, point):
        widths, heights = point.reshape(-1, 2).T
        arms = np.linspace(LENGTH, 0, self.segments + 1)
        stresses = 6 * LOAD * arms[:-1] / (widths * heights**2)
        sag = (4 * LOAD / MODULUS * -np.diff(arms**3) / (widths * heights**3)).sum()
        ratios = np.concatenate((stresses / 14_000, heights / widths / 20, [sag / 2.5]))
        return float(widths @ heights) * LENGTH / self.segments, ratios - 1.001, np.empty(0)

    def load(self):
        low, high = (np.tile(ends, self.segments) for ends in ([1.0, 5.0], [10.0, 100.0]))
        least = _VOLUMES[self.segments]
        return ConstrainedProblem(
            self.measure, low, high, least, least, targets=np.logspace(0, -3, 31)
        )


class CantileverTrial(ConstrainedTrial):
    """The suite's budget is for each parameter."""

    def __init__(self, problem, budget, *terms):
        super().__init__(problem, budget * len(problem.low), *terms)

    def run(self, search):
        result, n = super().run(search), len(self.problem.low)
        score = round(float(self._scores_after([n * rounds for rounds in ROUNDS]).mean()), 3)
        earlier = [np.nan] * (len(checkpoints(ROUNDS[-1])) - 1)
        return replace(result, budget=ROUNDS[-1], scores=[*earlier, score])


@dataclass(frozen=True)
class Wide:
    """A BBOB function's first instance. Its gap is measured against that at the box's centre."""

    function: int
    dimension: int
    instance: int = 1

    @property
    def group(self):
        return f"wide-f{self.function:02}-{self.dimension}d"

    def load(self):
        import ioh

        function = ioh.get_problem(self.function, self.instance, self.dimension)
        minimum = function.optimum.y
        unit = function(np.zeros(self.dimension)) - minimum
        return Problem(
            loss=lambda points: np.asarray(function(points)),
            score=lambda best: (((best - minimum) / unit)[..., None] <= WIDE_TARGETS).mean(axis=-1),
            low=function.bounds.lb,
            high=function.bounds.ub,
            solved_at=minimum + 0.99 * WIDE_TARGETS[-1] * unit,
        )


def l_bfgs_b(trial):
    """On finite differences in the unit cube, with restarts."""
    from scipy.optimize import minimize

    def loss(unit):
        return trial.evaluate(trial.problem.from_unit(unit[None]))[0]

    for start in starts(trial):
        minimize(loss, start, method="L-BFGS-B", bounds=[(0, 1)] * len(start))


_wide = partial(
    Suite,
    peers=("l-bfgs-b",),
    batched=True,
    entrants={"l-bfgs-b": Entrant(l_bfgs_b, "scipy", parallel=False)},
)
SUITES = {
    "con-large": Suite(
        tuple(Cantilever(segments, instance) for segments in _VOLUMES for instance in (1, 2)),
        ROUNDS[-1],
        ("slsqp",),
        trial=CantileverTrial,
        entrants=ENTRANTS,
    ),
    "wide": _wide(tuple(Wide(function, 50) for function in range(1, 25)), 1_000),
    "wider": _wide(tuple(Wide(function, 200) for function in range(1, 25)), 10_000),
}
