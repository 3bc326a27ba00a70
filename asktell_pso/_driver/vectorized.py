"""Evaluates a batch at a time, in the calling process."""

from __future__ import annotations

import time
from typing import Any

import numpy as np

from asktell_pso._driver.evaluator import read_error
from asktell_pso._driver.jobs import Reply
from asktell_pso._driver.run import TICK_SECONDS, Run
from asktell_pso._driver.signals import is_objectives_fault
from asktell_pso._driver.study import Claim
from asktell_pso._engine.outcomes import Outcome, read_results
from asktell_pso._engine.readings import Readings
from asktell_pso._problem.problem import Problem
from asktell_pso._space import Space


def run_vectorized(run: Run) -> None:
    """A point that needs a call of its own, such as a retry, takes the way of any other job."""
    while run.active:
        if jobs := run.take([0], claiming=False):
            (job,) = jobs
            run.finish([Reply(job.id, _call(run, job.codes[None], job.space))])
        elif (batch := run.claim(None)) is not None:
            _evaluate_batch(run, batch)
        elif run.active:
            time.sleep(TICK_SECONDS)


def _evaluate_batch(run: Run, batch: Claim) -> None:
    readings = _call(run, batch.codes, batch.space)
    if len(readings.values) < len(batch.ids):
        run.queue(batch.jobs())  # it raised, and the bad point must not take the others with it
    elif run.settings.retries and (failed := readings.failed).any():
        run.queue(job._replace(attempt=2) for job in batch.take(failed).jobs())
        run.finish_batch(batch.ids[~failed], readings.take(np.flatnonzero(~failed)))
    else:
        run.finish_batch(batch.ids, readings)


def _call(run: Run, codes: np.ndarray, changed_space: Space | None) -> Readings:
    """A reading for each point, or a single failure if the objective raised."""
    objective, problem, _ = run.evaluator
    space = changed_space or problem.space
    points = space.to_array(codes) if space.is_box else list(map(space.to_params, codes))
    try:
        with run.stop.breaking_in():
            values = objective(points)
    except BaseException as error:
        if not is_objectives_fault(error):
            raise
        return read_error(error)
    try:
        readings = _read_batch(values, len(codes), problem)
        if changed_space is None:
            readings.check(problem)
        return readings
    except ValueError as error:
        each = "a row of values" if problem.objectives.several else "one value"
        raise ValueError(
            f"With vectorized=True the objective must return {each} for each point. {error}"
        ) from None


def _read_batch(values: Any, count: int, problem: Problem) -> Readings:
    constraints = None
    if isinstance(values, Outcome) and values.metrics is None:
        values, constraints = values.value, values.constraints
    if isinstance(values, dict) and problem.objectives.names:  # a column for each name
        rows = zip(*map(np.atleast_1d, values.values()), strict=True)
        values = [dict(zip(values, row, strict=True)) for row in rows]
    elif getattr(values, "shape", None) == (count, 1):
        values = np.asarray(values)[:, 0]
    return read_results(values, constraints, count, problem.objectives)
