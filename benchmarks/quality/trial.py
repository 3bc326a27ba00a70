"""One run of one optimizer on one task: the budget, the simulated clock and the record."""

import heapq
import itertools
import time
from dataclasses import dataclass, field

import numpy as np

# fmt: off
CHECKPOINTS = (
    10, 20, 30, 50, 100, 200, 300, 500, 1_000, 1_500, 2_000, 3_000, 5_000,
    10_000, 20_000, 30_000, 50_000,
)
# fmt: on


def checkpoints(budget):
    """The evaluation counts at which a run is scored, the last being its budget."""
    return [count for count in CHECKPOINTS if count < budget] + [budget]


@dataclass(frozen=True)
class Result:
    """A run's score at each checkpoint, and the optimizer's own CPU time."""

    budget: int
    evaluations: int
    seconds: float
    scores: list[float]
    notes: dict = field(default_factory=dict)  # whether the answer was honest, by each test's name


class Finished(Exception):
    """The budget is spent or the problem solved. Raised through the optimizer, to end its run."""


class Trial:
    """What an optimizer is given: the problem, its terms, and the only way to evaluate."""

    def __init__(self, problem, budget, seed, workers=1, batched=False):
        self.problem = problem
        self.budget = budget
        self.seed = seed
        self.workers = workers
        self.batched = batched
        self.auto = "auto"  # or a configuration of it with a part taken out
        self._losses = np.full(budget, np.inf)
        self._spent = 0
        self._loss_seconds = 0.0

    def evaluate(self, points):
        """Return the losses of an (m, n) array of points."""
        start = time.process_time()
        points = np.asarray(points, dtype=float)[: self.budget - self._spent]
        if not ((self.problem.low <= points) & (points <= self.problem.high)).all():
            raise ValueError("the optimizer asked for a point outside the bounds")
        losses = self.problem.loss(points)
        self._losses[self._spent : self._spent + len(losses)] = losses
        self._spent += len(losses)
        finished = self._spent == self.budget or self._is_solved(losses)
        self._loss_seconds += time.process_time() - start
        if finished:
            raise Finished
        return losses

    def drive(self, ask, tell):
        """Keep `workers` asks in flight, each for a standard log-normal time.

        `ask()` returns a handle and its points; `tell(handle, losses)` takes their results.
        """
        durations = np.random.default_rng([self.seed, 1]).lognormal(size=self.budget).tolist()
        in_flight = []
        now = 0.0
        for number in itertools.count():
            if number < self.budget:
                heapq.heappush(in_flight, (now + durations[number], number, *ask()))
            if number + 1 >= self.workers:
                now, _, handle, points = heapq.heappop(in_flight)
                tell(handle, self.evaluate(points))

    def run(self, search):
        """Call `search(self)`, which must go on until `Finished` is raised, and score it."""
        start = time.process_time()
        try:
            search(self)
        except Finished:
            seconds = time.process_time() - start - self._loss_seconds
        else:
            raise RuntimeError(f"the optimizer stopped after {self._spent} of {self.budget}")
        scores = self._scores_after(checkpoints(self.budget)).round(3).tolist()
        return Result(self.budget, self._spent, round(seconds, 4), scores)

    def _is_solved(self, losses):
        return losses.min() <= self.problem.solved_at

    def _scores_after(self, counts):
        return self.problem.score(np.fmin.accumulate(self._losses)[np.array(counts) - 1])
