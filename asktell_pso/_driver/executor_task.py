"""What an outside executor is given to run."""

from __future__ import annotations

import contextvars
import os
import pickle
import queue
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from asktell_pso._driver.attempts import ABANDONED, Job, Problem, Report, evaluate, timed_out
from asktell_pso._driver.owners import worker_name
from asktell_pso._driver.packing import pack


class Parcel:
    """A problem that is packed once, and only if the executor turns out to pickle it."""

    def __init__(self, problem: Problem) -> None:
        self._problem: Problem | None = problem
        self._packed = b""

    def seal(self) -> None:
        if self._problem is not None and not self._packed:
            self._packed = pack(self._problem)

    def open(self) -> Problem:
        return pickle.loads(self._packed) if self._problem is None else self._problem

    def __getstate__(self) -> dict[str, Any]:
        self.seal()
        return {"_problem": None, "_packed": self._packed}


class Task:
    """It keeps its own time, because executors do not say when a job leaves their queue."""

    def __init__(self, parcel: Parcel, job: Job, timeout: float | None) -> None:
        self._parcel, self._job, self._timeout = parcel, job, timeout
        self.__name__ = "evaluate"  # its label on Dask's dashboard
        self._nonce = os.urandom(8)  # Dask merges calls that look alike
        self.abandoned = False
        """The driver sets it. Only a task in the driver's own process sees that."""

    def __call__(self) -> Report:
        is_cancelled, context = _dask_cancellation(), contextvars.copy_context()
        context.run(ABANDONED.set, lambda: self.abandoned or is_cancelled())
        problem, job, worker = self._parcel.open(), self._job, worker_name()
        if self._timeout is None:
            return context.run(evaluate, problem, job, worker, _is_not_preemption)
        reports: queue.SimpleQueue[Report] = queue.SimpleQueue()
        thread = threading.Thread(
            target=lambda: reports.put(context.run(evaluate, problem, job, worker)), daemon=True
        )
        started_at = time.time()
        thread.start()
        thread.join(min(self._timeout, threading.TIMEOUT_MAX))
        if reports.empty():
            self.abandoned = True
            return timed_out(job.attempt, self._timeout, started_at, worker)
        return reports.get()


def _dask_cancellation() -> Callable[[], bool]:
    """Dask lets a task run on when it is cancelled or its client is gone, but notes that it is."""
    try:
        worker = sys.modules["distributed"].get_worker()
        state = worker.state.tasks[worker.get_current_task()]
    except (KeyError, ValueError, AttributeError):  # not on a Dask worker
        return lambda: False
    return lambda: state.state == "cancelled"


def _is_not_preemption(error: BaseException) -> bool:
    """submitit ends a job that Slurm will run again by raising `SystemExit` in it."""
    return not (isinstance(error, SystemExit) and "SUBMITIT_EXECUTOR" in os.environ)
