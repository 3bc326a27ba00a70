"""`run`."""

from __future__ import annotations

import contextlib
import itertools
from argparse import Namespace
from collections.abc import Callable

from asktell_pso._cli import executors, status
from asktell_pso._cli.console import Exit, plural, say
from asktell_pso._cli.study import Study
from asktell_pso._driver.result import RunError
from asktell_pso._driver.settings import checked_settings
from asktell_pso._engine.result import Result
from asktell_pso._optimizer import Optimizer

FAILURES_SHOWN = 5

_SIGNALLED = {"interrupted": Exit.INTERRUPTED, "terminated": Exit.TERMINATED}


def run(arguments: Namespace) -> Exit:
    from asktell_pso._driver.drive import drive

    study = Study(arguments.study)
    dask = None if arguments.local else arguments.dask or study.dask
    slurm = None if arguments.local or dask else study.slurm
    simulator = study.simulator(runs_here=dask is None and slurm is None)
    if not study.has_an_end:
        raise ValueError(f"{study.path}: run needs a budget or a stopping rule.")
    if study.gpus and (dask is not None or slurm is not None):
        raise ValueError(f"{study.path}: gpus are for local runs. Give --local, or remove them.")
    if arguments.check:
        study.rehearse(adapt=arguments.adapt)
        say(f"Found no error in {study.path}.")
        return Exit.OK
    with contextlib.ExitStack() as stack:
        executor = None
        if dask is not None:
            executor = stack.enter_context(executors.dask_client(dask))
        elif slurm is not None:
            executor = executors.slurm_executor(slurm, study.runs / "slurm")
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
    return _SIGNALLED.get(result.stop_reason, Exit.OK)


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
