"""What each variant costs beside `pso`, and what it loses to results that come out of order.

python -m benchmarks.papers.overheads
"""

import time
from statistics import median

import numpy as np

import asktell_pso as pso
from asktell_pso import functions

NAMES = [name for name in pso.variants.names() if name != "auto"]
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


def cost_against_pso(name, rounds=9):
    """The median ratio of runs made back to back, which a machine's changing pace cannot skew."""
    return median(_seconds_to_run(name) / _seconds_to_run("pso") for _ in range(rounds))


def _seconds_to_run(name, budget=20_000):
    """CPU time of 40 particles on a sphere in 30 dimensions: long enough for every phase."""
    optimizer = pso.Optimizer(
        [(-5, 5)] * 30, pso.variants.get(name, size=40), budget=budget, seed=0
    )
    began = time.process_time()
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, ((batch.x - 1.0) ** 2).sum(axis=1))
    return time.process_time() - began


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
