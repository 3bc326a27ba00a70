"""Runs jobs on the user's executor, of which it needs only `submit`, `done` and `result`."""

from __future__ import annotations

import asyncio
import contextlib
import queue
import time
from concurrent.futures import BrokenExecutor, CancelledError, Future
from dataclasses import dataclass
from typing import Any

from asktell_pso._driver.executors import kinds
from asktell_pso._driver.executors.slurm import Slurm
from asktell_pso._driver.executors.task import Parcel, Task
from asktell_pso._driver.jobs import Job, Reply, describe_error, failure, timed_out
from asktell_pso._driver.progress import say
from asktell_pso._driver.result import RunError
from asktell_pso._driver.run import Run

# A task reports its own timeout unless it is stuck in C code. `running()` can be true a whole
# evaluation early, so the driver gives a task up only after twice the timeout and this much more.
GRACE_SECONDS = 30.0

_SHORTEST_POLL_SECONDS = 0.002

# A task catches what its objective raises, so these come from the executor or its connection.
_BREAKDOWNS = (BrokenExecutor, CancelledError, asyncio.CancelledError, OSError)


@dataclass(eq=False)
class _Submission:
    task: Task
    future: Any
    seen_running_at: float | None = None


class ExecutorPool:
    """A breakdown is charged to no point: those that it cost stay pending."""

    def __init__(self, run: Run) -> None:
        executor, self._timeout = run.settings.executor, run.settings.timeout
        self._parcel = Parcel(run.evaluator, run.should_stop)
        if kinds.pickles(executor):
            self._parcel.seal()
        self._executor = Slurm(executor, say) if kinds.is_slurm(executor) else executor
        self._vacant = set(range(run.settings.workers))
        self._open: set[_Submission] = set()
        self._polled: list[_Submission] = []
        self._announced: queue.SimpleQueue[_Submission] = queue.SimpleQueue()
        self._poll_seconds = _SHORTEST_POLL_SECONDS
        self._next_overdue_check = 0.0
        self._breakdown: BaseException | None = None

    def vacant_slots(self) -> list[int]:
        if self._breakdown is None:
            return sorted(self._vacant)
        if self._open:  # these may still bring results
            return []
        if isinstance(self._breakdown, RunError):
            raise self._breakdown
        raise RunError(
            f"The executor takes no more work. {describe_error(self._breakdown)}"
        ) from self._breakdown

    def start(self, job: Job) -> None:
        if self._breakdown is not None:
            return
        task = Task(self._parcel, job, self._timeout)
        try:
            submission = _Submission(task, self._executor.submit(task))
        except Exception as error:
            self._breakdown = error
            return
        self._open.add(submission)
        self._vacant.remove(job.slot)
        if isinstance(submission.future, Future):
            announce = self._announced.put
            submission.future.add_done_callback(lambda _: announce(submission))
        else:
            self._polled.append(submission)
            self._poll_seconds = _SHORTEST_POLL_SECONDS

    def collect(self, seconds: float) -> list[Reply]:
        replies = []
        for submission in self._ended(seconds):
            if submission in self._open:
                self._close(submission)
                replies += self._read(submission)
        if self._timeout is not None and time.monotonic() >= self._next_overdue_check:
            self._next_overdue_check = time.monotonic() + 1.0
            replies += self._give_up_overdue(self._timeout)
        return replies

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

    def _read(self, submission: _Submission) -> list[Reply]:
        try:
            returned = submission.future.result()
        except (Exception, asyncio.CancelledError) as error:
            client = kinds.client_of(self._executor)
            if not isinstance(error, _BREAKDOWNS) and (not client or client.status == "running"):
                summary, _, details = describe_error(error).partition("\n")
                reason = f"the executor lost the job or its worker died: {summary}"
                return [Reply(submission.task.job.id, failure(reason, details))]
            returned = error
        if isinstance(returned, Reply):
            return [returned]
        self._breakdown = self._breakdown or returned
        return []

    def _give_up_overdue(self, timeout: float) -> list[Reply]:
        replies, now = [], time.monotonic()
        for submission in list(self._open):
            if not _is_running(submission.future):
                submission.seen_running_at = None
            elif submission.seen_running_at is None:
                submission.seen_running_at = now
            elif (age := now - submission.seen_running_at) > 2 * timeout + GRACE_SECONDS:
                self._cancel(submission)
                replies.append(timed_out(submission.task.job.id, timeout, time.time() - age, None))
        return replies

    def _cancel(self, submission: _Submission) -> None:
        self._close(submission)
        submission.task.abandoned = True
        with contextlib.suppress(Exception):
            submission.future.cancel()

    def _close(self, submission: _Submission) -> None:
        self._open.remove(submission)
        self._vacant.add(submission.task.job.slot)


def _is_running(future: Any) -> bool:
    if hasattr(future, "running"):
        return future.running()
    return getattr(future, "state", None) == "RUNNING"  # submitit
