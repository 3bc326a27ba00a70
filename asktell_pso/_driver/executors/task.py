"""What an outside executor is given to run."""

from __future__ import annotations

import contextvars
import os
import queue
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from asktell_pso._driver.context import ABANDONED, slot_in_environment
from asktell_pso._driver.evaluator import Evaluator, ShouldStop
from asktell_pso._driver.jobs import Job, Reply, describe_error, timed_out
from asktell_pso._driver.owners import worker_name
from asktell_pso._driver.packing import pack, unpack
from asktell_pso._driver.result import RunError


class Parcel:
    """An evaluator that is packed once, and only if the executor turns out to pickle it."""

    def __init__(self, evaluator: Evaluator, should_stop: ShouldStop) -> None:
        self._contents: tuple[Evaluator, ShouldStop] | None = evaluator, should_stop
        self._packed = b""

    def seal(self) -> None:
        if self._contents is not None and not self._packed:
            self._packed = pack(self._contents[0], many_copies=True)

    def open(self) -> tuple[Evaluator, ShouldStop]:
        """In another process it has no way to the study."""
        return self._contents or (unpack(self._packed), lambda job, step: False)

    def __getstate__(self) -> dict[str, Any]:
        self.seal()
        return {"_contents": None, "_packed": self._packed}


class Task:
    """It keeps its own time, because executors do not say when a job leaves their queue."""

    def __init__(self, parcel: Parcel, job: Job, timeout: float | None) -> None:
        self._parcel, self.job, self._timeout = parcel, job, timeout
        self.__name__ = "evaluate"  # its label on Dask's dashboard
        self._nonce = os.urandom(8)  # Dask merges calls that look alike
        self.abandoned = False
        """The driver sets it. Only a task in the driver's own process sees that."""

    def __call__(self) -> Reply | RunError:
        try:
            evaluator, should_stop = self._parcel.open()
        except Exception as error:
            return RunError(f"A worker cannot load the objective. {describe_error(error)}")
        (is_alone, is_cancelled), context = _place_on_dask(), contextvars.copy_context()
        context.run(ABANDONED.set, lambda: self.abandoned or is_cancelled())
        worker = worker_name()

        def evaluate() -> Reply:
            return context.run(
                evaluator.evaluate,
                self.job,
                worker,
                lambda job, step: self.abandoned or should_stop(job, step),
            )

        with slot_in_environment(self.job.slot, is_alone=is_alone):
            if self._timeout is None:
                return evaluate()
            return self._within(self._timeout, evaluate, worker)

    def _within(self, seconds: float, evaluate: Callable[[], Reply], worker: str) -> Reply:
        replies: queue.SimpleQueue[Reply] = queue.SimpleQueue()
        thread = threading.Thread(target=lambda: replies.put(evaluate()), daemon=True)
        started_at = time.time()
        thread.start()
        thread.join(min(seconds, threading.TIMEOUT_MAX))
        if replies.empty():
            self.abandoned = True
            return timed_out(self.job.id, seconds, started_at, worker)
        return replies.get()


def _place_on_dask() -> tuple[bool, Callable[[], bool]]:
    """Whether the calling task has a process to itself, and a test of whether it is cancelled.

    Dask lets a task run on when it is cancelled or its client is gone, but notes that it is.
    """
    try:
        worker = sys.modules["distributed"].get_worker()
        state = worker.state.tasks[worker.get_current_task()]
        return worker.state.nthreads == 1 and bool(worker.nanny), lambda: state.state == "cancelled"
    except (KeyError, ValueError, AttributeError):  # not on a Dask worker
        return False, lambda: False
