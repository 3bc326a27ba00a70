"""Noisy objectives: a run is scored by the true value of the point that it recommends."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .optimizers import Entrant
from .suite import Suite
from .tasks import Problem
from .trial import Trial, checkpoints

TARGETS = np.logspace(2, -2, 21)


@dataclass(frozen=True)
class NoisyBbob:
    """One instance of a BBOB function in 5 dimensions. `NoisyTrial` adds the noise."""

    function: int
    instance: int

    @property
    def group(self):
        return f"noisy-f{self.function:02}"

    def load(self):
        import ioh

        function = ioh.get_problem(self.function, self.instance, 5)
        minimum = function.optimum.y
        return NoisyProblem(
            loss=lambda points: np.asarray(function(points)),
            score=lambda loss: (np.asarray(loss - minimum)[..., None] <= TARGETS).mean(axis=-1),
            low=function.bounds.lb,
            high=function.bounds.ub,
            minimum=minimum,
        )


@dataclass(frozen=True)
class NoisyProblem(Problem):
    minimum: float = 0.0


class NoisyTrial(Trial):
    """Each loss has Gaussian noise whose deviation is 1 plus a tenth of its gap to the minimum.

    An optimizer that has a view of its own sets `recommend`. For the others the point with the
    lowest noisy loss stands.
    """

    def __init__(self, problem, budget, seed, workers=1, batched=False):
        super().__init__(replace(problem, loss=self._noisy_loss), budget, seed, workers, batched)
        self.recommend = lambda: self._luckiest[1]
        self._exact, self._noise = problem, np.random.default_rng([seed, 2])
        self._luckiest = (np.inf, None)
        self._recommended = []

    def run(self, search):
        result = super().run(search)
        scores = self._exact.score(self._exact.loss(np.array(self._recommended)))
        return replace(result, scores=scores.round(3).tolist())

    def _noisy_loss(self, points):
        losses = self._exact.loss(points)
        losses = losses + self._noise.normal(0, 1 + np.abs(losses - self._exact.minimum) / 10)
        due = checkpoints(self.budget)
        for count, (loss, point) in enumerate(zip(losses, points, strict=True), self._spent + 1):
            if loss < self._luckiest[0]:
                self._luckiest = (loss, point)
            if count in due:
                self._recommended.append(self.recommend())
        return losses


def told_of_the_noise(trial, variant=None):
    import asktell_pso as pso

    box = np.column_stack((trial.problem.low, trial.problem.high))
    terms = {"budget": trial.budget, "workers": trial.workers, "seed": trial.seed}
    optimizer = pso.Optimizer(box, variant or trial.auto, noisy=True, **terms)
    trial.recommend = lambda: optimizer.best.x

    def ask():
        batch = optimizer.ask(1)
        return batch, batch.x

    trial.drive(ask, optimizer.tell)


_NOISY = Suite(
    tuple(NoisyBbob(function, instance) for function in range(1, 25) for instance in (1, 2)),
    500,
    ("random", "ipop-cma-es"),
    trial=NoisyTrial,
    entrants={
        "auto": Entrant(told_of_the_noise),
        **{name: Entrant(partial(told_of_the_noise, variant=name)) for name in ("pso", "pso-hs")},
    },
)
SUITES = {"noisy": _NOISY, "noisy-8": replace(_NOISY, peers=("random",), workers=8)}
