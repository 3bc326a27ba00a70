"""The decisions of every kind of run: what is next, what to retry, and when to end."""

from __future__ import annotations

import contextlib
import time
from collections import deque
from collections.abc import Callable
from types import TracebackType
from typing import Self, TypeVar

import numpy as np

from asktell_pso._checks import show
from asktell_pso._driver.attempts import (
    Attempt,
    Attended,
    Job,
    Objective,
    Problem,
    Report,
    with_timeout_detail,
)
from asktell_pso._driver.progress import Progress
from asktell_pso._driver.result import RunError, RunResult
from asktell_pso._driver.settings import Settings
from asktell_pso._driver.signals import StopRequest
from asktell_pso._driver.study import Points, Study
from asktell_pso._engine.outcomes import Note, Readings
from asktell_pso._engine.result import Result
from asktell_pso._optimizer import Optimizer

# If three quarters of a space fail, random points start this badly in one run of a hundred.
FAILURES_THAT_MEAN_A_BUG = 16

TICK_SECONDS = 0.1
"""The longest that a loop waits before it looks at signals and the progress bar again."""

_SECONDS_BETWEEN_EMPTY_CLAIMS = 0.5
_CONVERGED = ("target", "stall", "spread")

T = TypeVar("T")


class Run:
    """A loop calls `take` and `finish` inside `with run:` while `run.active`, then reads `result`.

    A stopping rule or the callback ends the handing out, and what is running is waited for.
    A signal ends the run at once.
    """

    result: RunResult

    def __init__(self, optimizer: Optimizer, objective: Objective, settings: Settings) -> None:
        self.settings = settings
        self.stop = StopRequest()
        self.study = Study(optimizer)
        self.problem = Problem(objective, self.study.space)
        self._progress = Progress(self.study, settings.progress)
        self._reason = self.study.status.stop_reason
        self._backlog: deque[Job] = deque()
        self._running: dict[int, Job] = {}
        self._retries: deque[Job] = deque()
        self._failures = 0
        self._first_failure: Note | None = None
        self._next_claim = 0.0
        self._said_waiting = False
        self._attended = objective if isinstance(objective, Attended) else None
        self._leader = self.study.best

    def __enter__(self) -> Self:
        self.stop.open()
        return self

    def __exit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> bool:
        interrupted = isinstance(error, KeyboardInterrupt)
        if interrupted:
            self.stop.reason = self.stop.reason or "interrupted"
        try:
            self._progress.close()
            # The error under way says more than a second one from the same full disk.
            with contextlib.suppress(OSError) if error else contextlib.nullcontext():
                self.study.leave(cancel=self._reason in _CONVERGED and not self.stop.reason)
            if error is None or interrupted:
                self._conclude()
            elif isinstance(error, RunError):
                error.result = RunResult(self.study.optimizer, "error")
        finally:
            self.stop.close()
        return interrupted

    @property
    def active(self) -> bool:
        return self.stop.reason is None and bool(self._running or self._hands_out)

    def take(self, slots: int) -> list[Job]:
        """Up to `slots` jobs to start now."""
        self._progress.update()
        jobs = [self._retries.popleft() for _ in range(min(slots, len(self._retries)))]
        while len(jobs) < slots and self._hands_out:
            if not self._backlog:
                alone = self.settings.workers == 1
                points = self.claim(self.study.lone_workers_count if alone else slots - len(jobs))
                if points is None:
                    break
                self._queue_up(points)
            job = self._backlog.popleft()
            if not self.study.is_shared or self.study.is_pending(job.attempt.id):
                self._running[job.attempt.id] = job
                jobs.append(job)
        return jobs

    def claim(self, count: int | None) -> Points | None:
        """New points from the study, or None if it has none to give just now."""
        self._progress.update()
        if time.monotonic() < self._next_claim:
            return None
        points = self.study.claim(count)
        if len(points.ids):
            return points
        self._next_claim = time.monotonic() + _SECONDS_BETWEEN_EMPTY_CLAIMS
        self._reason = self.study.status.stop_reason
        if self._reason is None and not self._running:
            if not self.study.others_running:
                self._reason = "pending"
            elif not self._said_waiting:
                self._said_waiting = True
                self._progress.say("The budget is handed out. Waiting for another driver's points.")
        return None

    def finish(self, reports: list[Report]) -> None:
        """Tell these results, but for failures that have a retry left."""
        final, succeeded = [], []
        for report in reports:
            attempt = report.attempt
            if report.reason is not None:
                if self.stop.reason:  # the same signal may be what made it fail
                    continue
                if attempt.number <= self.settings.retries:
                    again = Attempt(attempt.id, attempt.number + 1)
                    self._retries.append(self._running[attempt.id]._replace(attempt=again))
                    continue
                if report.timed_out:
                    report = with_timeout_detail(report, self.problem.objective)
                self._count_failures(report.readings)
            job = self._running.pop(attempt.id, None)
            final.append(report)
            if job is not None and report.reason is None:
                succeeded.append(job)
        if final:
            results = self._tell(final)
            if self._attended is not None:
                self._name_the_beaten(self._attended, succeeded)
            self._after_tell(results)

    def finish_batch(self, ids: np.ndarray, readings: Readings) -> None:
        self._count_failures(readings)
        self._after_tell(self.study.tell(ids, readings, self.settings.callback is not None))

    def call_here(self, function: Callable[..., T], *arguments: object) -> T:
        """Run the user's code in this process, where a signal has to break into it."""
        self.stop.in_objective = True
        try:
            if not self.stop.reason:
                returned = function(*arguments)
        finally:
            self.stop.in_objective = False
        if self.stop.reason:  # some libraries swallow the interrupt and return half a result
            raise KeyboardInterrupt
        return returned

    @property
    def _hands_out(self) -> bool:
        return self._reason is None and not self._looks_broken

    @property
    def _looks_broken(self) -> bool:
        """Failures often come back first, so the verdict waits for all that is still running."""
        return self._failures >= FAILURES_THAT_MEAN_A_BUG and not self.study.status.completed

    def _name_the_beaten(self, objective: Attended, told: list[Job]) -> None:
        former, self._leader = self._leader, self.study.best
        points = {job.attempt.id: self.problem.argument(job.codes) for job in told}
        if former is not None:
            points[former.id] = former.params
        for id, point in points.items():
            if self._leader is not None and id != self._leader.id:
                objective._beaten(id, point)

    def _queue_up(self, points: Points) -> None:
        self._backlog.extend(map(Job, map(Attempt, points.ids.tolist()), points.codes))

    def _tell(self, reports: list[Report]) -> list[Result]:
        has_callback = self.settings.callback is not None
        refills = self.settings.workers > 1 and self._hands_out and not self.stop.reason
        # Workers idle while the disk syncs, so their next points are claimed in the same write.
        if refills and self.study.is_shared and not has_callback:
            with contextlib.suppress(Exception):  # an ask that fails must not cost the results
                self._queue_up(self.study.tell_and_claim(reports))
                return []
        return self.study.tell_reports(reports, has_callback)

    def _count_failures(self, readings: Readings) -> None:
        for note in readings.notes or ():
            if "reason" in note:
                self._failures += 1
                self._first_failure = self._first_failure or note

    def _after_tell(self, results: list[Result]) -> None:
        self._next_claim = 0.0
        self._reason = self._reason or self.study.status.stop_reason
        callback = self.settings.callback
        for result in results:
            if callback is not None and callback(result, self.study.optimizer):
                self._reason = self._reason or "callback"

    def _conclude(self) -> None:
        optimizer, status = self.study.optimizer, self.study.status
        reason = self.stop.reason or self._reason
        stopped_by_user = self.stop.reason or reason == "callback"
        if reason is None or (status.failed and not status.completed and not stopped_by_user):
            raise self._all_failed(RunResult(optimizer, "error"))
        self.result = RunResult(optimizer, reason)
        if self.stop.reason:
            self._progress.say(f"The run was {reason} after {status.spent} results.")
        elif reason == "pending":
            self._progress.say(
                f"The rest of the budget is pending elsewhere, as ids {show(optimizer.pending.ids)}"
                ": asked by hand or on another machine. Tell or cancel them to finish the study."
            )

    def _all_failed(self, result: RunResult) -> RunError:
        first = self._first_failure or (vars(result.history[0]) if result.history else {})
        count = self._failures or self.study.status.failed
        which = "The only evaluation" if count == 1 else f"All {count} evaluations so far"
        error = RunError(f"{which} failed. The first error: {first.get('reason')}")
        if first.get("traceback"):
            error.add_note(f"\n{first['traceback'].rstrip()}")
        error.result = result
        return error
