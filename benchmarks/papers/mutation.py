"""What decides MPSO-TVAC's result on Rastrigin: when gbest is updated, and the chance of a kick.

python -m benchmarks.papers.mutation

The loop here shares no code with the package. It runs all the runs side by side.
"""

import numpy as np

RUNS, SIZE, DIMENSION, GENERATIONS, BOUND = 20, 40, 30, 5000, 10


def rastrigin(x):
    return (x * x - 10 * np.cos(2 * np.pi * x) + 10).sum(axis=-1)


def final_values(singly):
    """The runs whose chance of a kick is 0.4, and those in which it is the paper's equation 5."""
    rng, runs = np.random.default_rng(1), np.arange(2 * RUNS)
    x = rng.uniform(2.56, BOUND, (SIZE, len(runs), DIMENSION))
    v = rng.uniform(-BOUND, BOUND, x.shape)
    pbest, pbest_values = x.copy(), rastrigin(x)
    turns = [slice(i, i + 1) for i in range(SIZE)] if singly else [slice(None)]
    for generation in range(GENERATIONS):
        progress, before = generation / GENERATIONS, pbest_values.min(axis=0)
        w, c1, c2 = 0.9 - 0.5 * progress, 2.5 - 2 * progress, 0.5 + 2 * progress
        own = w * v + c1 * rng.random(x.shape, dtype="f") * (pbest - x)
        pulls = c2 * rng.random(x.shape, dtype="f")
        for i in turns:
            gbest = pbest[pbest_values.argmin(axis=0), runs]
            v[i] = (own[i] + pulls[i] * (gbest - x[i])).clip(-BOUND, BOUND)
            x[i] += v[i]
            v[i][np.abs(x[i]) > BOUND] = 0
            x[i] = x[i].clip(-BOUND, BOUND)
            values = rastrigin(x[i])
            better = values < pbest_values[i]
            pbest[i][better], pbest_values[i][better] = x[i][better], values[better]
        chances = np.where(runs < RUNS, 0.4, 1 - progress**0.95)
        kicked = (pbest_values.min(axis=0) >= before) & (rng.random(len(runs)) < chances)
        where = rng.integers(SIZE, size=len(runs)), runs, rng.integers(DIMENSION, size=len(runs))
        v[where] += kicked * rng.uniform(-1, 1, len(runs)) * BOUND * (1 - 0.9 * progress)
    return pbest_values.min(axis=0).reshape(2, RUNS)


def main():
    print("| gbest is updated | Chance 0.4 | Equation 5, the default |\n| --- | --- | --- |")
    for label, singly in {"once an iteration": False, "after each particle": True}.items():
        cells = (f"{v.mean():.1f} ± {v.std(ddof=1) / RUNS**0.5:.1f}" for v in final_values(singly))
        print(f"| {label} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
