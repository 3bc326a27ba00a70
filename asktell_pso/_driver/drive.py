"""Drives an existing optimizer to its end."""

from __future__ import annotations

import contextlib
from typing import Protocol

from asktell_pso._driver.attempts import Job, Objective, Report
from asktell_pso._driver.result import RunResult
from asktell_pso._driver.run import TICK_SECONDS, Run
from asktell_pso._driver.serial import run_serial, run_vectorized
from asktell_pso._driver.settings import Settings
from asktell_pso._optimizer import Optimizer


class Pool(Protocol):
    """Somewhere for jobs to run, other than this thread."""

    def vacancies(self) -> int:
        """How many jobs could start now. Raises `RunError` if none ever can."""

    def start(self, job: Job) -> None: ...

    def collect(self, seconds: float) -> list[Report]:
        """The jobs that have ended, after waiting up to `seconds` for one."""

    def close(self) -> None:
        """Abandon what is running, and leave nothing behind."""


def drive(optimizer: Optimizer, objective: Objective, settings: Settings) -> RunResult:
    """What `minimize` does once it has an optimizer. `settings` come from `checked_settings`."""
    with Run(optimizer, objective, settings) as run:
        if settings.vectorized:
            run_vectorized(run)
        elif settings.in_process:
            run_serial(run)
        elif run.active:
            with contextlib.closing(_pool_for(run)) as pool:
                _keep_busy(run, pool)
    return run.result


def _pool_for(run: Run) -> Pool:
    settings, status = run.settings, run.study.status
    if settings.executor is not None:
        from asktell_pso._driver.executor_pool import ExecutorPool

        return ExecutorPool(run.problem, settings.executor, settings.workers, settings.timeout)
    from asktell_pso._driver.local.pool import LocalPool

    needed = settings.workers if status.budget is None else status.budget - status.spent
    return LocalPool(run.problem, min(settings.workers, needed), settings.timeout)


def _keep_busy(run: Run, pool: Pool) -> None:
    while run.active:
        for job in run.take(pool.vacancies()):
            if run.stop.reason is None:
                pool.start(job)
        run.finish(pool.collect(TICK_SECONDS if run.active else 0))
    run.finish(pool.collect(0))  # what came in just before a signal
