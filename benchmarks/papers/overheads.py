"""What each variant costs beside `pso`, and what it loses to results that come out of order.

python -m benchmarks.papers.overheads
"""

import numpy as np

import asktell_pso as pso
from asktell_pso import functions

from ..speed import NAMES, cost_against_pso

CONVERGING = [name for name in NAMES if name != "pso-s"]


def evaluations_to_target(name, dimension, target, budget, seed, workers=None):
    """On an off-centre sphere: in lock-step, or with `workers` points in flight in random order."""
    sphere = functions.sphere.shifted(np.linspace(-40, 55, dimension))
    optimizer = pso.Optimizer(
        sphere.bounds(), name, budget=budget, target=target, seed=seed, history=False
    )
    rng, flying, told = np.random.default_rng(seed), [], 0
    while not optimizer.done:
        batch = optimizer.ask(workers and workers - len(flying))
        ids, values = batch, sphere(batch.x)
        if workers:
            flying += zip(batch.ids, values, strict=True)
            ids, values = flying.pop(rng.integers(workers))
        optimizer.tell(ids, values)
        told += np.size(values)
    if optimizer.stop_reason != "target":
        raise RuntimeError(f"{name} did not reach {target} in {budget} evaluations (seed {seed}).")
    return told


def main():
    print("| Variant | Time against `pso` | Evaluations in lock-step | With 16 in flight |")
    print("| --- | --- | --- | --- |")
    for name in NAMES:
        counts = "- | -"
        if name in CONVERGING:
            lock_step, in_flight = (
                np.mean(
                    [evaluations_to_target(name, 5, 1e-3, 10_000, s, workers) for s in range(4)]
                )
                for workers in (None, 16)
            )
            counts = f"{lock_step:,.0f} | {in_flight / lock_step:.2f} times that"
        print(f"| `{name}` | {cost_against_pso(name):.1f} | {counts} |", flush=True)


if __name__ == "__main__":
    main()
