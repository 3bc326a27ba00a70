"""One attempt at evaluating one point, wherever it runs.

An objective of this package can use `current_attempt()`, `is_abandoned()` and `EvaluationFailed`,
and can have the methods of `Attended`.
"""

from __future__ import annotations

import time
import traceback
from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np

from asktell_pso._engine.metrics import storable_text
from asktell_pso._engine.outcomes import Readings, failures, read_results
from asktell_pso._space import Space

Objective = Callable[[Any], Any]

MAX_REASON = 2_000
MAX_TRACEBACK = 20_000


class Attempt(NamedTuple):
    """A candidate's id, and which try this is. A resumed run counts from 1 again."""

    id: int
    number: int = 1


class EvaluationFailed(Exception):
    """Fails the evaluation with this message as its reason, and no traceback."""


@runtime_checkable
class Attended(Protocol):
    """An objective that follows its run. These are called on the driver's copy of it."""

    def _check(self, space: Space, *, runs_here: bool) -> None:
        """Raise `ValueError` if it cannot work, before a study file is made."""

    def _describe_timeout(self, attempt: Attempt) -> str:
        """The text that ends a timeout's reason."""

    def _beaten(self, id: int, point: Any) -> None:
        """This point succeeded, and is not the best or has ceased to be."""


class Job(NamedTuple):
    attempt: Attempt
    codes: np.ndarray


class Problem(NamedTuple):
    """The objective and its space travel together, so that choices keep their identity in it."""

    objective: Objective
    space: Space

    def argument(self, codes: np.ndarray) -> Any:
        """A new vector or dict each time, which the objective is free to change."""
        return self.space.to_array(codes) if self.space.is_box else self.space.to_params(codes)

    def arguments(self, codes: np.ndarray) -> Any:
        return self.argument(codes) if self.space.is_box else list(map(self.argument, codes))


class Report(NamedTuple):
    """How an attempt ended. It is plain data, so it crosses to the driver whatever was raised."""

    attempt: Attempt
    readings: Readings
    started_at: float | None = None
    worker: str | None = None
    timed_out: bool = False

    @property
    def reason(self) -> str | None:
        """Why it failed; None if it did not."""
        notes = self.readings.notes
        return notes[0].get("reason") if notes else None


CURRENT: ContextVar[Attempt] = ContextVar("attempt")


def current_attempt() -> Attempt | None:
    """The attempt that the calling objective serves; None outside a driver, or if vectorized."""
    return CURRENT.get(None)


ABANDONED: ContextVar[Callable[[], bool]] = ContextVar("abandoned")


def is_abandoned() -> bool:
    """Whether the driver has given up the calling objective's job, which it cannot kill."""
    return ABANDONED.get(bool)()


def evaluate(
    problem: Problem,
    job: Job,
    worker: str,
    is_failure: Callable[[BaseException], bool] = lambda error: True,
) -> Report:
    """Call the objective. Whatever it raises is a failure, unless `is_failure` denies it."""
    started_at, token = time.time(), CURRENT.set(job.attempt)
    try:
        readings = read_value(problem.objective(problem.argument(job.codes)))
    except BaseException as error:
        if not is_failure(error):
            raise
        readings = read_error(error)
    finally:
        CURRENT.reset(token)
    return Report(job.attempt, readings, started_at, worker)


def read_value(value: Any) -> Readings:
    try:
        if getattr(value, "shape", None) == (1,):  # as `x ** 2` gives on a one-dimensional box
            value = value[0]
        return read_results(value if isinstance(value, float) else [value], None, 1)
    except ValueError as error:
        return failure(f"the objective returned something unusable. {error}")


def read_error(error: BaseException) -> Readings:
    if isinstance(error, EvaluationFailed):
        return failure(str(error))
    frames = error.__traceback__ and error.__traceback__.tb_next  # the first frame is ours
    return failure(describe(error), "".join(traceback.format_exception(type(error), error, frames)))


def describe(error: BaseException) -> str:
    try:
        message = str(error).strip()
    except Exception:
        message = ""
    return f"{type(error).__name__}: {message}" if message else type(error).__name__


def failure(reason: str, trace: str | None = None) -> Readings:
    note = {"reason": _clipped(reason or "no reason given", MAX_REASON)}
    if trace:
        note["traceback"] = _clipped(trace, MAX_TRACEBACK)
    return failures(1, note)


def timed_out(attempt: Attempt, seconds: float, started_at: float, worker: str | None) -> Report:
    readings = failure(f"timeout: timed out after {seconds:g} s")
    return Report(attempt, readings, started_at, worker, timed_out=True)


def with_timeout_detail(report: Report, objective: Objective) -> Report:
    if not isinstance(objective, Attended):
        return report
    detail = objective._describe_timeout(report.attempt)
    return report._replace(readings=failure(f"{report.reason}; {detail}"))


def _clipped(text: str, limit: int) -> str:
    if len(text) > limit:
        text = f"{text[: limit // 2]} [...] {text[-limit // 2 :]}"
    return storable_text(text)
