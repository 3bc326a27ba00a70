"""`run`."""

from __future__ import annotations

import itertools
from argparse import Namespace
from collections.abc import Callable

from asktell_pso._cli import executors, status
from asktell_pso._cli.console import SIGNALLED, Exit, plural, say
from asktell_pso._cli.study import StudyToml
from asktell_pso._driver.result import RunError
from asktell_pso._driver.settings import RunSettings
from asktell_pso._engine.result import Result
from asktell_pso._optimizer import Optimizer

FAILURES_SHOWN = 5


def run(arguments: Namespace) -> Exit:
    from asktell_pso._driver.drive import drive

    study = StudyToml(arguments.study)
    cluster = study.cluster(local=arguments.local, dask=arguments.dask)
    simulator = study.simulator(cluster)
    if not study.has_an_end:
        raise ValueError(f"{study.path}: run needs a budget or a stopping rule.")
    workers = arguments.workers or study.workers
    if arguments.check:
        if cluster is executors.LOCAL:
            RunSettings(workers=workers)  # it knows the limit on local processes
        study.rehearse(adapt=arguments.adapt)
        say(f"Found no error in {study.path}.")
        return Exit.OK
    with cluster() as executor:
        settings = RunSettings(
            workers=workers,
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
    status.print_status(study, optimizer, as_json=arguments.json)
    return SIGNALLED.get(result.stop_reason, Exit.OK)


def _announce_start(study: StudyToml, optimizer: Optimizer) -> None:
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
