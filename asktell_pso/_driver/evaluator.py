"""Calls the objective for one job, wherever that runs, and reads what it returns or raises."""

from __future__ import annotations

import contextlib
import dataclasses
import inspect
import time
import traceback
from collections.abc import AsyncGenerator, Callable, Generator
from typing import Any, NamedTuple, Self

from asktell_pso._driver.context import CURRENT, Evaluation
from asktell_pso._driver.jobs import Job, Reply, describe_error, failure
from asktell_pso._engine.metrics import plain_metrics
from asktell_pso._engine.outcomes import Outcome, read_curve, read_results
from asktell_pso._engine.readings import Readings
from asktell_pso._engine.records import Step
from asktell_pso._problem.problem import Problem

Objective = Callable[[Any], Any]

ShouldStop = Callable[[Job, Step], bool]
"""Takes a step of a job's learning curve, and says whether to stop the job."""

NEEDS_MAX_STEP = "The objective is a generator, so the study needs max_step: its number of steps."


class EvaluationFailed(Exception):
    """Fails the evaluation with this message as its reason, and no traceback."""


class Evaluator(NamedTuple):
    """The objective and its problem travel together, so that choices keep their identity."""

    objective: Objective
    problem: Problem
    seed: int

    def evaluate(
        self,
        job: Job,
        worker: str,
        should_stop: ShouldStop,
        is_failure: Callable[[BaseException], bool] = lambda error: True,
    ) -> Reply:
        """Whatever the objective raises is a failure, unless `is_failure` denies it."""
        started_at, token = time.time(), CURRENT.set(self._context(job))
        try:
            returned = self.objective(self._argument(job))
            return self._reply(job, returned, should_stop, started_at, worker)
        except BaseException as error:
            if not is_failure(error):
                raise
            return Reply(job.id, read_error(error), started_at, worker)
        finally:
            CURRENT.reset(token)

    async def evaluate_async(self, job: Job, worker: str, should_stop: ShouldStop) -> Reply:
        """The same in a task of its own, which has a context of its own. It raises the errors."""
        started_at = time.time()
        CURRENT.set(self._context(job))
        returned = self.objective(self._argument(job))
        if inspect.isawaitable(returned):
            returned = await returned
        if inspect.isasyncgen(returned):
            returned = await _Curve(job, self.problem, should_stop).awaiting(returned)
        return self._reply(job, returned, should_stop, started_at, worker)

    def _argument(self, job: Job) -> Any:
        """A new vector or dict each time, which the objective is free to change."""
        space = job.space or self.problem.space
        return space.to_array(job.codes) if space.is_box else space.to_params(job.codes)

    def _context(self, job: Job) -> Evaluation:
        return Evaluation(job.id, job.attempt, job.slot, self.seed, job.is_check)

    def _reply(
        self, job: Job, returned: Any, should_stop: ShouldStop, started_at: float, worker: str
    ) -> Reply:
        if inspect.isgenerator(returned):
            returned = _Curve(job, self.problem, should_stop).following(returned)
        stopped = isinstance(returned, _Curve) and returned.is_stopped
        value = returned.last if isinstance(returned, _Curve) else returned
        if isinstance(value, Outcome) and value.metrics is not None:
            value = _with_named_metrics(value)
        try:
            values = value if isinstance(value, float) else [value]
            readings = read_results(values, None, 1, self.problem.objectives)
            if stopped:
                readings = readings.as_stopped()
            elif job.space is None:  # after a change, the objective may be behind the limits
                readings.check(self.problem)
        except ValueError as error:
            raise EvaluationFailed(f"the objective returned something unusable. {error}") from None
        return Reply(job.id, readings, started_at, worker, stopped=stopped)


class _Curve:
    """Reports what a generator yields, and closes it when it is to stop."""

    def __init__(self, job: Job, problem: Problem, should_stop: ShouldStop) -> None:
        if problem.max_step is None:
            raise EvaluationFailed(NEEDS_MAX_STEP)
        self._job, self._problem, self._should_stop = job, problem, should_stop
        self._step, self._max_step = 0, problem.max_step
        self.last: Any = None
        self.is_stopped = False

    def following(self, steps: Generator[Any, Any, Any]) -> Self:
        with contextlib.closing(steps):
            for value in steps:
                if self._ends_with(value):
                    break
        return self

    async def awaiting(self, steps: AsyncGenerator[Any, Any]) -> Self:
        async with contextlib.aclosing(steps):
            async for value in steps:
                if self._ends_with(value):
                    break
        return self

    def _ends_with(self, yielded: Any) -> bool:
        """A generator is resumed after its last step too, since it may have a model to save."""
        if self._step == self._max_step:
            return True
        self._step, self.last = self._step + 1, yielded
        try:
            (step,) = read_curve(self._step, yielded, self._problem)
        except ValueError as error:
            raise EvaluationFailed(f"the objective yielded something unusable. {error}") from None
        says_stop = not self._job.is_check and self._should_stop(self._job, step)
        self.is_stopped = says_stop and self._step < self._max_step
        return self.is_stopped


def _with_named_metrics(outcome: Outcome) -> Outcome:
    """Metrics that are no dict must not cost the result."""
    try:
        metrics = plain_metrics(outcome.metrics)
    except ValueError:
        metrics = {"metrics": outcome.metrics}
    return dataclasses.replace(outcome, metrics=metrics)


def read_error(error: BaseException) -> Readings:
    if isinstance(error, EvaluationFailed):
        return failure(str(error))
    frames = error.__traceback__
    while frames and frames.tb_frame.f_globals.get("__package__") == __package__:
        frames = frames.tb_next  # the first frames are the driver's
    return failure(
        describe_error(error), "".join(traceback.format_exception(type(error), error, frames))
    )
