"""Drives an existing optimizer to its end."""

from __future__ import annotations

from asktell_pso._driver.attempts import Objective
from asktell_pso._driver.result import RunResult
from asktell_pso._driver.run import Run
from asktell_pso._driver.serial import run_serial, run_vectorized
from asktell_pso._driver.settings import Settings
from asktell_pso._optimizer import Optimizer


def drive(optimizer: Optimizer, objective: Objective, settings: Settings) -> RunResult:
    """What `minimize` does once it has an optimizer. `settings` come from `checked_settings`."""
    with Run(optimizer, objective, settings) as run:
        if settings.vectorized:
            run_vectorized(run)
        elif settings.in_process:
            run_serial(run)
        else:
            from asktell_pso._driver.parallel import run_parallel

            run_parallel(run)
    return run.result
