"""The optimizer's own cost, as ratios against peers in one run: python -m benchmarks.speed

Every case minimizes a vectorised sphere, ours through public `ask` and `tell` with the default
history. Contestants run by turns, and each one's best round counts.
"""

import contextlib
import logging
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import asktell_pso as pso

W, C, BOUND = 0.72984, 1.49618, 5.0
NAMES = [name for name in pso.variants.names() if name != "auto"]


def sphere(points):
    return ((points - 1.0) ** 2).sum(axis=1)


def ours(size, dimension, iterations, variant="pso", ask=None, **options):
    """Each contestant returns a function that does the timed work and returns its evaluations."""
    budget = size * iterations
    variant = pso.variants.get(variant, size=size)
    box = [(-BOUND, BOUND)] * dimension
    optimizer = pso.Optimizer(box, variant, budget=budget, seed=0, **options)

    def run():
        while not optimizer.done:
            batch = optimizer.ask(ask)
            optimizer.tell(batch, sphere(batch.x))
        return budget

    return run


def bare_numpy(size, dimension, iterations):
    """The same swarm with no bookkeeping: a speed limit, mirror walls and the bests."""

    def run():
        rng = np.random.default_rng(0)
        x, v = rng.uniform(-BOUND, BOUND, (2, size, dimension))
        pbest, pbest_values = x.copy(), sphere(x)
        for _ in range(iterations):
            gbest = pbest[pbest_values.argmin()]
            r1, r2 = rng.random((2, size, dimension))
            v = np.clip(W * v + C * r1 * (pbest - x) + C * r2 * (gbest - x), -BOUND, BOUND)
            x = x + v
            stray = np.abs(x) > BOUND
            x[stray] = np.copysign(2 * BOUND, x[stray]) - x[stray]
            v[stray] *= -1
            values = sphere(x)
            better = values < pbest_values
            pbest[better], pbest_values[better] = x[better], values[better]
        return size * iterations

    return run


def pyswarms(size, dimension, iterations):
    from pyswarms.single import GlobalBestPSO

    bounds = np.full(dimension, -BOUND), np.full(dimension, BOUND)
    swarm = GlobalBestPSO(size, dimension, {"w": W, "c1": C, "c2": C}, bounds=bounds)

    def run():
        swarm.optimize(sphere, iterations, verbose=False)
        return size * iterations

    return run


def nevergrad_pso(size, dimension, iterations):
    import nevergrad as ng

    budget = size * iterations
    space = ng.p.Array(shape=(dimension,), lower=-BOUND, upper=BOUND)
    optimizer = ng.optimizers.PSO(space, budget=budget)

    def run():
        for _ in range(budget):
            candidate = optimizer.ask()
            optimizer.tell(candidate, float(sphere(candidate.value[None])[0]))
        return budget

    return run


def rugged(x):
    """Rastrigin's function, on which `auto` keeps working instead of finishing early."""
    return float(((x - 1.0) ** 2 - 10 * np.cos(2 * np.pi * (x - 1.0))).sum() + x[0] * x[1])


def measured(x, feature, rng):
    """The losses and the excesses of a study that has this feature."""
    losses = [rugged(x) + (rng.normal() if feature == "noise" else 0.0)]
    if feature == "objectives":
        losses.append(rugged(-x))
    return losses, [x.sum() - 2, 1 - x[0] * x[1]] if feature == "limits" else []


def auto_trials(dimension, trials, feature=None):
    direction = ["minimize"] * 2 if feature == "objectives" else "minimize"
    options = {"budget": trials, "seed": 0, "direction": direction, "noisy": feature == "noise"}
    optimizer = pso.Optimizer([(-BOUND, BOUND)] * dimension, **options)
    rng = np.random.default_rng(0)

    def run():
        for _ in range(trials):
            (candidate,) = optimizer.ask(1)
            losses, excesses = measured(candidate.x, feature, rng)
            value = losses if feature == "objectives" else losses[0]
            optimizer.tell(candidate, pso.Outcome(value, excesses) if excesses else value)
        return trials

    return run


def tpe_trials(dimension, trials, feature=None):
    import optuna

    limits = (lambda trial: trial.user_attrs["excesses"]) if feature == "limits" else None
    with warnings.catch_warnings(action="ignore"):  # Optuna is about to rename this argument
        sampler = optuna.samplers.TPESampler(seed=0, constraints_func=limits)
    directions = ["minimize"] * (2 if feature == "objectives" else 1)
    study = optuna.create_study(sampler=sampler, directions=directions)
    rng = np.random.default_rng(0)

    def objective(trial):
        x = np.array([trial.suggest_float(f"x{i}", -BOUND, BOUND) for i in range(dimension)])
        losses, excesses = measured(x, feature, rng)
        if excesses:
            trial.set_user_attr("excesses", excesses)
        return losses

    def run():
        study.optimize(objective, n_trials=trials)
        return trials

    return run


