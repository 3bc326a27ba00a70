"""A problem with constraints, and a run on one."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..trial import Finished, Trial

TARGETS = np.logspace(0, -6, 31)
TOLERANCE = 1e-4  # within which an equality holds


@dataclass(frozen=True)
class ConstrainedProblem:
    """A loss to minimise over a box, with inequalities met at 0 or below and equalities at 0."""

    measure: Callable  # a point -> its loss (NaN for a failure), inequalities and equalities
    low: np.ndarray
    high: np.ndarray
    minimum: float
    unit: float  # in which the gap above the minimum is scored
    integers: tuple[int, ...] = ()
    choices: tuple[int, ...] = ()  # integer axes whose values have no order
    optimum: np.ndarray | None = None
    targets: np.ndarray = field(default_factory=lambda: TARGETS)

    @property
    def names(self):
        return [f"x{axis}" for axis in range(len(self.low))]

    @property
    def counts(self):
        """How many inequalities and equalities there are."""
        return tuple(map(len, self.measure((self.low + self.high) / 2)[1:]))

    def row(self, point):
        """The loss and the inequalities."""
        return np.hstack(self.measure(point)[:2])

    def spreads(self):
        """The interquartile range of each entry of `row`, over 200 uniform points."""
        points = self.from_unit(np.random.default_rng(0).random((200, len(self.low))))
        return np.subtract(*np.percentile(list(map(self.row, points)), [75, 25], axis=0))

    def from_unit(self, unit):
        return np.clip(self.low + unit * (self.high - self.low), self.low, self.high)

    def score(self, best):
        gaps = (np.asarray(best) - self.minimum) / self.unit
        return (gaps[..., None] <= self.targets).mean(axis=-1)


def excesses(inequalities, equalities):
    """All the constraints as numbers that are met at 0 or below: an equality gives two."""
    return np.concatenate((inequalities, equalities - TOLERANCE, -equalities - TOLERANCE))


class ConstrainedTrial(Trial):
    """Only feasible points count. Each evaluation gives the loss and all the constraints."""

    def evaluate(self, point):
        """Return one point's loss, inequalities and equalities."""
        start = time.process_time()
        point = np.asarray(point, dtype=float)
        if not ((self.problem.low <= point) & (point <= self.problem.high)).all():
            raise ValueError("the optimizer asked for a point outside the bounds")
        with np.errstate(all="ignore"):
            loss, *constraints = self.problem.measure(point)
        solved = False
        if (excesses(*constraints) <= 0).all():
            self._losses[self._spent] = loss
            solved = self.problem.score(loss) == 1
        self._spent += 1
        self._loss_seconds += time.process_time() - start
        if solved or self._spent == self.budget:
            raise Finished
        return loss, *constraints
