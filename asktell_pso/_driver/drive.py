"""Drives an existing optimizer to its end."""

from __future__ import annotations

import contextlib
import time
from typing import Protocol

from asktell_pso._driver.context import slot_in_environment
from asktell_pso._driver.evaluator import Objective
from asktell_pso._driver.jobs import Job, Reply
from asktell_pso._driver.owners import worker_name
from asktell_pso._driver.result import RunResult
from asktell_pso._driver.run import TICK_SECONDS, Run
from asktell_pso._driver.settings import RunSettings
from asktell_pso._driver.signals import is_objectives_fault
from asktell_pso._driver.vectorized import run_vectorized
from asktell_pso._optimizer import Optimizer


class Pool(Protocol):
    """Somewhere for jobs to run, other than this thread."""

    def vacant_slots(self) -> list[int]:
        """Where a job could start now. Raises `RunError` if none ever can."""

    def start(self, job: Job) -> None: ...

    def collect(self, seconds: float) -> list[Reply]:
        """The jobs that have ended, after waiting up to `seconds` for one."""

    def close(self) -> None:
        """Abandon what is running, and leave nothing behind."""


def drive(optimizer: Optimizer, objective: Objective, settings: RunSettings) -> RunResult:
    """What `minimize` does once it has an optimizer."""
    carry_out(run := Run(optimizer, objective, settings))
    return run.result


def carry_out(run: Run) -> None:
    with run:
        if run.settings.in_process:
            with slot_in_environment(0):
                (run_vectorized if run.settings.vectorized else _run_serial)(run)
        elif run.active:
            with contextlib.closing(_pool_for(run)) as pool:
                _keep_busy(run, pool)


def _run_serial(run: Run) -> None:
    evaluate, worker = run.evaluator.evaluate, worker_name()
    while run.active:
        if jobs := run.take([0]):
            with run.stop.breaking_in():
                reply = evaluate(jobs[0], worker, run.should_stop, is_objectives_fault)
            run.finish([reply])
        elif run.active:
            time.sleep(TICK_SECONDS)


def _pool_for(run: Run) -> Pool:
    if run.settings.executor is not None:
        from asktell_pso._driver.executors.pool import ExecutorPool

        return ExecutorPool(run)
    from asktell_pso._driver.local.pool import LocalPool

    return LocalPool(run)


def _keep_busy(run: Run, pool: Pool) -> None:
    while run.active:
        for job in run.take(pool.vacant_slots()):
            if run.stop.reason is None:
                pool.start(job)
        run.finish(pool.collect(TICK_SECONDS if run.active else 0))
    run.finish(pool.collect(0))  # what came in just before a signal
