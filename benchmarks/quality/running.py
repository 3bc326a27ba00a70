"""Gather an optimizer's results on a suite, from those kept or by running it."""

import multiprocessing
import os
import warnings
import zlib
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from . import cache, optimizers


@dataclass(frozen=True)
class Standing:
    """One optimizer's runs on one suite, in the order of its tasks."""

    groups: np.ndarray  # each run's function or table
    curves: np.ndarray  # runs x checkpoints
    seconds_per_evaluation: float
    source: str
    notes: dict
    """For each test of an answer's honesty, the share of the runs that passed."""

    @property
    def scores(self):
        return self.curves[:, -1]


@contextmanager
def task_mapper(jobs):
    """A `map` over `jobs` processes, each with one BLAS thread."""
    for library in ("OMP", "OPENBLAS", "MKL"):  # for libraries and processes yet to be loaded
        os.environ[f"{library}_NUM_THREADS"] = "1"
    if jobs <= 1:
        with threadpool_limits(1):
            yield map
        return
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"))
    try:
        yield pool.map
    finally:
        pool.shutdown(cancel_futures=True)


def run_task(name, suite, seed, task):
    """Run one optimizer on one task, with a seed that is the same for every optimizer."""
    entrant = optimizers.get(name, suite)
    version = entrant.version()
    task_seed = (zlib.crc32(f"{task.group} {task.instance}".encode()) + seed) % 2**32
    trial = suite.trial(task.load(), suite.budget, task_seed, suite.workers, suite.batched)
    with warnings.catch_warnings():
        if entrant.is_peer:
            warnings.simplefilter("ignore")
        try:
            return version, seed, trial.run(entrant.search)
        except Exception as error:
            error.add_note(f"while running {name} on {task} with --seed {seed}")
            raise


def gather(name, suite, *, seed, reuse, save, map_tasks=map):
    """Run the tasks that have no kept result, or all of them unless `reuse`."""
    entrant = optimizers.get(name, suite)
    runs = cache.load(name, entrant, suite) if reuse else {}
    missing = [task for task in suite.tasks if task not in runs]
    if missing:
        optimizers.check_runnable(name, suite)
        results = map_tasks(partial(run_task, name, suite, seed), missing)
        for task, run in zip(missing, results, strict=True):
            runs[task] = run
            if save:  # at once, so that an interrupted command loses nothing
                cache.save(name, entrant, suite, task, run)
    versions, seeds, results = zip(*(runs[task] for task in suite.tasks), strict=True)
    source = [*sorted(set(versions)), *(f"seed {seed}" for seed in sorted(set(seeds)))]
    if len(missing) < len(suite.tasks):
        source.append("partly kept" if missing else "kept")
    return Standing(
        groups=np.array([task.group for task in suite.tasks]),
        curves=np.array([result.scores for result in results]),
        seconds_per_evaluation=sum(result.seconds for result in results)
        / sum(result.evaluations for result in results),
        source=", ".join(source),
        notes={
            n: np.mean([each.notes.get(n, False) for each in results]) for n in results[0].notes
        },
    )
