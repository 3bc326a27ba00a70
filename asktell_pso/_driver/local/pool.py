"""Keeps a number of local workers alive, and turns their deaths and timeouts into failures."""

from __future__ import annotations

import contextlib
import os
import threading
import time

import loky

from asktell_pso._driver.attempts import Job, Problem, Report, failure, timed_out
from asktell_pso._driver.local import trackers
from asktell_pso._driver.local.process_tree import Guardian
from asktell_pso._driver.local.worker import Worker
from asktell_pso._driver.owners import worker_name
from asktell_pso._driver.packing import pack
from asktell_pso._driver.result import RunError

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)
_FAILED_STARTS_PER_WORKER = 3
_SECONDS_TO_EXIT = 3.0
_SECONDS_BETWEEN_ROLL_CALLS = 0.5


class LocalPool:
    """Only a worker that has loaded the objective counts as vacant, so start-up is never timed."""

    def __init__(self, problem: Problem, size: int, timeout: float | None) -> None:
        self._packed, self._size, self._timeout = pack(problem), size, timeout
        self._environment = thread_limits(size)
        self._news = threading.Event()
        self._workers: list[Worker] = []
        self._failed_starts = 0
        self._fatal: str | None = None
        self._next_roll_call = 0.0
        self._cleanup = contextlib.ExitStack()
        self._guardian = self._cleanup.enter_context(contextlib.closing(Guardian()))
        self._cleanup.enter_context(trackers.borrowed())

    def vacancies(self) -> int:
        if self._fatal is not None:
            if any(worker.job for worker in self._workers):  # these still bring results
                return 0
            raise RunError(self._fatal)
        for worker in [w for w in self._workers if w.is_idle and w.has_ended]:
            self._remove(worker)
        while len(self._workers) < self._size:
            try:
                self._workers.append(Worker(self._packed, self._environment, self._news.set))
            except OSError as error:
                self._fatal = f"Cannot start {self._size} worker processes: {error}."
                return 0
            self._guardian.watch(self._workers[-1].pid)
        return sum(worker.is_idle for worker in self._workers)

    def start(self, job: Job) -> None:
        next(worker for worker in self._workers if worker.is_idle).start(job)

    def collect(self, seconds: float) -> list[Report]:
        self._news.wait(seconds)
        self._news.clear()
        roll_call = time.monotonic() >= self._next_roll_call
        if roll_call:
            self._next_roll_call = time.monotonic() + _SECONDS_BETWEEN_ROLL_CALLS
        reports = [self._check(worker, roll_call) for worker in list(self._workers)]
        return [report for report in reports if report is not None]

    def close(self) -> None:
        with self._cleanup:
            idle = [worker for worker in self._workers if worker.is_idle]
            for worker in self._workers:
                if worker.is_idle:
                    worker.dismiss()
                else:
                    worker.kill()
            deadline = time.monotonic() + _SECONDS_TO_EXIT
            try:
                for worker in idle:
                    worker.wait_for_exit(deadline)
            finally:
                while self._workers:
                    self._remove(self._workers[-1])

    def _check(self, worker: Worker, roll_call: bool) -> Report | None:
        future, job = worker.future, worker.job
        if future is None:
            return None
        if future.done() and future.exception() is None:
            worker.future = worker.job = None
            if job is not None:
                return future.result()
            self._note_loaded(worker, future.result())
        elif future.done() or (roll_call and worker.has_ended):
            ending = self._remove(worker)
            if job is not None:
                readings = failure(f"the worker died ({ending})")
                return Report(job.attempt, readings, worker.started_at, worker_name(worker.pid))
            self._failed_starts += 1
            if self._failed_starts >= _FAILED_STARTS_PER_WORKER * self._size:
                self._fatal = f"The workers die while they load the objective ({ending})."
        elif job and self._timeout is not None and worker.seconds_on_job() > self._timeout:
            self._remove(worker)
            return timed_out(job.attempt, self._timeout, worker.started_at, worker_name(worker.pid))
        return None

    def _note_loaded(self, worker: Worker, error: str | None) -> None:
        self._failed_starts = 0
        if error is not None:
            self._fatal = f"A worker cannot load the objective. {error}"
            self._remove(worker)

    def _remove(self, worker: Worker) -> str:
        worker.kill()
        self._guardian.forget(worker.pid)
        self._workers.remove(worker)
        return worker.release()


def thread_limits(workers: int) -> dict[str, str]:
    """An equal share of the cores for each worker, but for limits that the user has set."""
    # The other libraries fall back on OpenMP's setting, so a user's value must go to them too.
    openmp = os.environ.get("OMP_NUM_THREADS", "")
    share = openmp if openmp.isdigit() else str(max(1, loky.cpu_count() // workers))
    return {name: os.environ.get(name, share) for name in _THREAD_LIMITS}
