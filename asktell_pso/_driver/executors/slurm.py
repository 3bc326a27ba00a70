"""Submits jobs through submitit, and follows them by asking Slurm itself.

submitit asks only `sacct`, which many clusters lack, and takes some unfinished states for finished.
"""

from __future__ import annotations

import contextlib
import copy
import functools
import os
import re
import signal
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from typing import Any

from asktell_pso._driver.context import changed_environment
from asktell_pso._driver.executors import slurm_queue
from asktell_pso._driver.executors.slurm_queue import Stage

SECONDS_FOR_FILES = 15.0
"""How long a result may take to show on a shared file system, once its job has ended."""

_MAX_SUBMISSIONS = 4
_SECONDS_BETWEEN_LOOKS = 0.2
_SECONDS_BETWEEN_QUERIES = (1.0, 30.0)
_SECONDS_BETWEEN_REFUSALS = (1.0, 120.0)

_PASSING_REFUSAL = re.compile(
    "submit ?(job|limit)|temporarily|timed out|try again|unable to contact", re.IGNORECASE
)
# sbatch follows the name of any limit with the same sentence about a "job submit limit".
_LASTING_LIMIT = re.compile(r"\b(QOS|Assoc)(?!\w*Submit)(Max|Min|Grp)\w+")
_OF_THE_DRIVERS_JOB = re.compile("(SLURMD?|SRUN|SUBMITIT)_(?!CONF|CLUSTERS|JWT|PREEMPT)")


class Slurm:
    """An executor whose futures are done only once no further run of their job can come."""

    def __init__(self, executor: Any, say: Callable[[str], None]) -> None:
        self._executor, self._say = _with_warning_to_the_shell(executor), say
        self.clusters = _flags(executor).get("clusters")
        self._open: list[_SlurmFuture] = []
        self._last_news = self._last_look = self._last_query = self._next_submission = 0.0
        self._refusals = 0
        self._lasting_refusal: BrokenExecutor | None = None

    def submit(self, task: Callable[[], Any]) -> _SlurmFuture:
        self._open.append(job := _SlurmFuture(self, task))
        self._submit_waiting()
        return job

    def refresh(self) -> None:
        """The controller is asked soon after something has happened, and then ever less often."""
        now = time.monotonic()
        if now < self._last_look + _SECONDS_BETWEEN_LOOKS:
            return
        self._last_look = now
        self._open = [job for job in self._open if not job.outcome.done()]
        self._submit_waiting()
        submitted = [job for job in self._open if job.submitted is not None]
        if sum(job.look_for_result() for job in submitted):
            self._last_news = now
        shortest, longest = _SECONDS_BETWEEN_QUERIES
        pause = min(max(shortest, (now - self._last_news) / 10), longest)
        if submitted and now >= self._last_query + pause:
            states = slurm_queue.states([job.submitted.job_id for job in submitted], self.clusters)
            self._last_query = time.monotonic()
            for job in submitted:
                job.update(states[job.submitted.job_id])

    def _submit_waiting(self) -> None:
        for job in self._open:
            if job.submitted is not None or job.outcome.done():
                continue
            if self._lasting_refusal is None and time.monotonic() >= self._next_submission:
                try:
                    job.begin(self._sbatch(job.task))
                    self._refusals, self._last_news = 0, time.monotonic()
                except Exception as error:
                    self._note_refusal(str(error))
            if self._lasting_refusal is not None:
                job.outcome.set_exception(self._lasting_refusal)

    def _sbatch(self, task: Callable[[], Any]) -> Any:
        """A job would take the variables of the driver's own job for its own."""
        inside_a_job = "SLURM_JOB_ID" in os.environ or "SLURM_ARRAY_JOB_ID" in os.environ
        inherited = filter(_OF_THE_DRIVERS_JOB.match, os.environ if inside_a_job else ())
        with changed_environment(dict.fromkeys(inherited)):
            return self._executor.submit(functools.partial(_run_to_the_time_limit, task))

    def _note_refusal(self, message: str) -> None:
        if not _PASSING_REFUSAL.search(message) or _LASTING_LIMIT.search(message):
            self._lasting_refusal = BrokenExecutor(message)
            return
        if not self._refusals:
            self._say("Slurm takes no job just now. Waiting to submit again.")
        shortest, longest = _SECONDS_BETWEEN_REFUSALS
        self._next_submission = time.monotonic() + min(shortest * 2**self._refusals, longest)
        self._refusals = min(self._refusals + 1, 20)


