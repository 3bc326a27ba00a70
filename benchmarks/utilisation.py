"""How busy the driver keeps 16 workers, beside a loop that waits for each whole batch.

Evaluations sleep for log-normal times (sigma 1) that average half a second, the same ones in
every run. The objective clocks itself. "running" is the share of the workers' time spent in it
from when the last worker took its first point until the budget was handed out. "with start-up"
counts from the call instead.

With `--against CHECKOUT`, it also times the start of the workers here and in that other version,
in turns: from the call until every worker has begun an evaluation.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import asktell_pso as pso

BOX = [(-5, 5)] * 4
MEAN_SECONDS, SIGMA = 0.5, 1.0
ROOT = Path(__file__).parents[1]

# Prints the seconds until all workers are at work, and the CPU seconds of all processes by then.
START_UP = """
import os, sys, tempfile, time
import psutil
import asktell_pso as pso

def wait_for_all(x):
    open(os.path.join(folder, str(os.getpid())), "w").close()
    began = time.time()
    while len(os.listdir(folder)) < workers:
        time.sleep(0.1)
    return began

def cpu_seconds():
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    return sum(sum(process.cpu_times()[:2]) for process in family)

workers, spent = int(sys.argv[1]), [cpu_seconds()]
with tempfile.TemporaryDirectory() as folder:
    called = time.time()
    last = pso.maximize(
        wait_for_all, [(0, 1)], budget=workers, workers=workers, variant="pso",
        callback=lambda result: len(spent) > 1 or spent.append(cpu_seconds()),
    ).value
print(last - called, spent[1] - spent[0])
"""


def sleep(x, seconds):
    start = time.time()
    time.sleep(seconds)
    return pso.Outcome(x @ x, metrics={"start": start, "end": time.time(), "pid": os.getpid()})


def driver(sleeps, workers, variant, storage=None):
    return pso.minimize(
        lambda x: sleep(x, sleeps[pso.current().id]),
        BOX,
        budget=len(sleeps),
        variant=variant,
        workers=workers,
        storage=storage,
        seed=0,
        progress=False,
    ).history


def stored_driver(sleeps, workers, variant):
    with tempfile.TemporaryDirectory() as folder:
        return driver(sleeps, workers, variant, Path(folder, "study.db"))


def lock_step(sleeps, workers, variant):
    optimizer = pso.Optimizer(BOX, variant, budget=len(sleeps), workers=workers, seed=0)
    with ProcessPoolExecutor(workers) as pool:
        while not optimizer.done:
            batch = optimizer.ask(min(workers, optimizer.remaining))
            optimizer.tell(batch, list(pool.map(sleep, batch.x, sleeps[batch.ids])))
    return optimizer.history


def busy_share(starts, ends, workers, since):
    until = starts.max()
    busy = ends.clip(since, until) - starts.clip(since, until)
    return busy.sum() / (workers * (until - since))


def compare_start_up(other, workers, turns=5):
    timings = {ROOT: [], other: []}
    for _ in range(turns):
        for checkout, rows in timings.items():
            command = [sys.executable, "-c", START_UP, str(workers)]
            rows.append(subprocess.check_output(command, cwd=checkout).split())
    print(f"{'start-up, median':24}{'wall':>9}{'CPU':>9}")
    for name, rows in zip(("this version", "the other"), timings.values(), strict=True):
        wall, cpu = np.median(np.array(rows, dtype=float), axis=0)
        print(f"{name:24}{wall:7.2f} s{cpu:7.2f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=16)
    parser.add_argument("--budget", type=int, default=960)
    parser.add_argument("--variant", default="auto")
    parser.add_argument("--against", type=Path, metavar="CHECKOUT")
    args = parser.parse_args()
    if args.against:
        compare_start_up(args.against, args.workers)
    sleeps = np.random.default_rng(0).lognormal(0, SIGMA, args.budget)
    sleeps *= MEAN_SECONDS / sleeps.mean()
    print(f"{'':24}{'running':>9}{'with start-up':>15}{'wall':>9}")
    for name, loop in (
        ("minimize", driver),
        ("minimize with storage", stored_driver),
        ("lock-step loop", lock_step),
    ):
        called = time.time()
        history = loop(sleeps, args.workers, args.variant)
        wall = time.time() - called
        starts, ends, pids = (
            np.array([result.metrics[key] for result in history]) for key in ("start", "end", "pid")
        )
        all_up = max(starts[pids == pid].min() for pid in set(pids))
        running, overall = (busy_share(starts, ends, args.workers, t) for t in (all_up, called))
        print(f"{name:24}{running:9.1%}{overall:15.1%}{wall:7.1f} s")


if __name__ == "__main__":
    main()
