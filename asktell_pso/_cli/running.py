"""`run`."""

from __future__ import annotations

import contextlib
import itertools
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from asktell_pso._cli import executors, status
from asktell_pso._cli.console import Exit, plural, say
from asktell_pso._cli.study import Study
from asktell_pso._driver.result import RunError
from asktell_pso._driver.settings import checked_settings
from asktell_pso._engine.result import Result
from asktell_pso._optimizer import Optimizer

FAILURES_SHOWN = 5

SIGNALLED = {"interrupted": Exit.INTERRUPTED, "terminated": Exit.TERMINATED}


class Place:
    """Where the simulator runs: as the flags say, or else as the study's tables do."""

    def __init__(self, study: Study, arguments: Namespace) -> None:
        self._dask = None if arguments.local else arguments.dask or study.dask
        self._slurm = None if arguments.local or self._dask else study.slurm
        self._logs = study.runs / "slurm"
        self.is_local = self._dask is None and self._slurm is None
        if study.gpus and not self.is_local:
            raise ValueError(
                f"{study.path}: gpus are for local runs. Give --local, or remove them."
            )

    def executor(self) -> contextlib.AbstractContextManager[Any]:
        if self._dask is not None:
            return executors.dask_client(self._dask)
        is_slurm = self._slurm is not None
        return contextlib.nullcontext(
            executors.slurm_executor(self._slurm or {}, self._logs) if is_slurm else None
        )


def run(arguments: Namespace) -> Exit:
    from asktell_pso._driver.drive import drive

    study = Study(arguments.study)
    place = Place(study, arguments)
    simulator = study.simulator(runs_here=place.is_local)
    if not study.has_an_end:
        raise ValueError(f"{study.path}: run needs a budget or a stopping rule.")
    if arguments.check:
        study.rehearse(adapt=arguments.adapt)
        say(f"Found no error in {study.path}.")
        return Exit.OK
    with place.executor() as executor:
        settings = checked_settings(
            workers=arguments.workers or study.workers,
            executor=executor,
            gpus=study.gpus,
            retries=study.retries,
            progress=not arguments.quiet,
            callback=None if arguments.quiet else _failure_announcer(),
        )
        optimizer = study.open(begin=True, workers=settings.workers, adapt=arguments.adapt)
        if not arguments.quiet:
            _announce_start(study, optimizer)
        try:
            result = drive(optimizer, simulator, settings)
        except RunError as error:
            if optimizer.history and all(result.reason for result in optimizer.history):
                advice = f"After a repair, `redo {study.path} --failed` gets their budget back."
                raise RunError(f"{str(error).rstrip('.')}. {advice}") from None
            raise
    status.show(study, optimizer, as_json=arguments.json)
    return SIGNALLED.get(result.stop_reason, Exit.OK)


def _announce_start(study: Study, optimizer: Optimizer) -> None:
    if optimizer.done:
        say(f"{status.ending(optimizer)} Change that in {study.path} to go on.")
    elif count := len(optimizer.history):
        say(f"Resuming {study.database}, which has {plural(count, 'result')}.")


def _failure_announcer() -> Callable[[Result], None]:
    numbers = itertools.count(1)

    def announce(result: Result) -> None:
        if result.reason is not None and (number := next(numbers)) <= FAILURES_SHOWN:
            say(f"Point {result.id} failed: {result.reason}")
            if number == FAILURES_SHOWN:
                say("Further failures are only counted. The report and export list them all.")

    return announce
