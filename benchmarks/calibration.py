"""How often the truth lies within two errors of a noisy study's estimate.

python -m benchmarks.calibration [VARIANT [BUDGET [RUNS]]]
"""

import sys
from typing import NamedTuple

import numpy as np

import asktell_pso as pso

from .quality.table import align

BOX = [(-5, 5)] * 3


def bowl(x):
    return np.square(x - 1.0).sum(axis=-1)


def _normal(rng, x, mean):
    return rng.normal(mean)


def _uneven(rng, x, mean):
    return rng.normal(mean, 0.3 + 0.5 * np.abs(x[:, 0] - 2))


def _with_outliers(rng, x, mean):
    return rng.normal(mean) + rng.choice([-40, 0, 40], len(x), p=[0.03, 0.94, 0.03])


# Each case has a space, the expected value, and what is drawn around that.
CASES = {
    "even": (BOX, bowl, _normal),
    "faint": (BOX, bowl, lambda rng, x, mean: rng.normal(mean, 1e-4)),
    "uneven": (BOX, bowl, _uneven),
    "outliers": (BOX, bowl, _with_outliers),
    "heavy tails": (BOX, bowl, lambda rng, x, mean: mean + rng.standard_t(2.5, len(x))),
    "flat": (BOX, lambda x: 0 * x[:, 0], _normal),
    "rugged": (BOX, lambda x: bowl(x) / 4 + 2 * np.sin(7 * x).sum(axis=1), _normal),
    "unrelated": ([pso.Int(0, 5)] * 2, lambda x: np.sin(37 * x[:, 0] + 91 * x[:, 1] ** 2), _normal),
    "win or lose": (
        BOX,
        lambda x: 0.9 - 0.7 * np.exp(-bowl(x) / 20),
        lambda rng, x, mean: rng.binomial(1, mean),
    ),
}


class Run(NamedTuple):
    estimate: float
    error: float
    truth: float
    luckiest: float
    """The expected value of the point with the lowest result."""


def study(case, variant, budget, seed):
    space, expected, draw = CASES[case]
    rng = np.random.default_rng([seed, list(CASES).index(case)])
    optimizer = pso.Optimizer(space, variant, budget=budget, seed=rng, noisy=True)
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, draw(rng, batch.x, expected(batch.x)))
    best, history = optimizer.best, optimizer.history
    truths = expected(np.array([best.x, history.x[history.values.argmin()]]))
    return Run(best.estimate, best.error, *truths)


def main(variant="auto", budget=150, runs=40):
    rows = [("case", "within two errors", "median error", "truth at best", "at the luckiest")]
    for case in CASES:
        found = [study(case, variant, int(budget), 100 + seed) for seed in range(int(runs))]
        estimates, errors, truths, luckiest = np.transpose(found)
        within = np.mean(np.abs(estimates - truths) <= 2 * errors)
        figures = np.median(errors), truths.mean(), luckiest.mean()
        rows.append((case, f"{within:.0%}", *(f"{figure:.2g}" for figure in figures)))
    print(align(rows))


if __name__ == "__main__":
    main(*sys.argv[1:])
