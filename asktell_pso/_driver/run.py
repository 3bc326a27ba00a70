"""The decisions of every kind of run: what is next, what to retry, and when to end."""

from __future__ import annotations

import contextlib
import dataclasses
import time
from collections import deque
from collections.abc import Iterable, Sequence
from types import TracebackType
from typing import Any, Self

import numpy as np

from asktell_pso._access import Access
from asktell_pso._checks import show
from asktell_pso._driver.attended import Attendant, Attended
from asktell_pso._driver.evaluator import Evaluator, Objective
from asktell_pso._driver.jobs import Job, Reply
from asktell_pso._driver.outage import OutageWatch
from asktell_pso._driver.progress import Progress, say
from asktell_pso._driver.result import RunError, RunResult, shortfall
from asktell_pso._driver.settings import RunSettings
from asktell_pso._driver.signals import StopRequest
from asktell_pso._driver.study import Claim, DrivenStudy
from asktell_pso._engine.readings import Readings
from asktell_pso._engine.records import Step
from asktell_pso._engine.result import Result
from asktell_pso._optimizer import Optimizer

TICK_SECONDS = 0.1
"""The longest that a loop waits before it looks at signals and the progress bar again."""

_SECONDS_BETWEEN_EMPTY_CLAIMS = 0.5
_CONVERGED = ("target", "stall", "spread")


