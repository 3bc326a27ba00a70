"""Runs jobs on the user's executor, of which it needs only `submit`, `done` and `result`."""

from __future__ import annotations

import contextlib
import queue
import time
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from dataclasses import dataclass
from typing import Any

from asktell_pso._driver.attempts import Job, Problem, Report, describe, failure, timed_out
from asktell_pso._driver.executor_task import Parcel, Task
from asktell_pso._driver.result import RunError

# A task reports its own timeout unless it is stuck in C code. `running()` can be true a whole
# evaluation early, so the driver gives a task up only after twice the timeout and this much more.
GRACE_SECONDS = 30.0

_SHORTEST_POLL_SECONDS = 0.002
_LIBRARIES_THAT_PICKLE = ("distributed", "submitit", "loky")


@dataclass(eq=False)
class _Submission:
    job: Job
    task: Task
    future: Any
    seen_running_at: float | None = None


class ExecutorPool:
    def __init__(self, problem: Problem, executor: Any, size: int, timeout: float | None) -> None:
        self._executor, self._size, self._timeout = executor, size, timeout
        self._parcel = Parcel(problem)
        library = type(executor).__module__.partition(".")[0]
        if library in _LIBRARIES_THAT_PICKLE or isinstance(executor, ProcessPoolExecutor):
            self._parcel.seal()
        self._open: set[_Submission] = set()
        self._polled: list[_Submission] = []
        self._announced: queue.SimpleQueue[_Submission] = queue.SimpleQueue()
        self._poll_seconds = _SHORTEST_POLL_SECONDS
        self._next_overdue_check = 0.0
        self._breakdown: Exception | None = None

    def vacancies(self) -> int:
        if self._breakdown is None:
            return self._size - len(self._open)
        if self._open:  # these may still bring results
            return 0
        raise RunError(
            f"The executor takes no more work. {describe(self._breakdown)}"
        ) from self._breakdown

    def start(self, job: Job) -> None:
        if self._breakdown is not None:
            return
        task = Task(self._parcel, job, self._timeout)
        try:
            future = self._executor.submit(task)
        except Exception as error:
            self._breakdown = error
            return
        submission = _Submission(job, task, future)
        self._open.add(submission)
        if isinstance(future, Future):
            announce = self._announced.put
            future.add_done_callback(lambda _: announce(submission))
        else:
            self._polled.append(submission)
            self._poll_seconds = _SHORTEST_POLL_SECONDS

    def collect(self, seconds: float) -> list[Report]:
        reports = []
        for submission in self._ended(seconds):
            if submission in self._open:
                self._open.remove(submission)
                reports += self._read(submission)
        if self._timeout is not None and time.monotonic() >= self._next_overdue_check:
            self._next_overdue_check = time.monotonic() + 1.0
            reports += self._give_up_overdue(self._timeout)
        return reports

    def close(self) -> None:
        """The executor is the user's, and stays open."""
        for submission in list(self._open):
            self._cancel(submission)

    def _ended(self, seconds: float) -> list[_Submission]:
        if self._polled:
            time.sleep(min(seconds, self._poll_seconds))
            self._poll_seconds = min(1.0, 1.5 * self._poll_seconds)
        ended = [s for s in self._polled if s.future.done()]
        with contextlib.suppress(queue.Empty):
            ended.append(self._announced.get(timeout=0 if self._polled else seconds))
            while True:
                ended.append(self._announced.get_nowait())
        gone = set(ended)
        self._polled = [s for s in self._polled if s in self._open and s not in gone]
        return ended

    def _read(self, submission: _Submission) -> list[Report]:
        try:
            return [submission.future.result()]
        except BrokenExecutor as error:  # nothing says which point broke it, so none is charged
            self._breakdown = error
            return []
        except Exception as error:
            if getattr(self._executor, "status", None) in ("closing", "closed"):  # a Dask client
                self._breakdown = error
                return []
            summary, _, details = describe(error).partition("\n")
            readings = failure(f"the executor lost the job or its worker died: {summary}", details)
            return [Report(submission.job.attempt, readings)]

    def _give_up_overdue(self, timeout: float) -> list[Report]:
        reports, now = [], time.monotonic()
        for submission in list(self._open):
            if not _is_running(submission.future):
                submission.seen_running_at = None
            elif submission.seen_running_at is None:
                submission.seen_running_at = now
            elif (age := now - submission.seen_running_at) > 2 * timeout + GRACE_SECONDS:
                self._cancel(submission)
                reports.append(timed_out(submission.job.attempt, timeout, time.time() - age, None))
        return reports

    def _cancel(self, submission: _Submission) -> None:
        self._open.remove(submission)
        submission.task.abandoned = True
        with contextlib.suppress(Exception):
            submission.future.cancel()


def _is_running(future: Any) -> bool:
    if hasattr(future, "running"):
        return future.running()
    return getattr(future, "state", None) == "RUNNING"  # submitit
