"""Problems from the field: seven of CEC 2011's real-world problems, through `minionpy`."""

from dataclasses import dataclass

import numpy as np

from .optimizers import Entrant
from .suite import Suite
from .tasks import Problem
from .trial import Finished

# Each problem's number, and the value that counts as solving it.
REFERENCES = {1: 0.0, 2: -24.80, 7: 0.9726, 8: 220.0, 13: 15444.19, 15: 32740.59, 21: 12.73}
TARGETS = np.logspace(0, -3, 31)


@dataclass(frozen=True)
class Cec2011:
    """A problem, scored on the way from the best of 500 random points to its reference.

    Its instances differ only in the optimizer's seed.
    """

    number: int
    instance: int

    @property
    def group(self):
        return f"cec2011-{self.number:02}"

    def load(self):
        import minionpy

        function = minionpy.CEC2011Functions(self.number)
        low, high = np.transpose(function.get_bounds())

        def loss(points):
            return np.array(function(points.tolist()))

        reference = REFERENCES[self.number]
        by_chance = np.nanmin(loss(np.random.default_rng(0).uniform(low, high, (500, len(low)))))
        targets = reference + TARGETS * (by_chance - reference)
        return Problem(
            loss=loss,
            score=lambda best: (best[..., None] <= targets).mean(axis=-1),
            low=low,
            high=high,
            solved_at=targets[-1],
        )


def arrde(trial):
    import minionpy

    problem = trial.problem
    minimizer = minionpy.Minimizer(
        lambda points: trial.evaluate(np.clip(points, problem.low, problem.high)).tolist(),
        list(zip(problem.low, problem.high, strict=True)),
        algo="ARRDE",
        maxevals=trial.budget,
        seed=trial.seed % 2**31,
    )
    try:
        minimizer.optimize()
    except RuntimeError as error:  # all that its C++ lets through of an exception is the text
        if str(error).startswith(Finished.__name__):
            raise Finished from None
        raise


SUITES = {
    "field": Suite(
        tuple(Cec2011(number, instance) for number in REFERENCES for instance in range(1, 5)),
        2_000,
        ("random", "ipop-cma-es", "arrde"),
        batched=True,
        entrants={"arrde": Entrant(arrde, "minionpy")},
    )
}