class Run:
    """A loop calls `take` and `finish` inside `with run:` while `run.active`, then reads `result`.

    A stopping rule, the callback or an outage ends the handing out, and what is running is waited
    for. A signal ends the run at once.
    """

    result: RunResult

    def __init__(self, optimizer: Optimizer, objective: Objective, settings: RunSettings) -> None:
        self.settings = settings
        self.stop = StopRequest()
        attended = objective if isinstance(objective, Attended) else None
        is_followed = attended is not None or settings.callback is not None
        self.study = DrivenStudy(optimizer, gives_results=is_followed)
        # No worker needs to load the requirements.
        problem = dataclasses.replace(self.study.problem, require=())
        self.evaluator = Evaluator(objective, problem, self.study.seed)
        self._attendant = None if attended is None else Attendant(attended, self.study)
        self._progress = Progress(self.study, settings.progress)
        self._reason = self.study.status.stop_reason
        self._backlog: deque[Job] = deque()
        self._retries: dict[int, Job] = {}
        """By slot. A retry keeps its slot, so that it is that slot's process that is replaced."""
        self._running: dict[int, tuple[Job, float]] = {}
        """By id, with the time when each was handed out."""
        self._watch = OutageWatch(self.study)
        self._first = self._watch.due_check()
        """A job that goes before all new points, such as the check for an outage."""
        self._next_claim = 0.0
        self._said_waiting = False

    def __enter__(self) -> Self:
        self._while_running = contextlib.ExitStack()
        self._while_running.enter_context(self.stop.listening())
        self._while_running.enter_context(Access.giving_up_when(lambda: bool(self.stop.reason)))
        return self

    def __exit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> bool:
        interrupted = isinstance(error, KeyboardInterrupt)
        if interrupted:
            self.stop.reason = self.stop.reason or "interrupted"
        with self._while_running:
            self._progress.close()
            # The error under way says more than a second one from the same full disk or lock.
            excused = (OSError, KeyboardInterrupt) if error or self.stop.reason else ()
            with contextlib.suppress(*excused):
                self.study.leave(cancel=self._reason in _CONVERGED and not self.stop.reason)
            if error is None or interrupted:
                self._conclude()
            elif isinstance(error, RunError):
                error.result = RunResult(self.study.optimizer, "error")
        return interrupted

    @property
    def active(self) -> bool:
        return self.stop.reason is None and bool(self._running or self._hands_out or self._first)

    def take(self, slots: Sequence[int], *, claiming: bool = True) -> list[Job]:
        """A job for each of these slots, as far as there are any to start now.

        Without `claiming` it gives only what is waiting: retries, checks and queued jobs.
        """
        self._progress.update()
        jobs = []
        for taken, slot in enumerate(slots):
            if job := self._job_for(slot, len(slots) - taken if claiming else 0):
                jobs.append(job := job._replace(slot=slot))
                self._running[job.id] = job, time.monotonic()
            elif not self._retries:
                break
        return jobs

    def claim(self, count: int | None) -> Claim | None:
        """New points from the study, or None if it has none to give just now."""
        if time.monotonic() < self._next_claim or not self._hands_out:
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
                say("The budget is handed out. Waiting for another driver's points.")
        return None

    def queue(self, jobs: Iterable[Job]) -> None:
        """Have `take` give these before it claims more."""
        self._backlog.extend(jobs)

    def should_stop(self, job: Job, step: Step) -> bool:
        """An executor's threads call this too, so it changes nothing but the study."""
        # The evaluation is worth more than a step that cannot be stored.
        with self.stop.held_back(), contextlib.suppress(OSError):
            return self.study.report_step(job.id, step)
        return False

    def finish(self, replies: list[Reply]) -> None:
        """Tell these results, but for failures that are to be retried or are not the point's."""
        if self._watch.is_checking:  # the verdict decides about the failures that came with it
            replies = sorted(replies, key=lambda reply: not self._running[reply.id][0].is_check)
        final = list(filter(None, map(self._settle, replies)))
        if not final:
            return
        refills = self.settings.workers > 1 and self.settings.callback is None
        wanted = len(final) if refills and self._hands_out and not self.stop.reason else 0
        results, jobs = self.study.tell_and_claim(final, wanted)
        self.queue(jobs)
        self._after_tell(results)

    def finish_batch(self, ids: np.ndarray, readings: Readings) -> None:
        self._watch.note_batch(ids, readings)
        self._after_tell(self.study.tell(ids, readings))

    @property
    def _hands_out(self) -> bool:
        return self._reason is None and not self._watch.is_suspicious

    def _job_for(self, slot: int, vacancies: int) -> Job | None:
        if slot in self._retries:
            return self._retries.pop(slot)
        if self._first is not None:
            job, self._first = self._first, None
            return job
        return self._next_point(vacancies) if self._hands_out else None

    def _next_point(self, vacancies: int) -> Job | None:
        """A single worker claims a whole batch, so that a paper's variant runs in lock-step."""
        while True:
            if not self._backlog:
                count = self.study.lone_workers_count if self.settings.workers == 1 else vacancies
                if not vacancies or (points := self.claim(count)) is None:
                    return None
                self.queue(points.jobs())
            if self.study.still_wants((job := self._backlog.popleft()).id):
                return job

    def _settle(self, reply: Reply) -> tuple[Job, Reply] | None:
        """The reply with its job, if the study is to hear of it."""
        job, began_at = self._running[reply.id]
        failed = reply.reason is not None
        if failed and job.attempt <= self.settings.retries and not self._watch.error:
            self._retries[job.slot] = job._replace(attempt=job.attempt + 1)
            return None
        del self._running[job.id]
        if failed and (self.stop.reason or self._watch.error):  # that may be what made it fail
            return None
        if self._attendant is not None and not job.is_check:
            reply = self._attendant.explained(reply)
        self._watch.note(job, reply, began_at)
        return None if job.is_check else (job, reply)

    def _after_tell(self, results: list[Result]) -> None:
        self._next_claim = 0.0
        self._reason = self._reason or self.study.status.stop_reason
        if self._attendant is not None:
            self._attendant.note(results)
        callback = self.settings.callback
        for result in results:
            if callback is not None and callback(result, self.study.optimizer):
                self._reason = self._reason or "callback"
        if self._reason != "callback":  # the check is made at the end of the budget too
            self._first = self._first or self._watch.due_check()

    def _conclude(self) -> None:
        optimizer, status = self.study.optimizer, self.study.status
        reason = self.stop.reason or self._reason
        only_failures = status.failed and not (status.completed or status.stopped)
        stopped_by_user = self.stop.reason or reason == "callback"
        if self._watch.error or reason is None or (only_failures and not stopped_by_user):
            error = self._watch.error or self._watch.all_failed()
            error.result = RunResult(optimizer, "error")
            raise error
        self.result = RunResult(optimizer, reason)
        if self.stop.reason:
            say(f"The run was {reason} after {status.spent} results.")
        elif reason == "pending":
            say(
                f"The rest of the budget is pending elsewhere, as ids {show(optimizer.pending.ids)}"
                ": asked by hand or on another machine. Tell or cancel them to finish the study."
            )
        elif reason == "changed":
            say("The study now has parameters or limits that this run's objective lacks.")
        if self._attendant is not None and not self.stop.reason:
            self._attendant.name_the_beaten()
        if remark := shortfall(self.result):
            say(remark)


class SinglePointRun(Run):
    """Evaluates one given point, even past the budget. A signal cancels it."""

    told: Result | None = None

    def __init__(
        self, optimizer: Optimizer, objective: Objective, settings: RunSettings, point: Any
    ) -> None:
        super().__init__(optimizer, objective, settings)
        self._first = self.study.claim_point(point)
        self._id = self._first.id

    @property
    def _hands_out(self) -> bool:
        return False

    def _after_tell(self, results: list[Result]) -> None:
        """Its failure is the answer, and calls for no check."""

    def _conclude(self) -> None:
        history = self.study.optimizer.history
        if self._id in history.ids:
            self.told = history[history.ids.index(self._id)]
        elif self._id in self.study.optimizer.pending.ids:
            self.study.optimizer.cancel(self._id)
