"""Evaluates in the calling process: a point at a time, or a batch at a time."""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from asktell_pso._driver.attempts import Attempt, Report, evaluate, read_error
from asktell_pso._driver.owners import worker_name
from asktell_pso._driver.run import TICK_SECONDS, Run
from asktell_pso._driver.signals import is_objectives_fault
from asktell_pso._driver.study import Points
from asktell_pso._engine.outcomes import Outcome, Readings, read_results


def run_serial(run: Run) -> None:
    worker = worker_name()
    while run.active:
        if jobs := run.take(1):
            report = run.call_here(evaluate, run.problem, jobs[0], worker, is_objectives_fault)
            run.finish([report])
        elif run.active:
            time.sleep(TICK_SECONDS)


def run_vectorized(run: Run) -> None:
    while run.active:
        if (batch := run.claim(None)) is not None:
            _evaluate_batch(run, batch)
        elif run.active:
            time.sleep(TICK_SECONDS)


def _evaluate_batch(run: Run, batch: Points) -> None:
    readings = _call(run, batch)
    if len(readings.values) < len(batch.ids):
        # It raised. Point by point, the bad one does not take the others with it.
        for row in range(len(batch.ids)):
            if run.active:
                point = batch.take([row])
                _retry_and_tell(run, point, _call(run, point))
    elif run.settings.retries and (failed := readings.failed).any():
        good = np.flatnonzero(~failed)
        run.finish_batch(batch.ids[good], readings.take(good))
        for row in np.flatnonzero(failed).tolist():
            _retry_and_tell(run, batch.take([row]), readings.take(np.array([row])))
    else:
        run.finish_batch(batch.ids, readings)


def _retry_and_tell(run: Run, point: Points, readings: Readings) -> None:
    number = 1
    while readings.failed[0] and number <= run.settings.retries:
        readings, number = _call(run, point), number + 1
    run.finish([Report(Attempt(int(point.ids[0]), number), readings)])


def _call(run: Run, batch: Points) -> Readings:
    """A reading for each point, or a single failure if the objective raised."""
    try:
        values = run.call_here(run.problem.objective, run.problem.arguments(batch.codes))
    except BaseException as error:
        if run.stop.reason:
            raise KeyboardInterrupt from None
        if not is_objectives_fault(error):
            raise
        return read_error(error)
    try:
        return _read_batch(values, len(batch.ids))
    except ValueError as error:
        raise ValueError(
            f"With vectorized=True the objective must return one value for each point. {error}"
        ) from None


def _read_batch(values: Any, count: int) -> Readings:
    if isinstance(values, Outcome) and values.metrics is None:
        return read_results(values.value, values.constraints, count)
    if getattr(values, "shape", None) == (count, 1):
        values = np.asarray(values)[:, 0]
    return read_results(values, None, count)
