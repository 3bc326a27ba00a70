"""The two claims that do not hold: Zarei's headline means, and HPSO's gain off the centre.

python -m benchmarks.papers.claims
"""

from statistics import fmean

import numpy as np

import asktell_pso as pso
from asktell_pso import functions

from .running import finish

RUNS = 5
ZAREI_TABLE_2 = {"pso-tvac": 17.8, "mpso-tvac": 3.86e-13, "hpso-tvac": 2.04e-14, "mhpso": 1.23e-14}


def zarei_mean(name):
    """Griewank in 10 dimensions from a start in [300, 600], after 3,000 generations."""
    variant = pso.variants.get(name, size=40, c1=(2, 0.5), c2=(0.5, 2))
    budget = 40 + 3000 * (80 if name == "mhpso" else 40)
    box, values = functions.griewank.bounds(10), []
    for seed in range(RUNS):
        start = np.random.default_rng(seed).uniform(300, 600, (40, 10))
        optimizer = pso.Optimizer(
            box, variant, budget=budget, seed=seed, start=start, history=False
        )
        values.append(finish(optimizer, functions.griewank).value)
    return fmean(values)


def yu_outcome(variant, shift):
    """The sphere in 30 dimensions: evaluations to 1e-15, or the value at which the runs end."""
    sphere = functions.sphere.shifted(shift)
    settings = {"budget": 200_000, "target": 1e-15, "history": False}
    runs = [
        finish(pso.Optimizer(sphere.bounds(30), variant, seed=seed, **settings), sphere)
        for seed in range(RUNS)
    ]
    if all(run.value <= 1e-15 for run in runs):
        return f"{fmean(run.evaluations for run in runs):,.0f}"
    return f"ends at {fmean(run.value for run in runs):,.4g}"


def main():
    print("| Variant | Paper | Ours |\n| --- | --- | --- |")
    for name, figure in ZAREI_TABLE_2.items():
        print(f"| `{name}` | {figure:.3g} | {zarei_mean(name):.2g} |", flush=True)
    print("\n| Variant | Optimum at the centre | Moved by 40 on each axis |\n| --- | --- | --- |")
    for label, variant in {
        "`pso`": pso.variants.Pso(),
        '`hpso-sts`, `origin="centre"`': pso.variants.HpsoSts(origin="centre"),
        '`hpso-sts`, `origin="best"`': pso.variants.HpsoSts(),
    }.items():
        print(f"| {label} | {yu_outcome(variant, 0)} | {yu_outcome(variant, 40)} |", flush=True)


if __name__ == "__main__":
    main()