def race(*contestants, rounds):
    """Each contestant's least CPU time for an evaluation, in microseconds."""
    best = [np.inf] * len(contestants)
    for _ in range(rounds):
        for index, prepare in enumerate(contestants):
            run = prepare()
            start = time.process_time()
            evaluations = run()
            best[index] = min(best[index], 1e6 * (time.process_time() - start) / evaluations)
    return best


def cost_against_pso(name, rounds=9):
    """The median ratio of runs made back to back, which a machine's changing pace cannot skew."""
    pair = [partial(ours, 40, 30, 500, variant) for variant in (name, "pso")]
    return np.median([np.divide(*race(*pair, rounds=1)) for _ in range(rounds)])


def memory_after(iterations, **options):
    """The bytes that a 40 x 30 study holds at its end."""
    tracemalloc.start()
    run = ours(40, 30, iterations, **options)
    run()
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    return held


def import_seconds(*modules, rounds=9):
    timer = "import time; t = time.perf_counter(); import {}; print(time.perf_counter() - t)"
    with tempfile.TemporaryDirectory() as cache:
        # Installed packages come with their bytecode, so let the first round write it.
        env = os.environ | {"PYTHONPYCACHEPREFIX": cache, "PYTHONDONTWRITEBYTECODE": ""}
        commands = [[sys.executable, "-c", timer.format(module)] for module in modules]
        times = [
            [float(subprocess.check_output(c, env=env)) for c in commands] for _ in range(rounds)
        ]
    return np.min(times, axis=0)


def show(case, ratio, target, detail):
    relation, limit = target.split()
    met = ratio >= float(limit) if relation == ">=" else ratio <= float(limit)
    print(f"{case:52}{ratio:7.2f}  {target:8}{'' if met else 'MISSED':8}{detail}", flush=True)


def compare(case, target, our_time, their_time):
    show(case, their_time / our_time, target, f"{our_time:.2f} against {their_time:.2f} µs")


def swarm_speeds():
    for shape, rounds in (((40, 30, 1000), 9), ((1000, 1000, 20), 3)):
        contestants = (partial(each, *shape) for each in (ours, pyswarms, bare_numpy))
        mine, theirs, bare = race(*contestants, rounds=rounds)
        label = f"pso at {shape[0]} x {shape[1]}, speed against"
        compare(f"{label} PySwarms", ">= 1.5", mine, theirs)
        compare(f"{label} bare NumPy", ">= 0.55", mine, bare)
    singly = partial(ours, 40, 30, 50, ask=1), partial(nevergrad_pso, 40, 30, 50)
    compare("pso singly, speed against Nevergrad's PSO", ">= 5", *race(*singly, rounds=5))
    ratios = {name: cost_against_pso(name) for name in NAMES}
    dearest = max(ratios, key=ratios.get)
    show("dearest paper variant, cost against pso", ratios[dearest], "<= 3", dearest)


def growth():
    for variant, iterations, rounds in (("pso", 1000, 3), ("auto", 500, 1)):
        runs = (partial(ours, 40, 30, n, variant) for n in (iterations, 10 * iterations))
        short, long = race(*runs, rounds=rounds)
        detail = f"{short:.2f} then {long:.2f} µs"
        show(f"{variant}, time for a run ten times as long", 10 * long / short, "<= 12.5", detail)
    raw = 2500 * 40 * (30 + 1) * 8
    show("memory against the raw points and values", memory_after(2500) / raw, "<= 1.5", "")
    short, long = (memory_after(n, history=False) for n in (250, 2500))
    show("memory for ten times the run, history off", long / short, "<= 1.1", f"{long:,} bytes")


def auto_speeds():
    for trials, rounds in ((100, 5), (2000, 1)):
        runs = (partial(each, 6, trials) for each in (auto_trials, tpe_trials))
        compare(
            f"auto over {trials} trials, speed against TPE", ">= 1", *race(*runs, rounds=rounds)
        )
    for feature in ("limits", "objectives", "noise"):
        for trials, rounds in ((100, 3), (500, 1)):
            runs = (partial(each, 6, trials, feature) for each in (auto_trials, tpe_trials))
            case = f"auto with {feature} over {trials}, speed against TPE"
            compare(case, ">= 0.33", *race(*runs, rounds=rounds))


def main():
    print(f"{'case':52}{'ratio':>7}  target")
    mine, numpy = import_seconds("asktell_pso; asktell_pso.Optimizer", "numpy")
    show("import time against NumPy's", mine / numpy, "<= 2", f"{mine:.3f} against {numpy:.3f} s")
    logging.disable(logging.INFO)
    # Importing PySwarms writes a log file into the current folder.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), threadpool_limits(1):
        swarm_speeds()
        growth()
        auto_speeds()


if __name__ == "__main__":
    main()