class _SlurmFuture:
    """The future of one task, which may take several of Slurm's jobs in turn."""

    def __init__(self, slurm: Slurm, task: Callable[[], Any]) -> None:
        self._slurm, self.task = slurm, task
        self.outcome: Future[Any] = Future()
        self.result = self.outcome.result
        self.submitted: Any = None
        self._submissions = 0
        self._stage = Stage.UNFINISHED

    def done(self) -> bool:
        self._slurm.refresh()
        return self.outcome.done()

    def running(self) -> bool:
        return self._stage is Stage.RUNNING

    def cancel(self) -> None:
        if self.outcome.cancel() and self.submitted is not None:
            slurm_queue.cancel(self.submitted.job_id, self._slurm.clusters)

    def begin(self, submitted: Any) -> None:
        self.submitted, self._submissions = submitted, self._submissions + 1
        self._has_run = self._has_result = False
        self._ended_at = float("inf")

    def look_for_result(self) -> bool:
        """Whether one has appeared since the last look."""
        had_result, path = self._has_result, self.submitted.paths.result_pickle
        with contextlib.suppress(OSError):
            os.scandir(path.parent).close()  # NFS then forgets that the file was missing
            self._has_result = path.exists()
        return self._has_result and not had_result

    def update(self, state: str | None) -> None:
        """A job that Slurm is ending may write a result, so one counts only beside its state."""
        stage = self._stage = slurm_queue.stage_of(state)
        self._has_run = self._has_run or self.running() or self.submitted.paths.stdout.exists()
        never_ran = stage is Stage.KILLED and not self._has_run
        if (stage is Stage.LOST or never_ran) and self._submissions < _MAX_SUBMISSIONS:
            slurm_queue.cancel(self.submitted.job_id, self._slurm.clusters)
            self.submitted = None
        elif stage in (Stage.LOST, Stage.KILLED):
            self._fail(state)
        elif self._has_result and stage is Stage.QUEUED:  # it is from a run that was cut short
            with contextlib.suppress(OSError):
                self.submitted.paths.result_pickle.unlink()
        elif self._has_result and stage is not Stage.UNFINISHED:
            self._read(only_success=stage is Stage.RUNNING)
        elif stage is Stage.EXITED:
            self._ended_at = min(self._ended_at, time.monotonic())
            may_have_written = state in ("COMPLETED", slurm_queue.FORGOTTEN)
            if not may_have_written or time.monotonic() > self._ended_at + SECONDS_FOR_FILES:
                self._fail(state)

    def _read(self, *, only_success: bool) -> None:
        try:
            returned = self.submitted.result()
        except Exception as error:
            if not only_success:
                self.outcome.set_exception(error)
        else:
            if not only_success or getattr(returned, "reason", None) is None:
                self.outcome.set_result(returned)

    def _fail(self, state: str | None) -> None:
        paths = self.submitted.paths
        log = paths.stderr if paths.stderr.exists() else paths.stdout
        ending = f"Slurm's job {self.submitted.job_id} ended as {state} with no result"
        self.outcome.set_exception(RuntimeError(f"{ending}; see {log}" if log.exists() else ending))


def _flags(executor: Any) -> dict[str, Any]:
    return executor.parameters.get("additional_parameters") or {}


def _with_warning_to_the_shell(executor: Any) -> Any:
    """submitit has Slurm warn every step of a job of its time limit, and that kills a solver."""
    if "signal" in _flags(executor) or "signal_delay_s" in executor.parameters:
        return executor
    changed = copy.deepcopy(executor)
    changed.parameters["additional_parameters"] = _flags(executor) | {"signal": "B:USR2@90"}
    changed.parameters["setup"] = ["trap : USR2", *(executor.parameters.get("setup") or ())]
    return changed


def _run_to_the_time_limit(task: Callable[[], Any]) -> Any:
    """An evaluation has no checkpoint to write, so submitit's answer to a warning only harms it."""
    signal.signal(signal.SIGUSR2, lambda number, frame: None)
    return task()
