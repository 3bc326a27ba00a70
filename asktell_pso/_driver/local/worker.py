"""One worker process, in a loky executor of its own so that its death breaks no other."""

from __future__ import annotations

import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from typing import Any

import loky
import psutil

from asktell_pso._driver.attempts import Job
from asktell_pso._driver.local import inside, process_tree
from asktell_pso._driver.signals import describe_signal

_SECONDS_FOR_THREADS = 5.0


class Worker:
    """It is loading while it has a `future` and no `job`, and idle while it has neither."""

    def __init__(self, packed: bytes, environment: dict[str, str], wake: Callable[[], None]):
        self._wake = wake
        # loky has no public way to its process or its threads.
        self._executor: Any = loky.ProcessPoolExecutor(
            1, context=loky.backend.get_context("loky"), env=environment
        )
        self._calls, self._results = self._executor._call_queue, self._executor._result_queue
        with self._executor._processes_management_lock:
            self._executor._adjust_process_count()
        (self._child,) = self._executor._processes.values()
        self.pid: int = self._child.pid
        self._process = psutil.Process(self.pid)
        self._left_behind: list[psutil.Process] = []
        self.job: Job | None = None
        self.future: Future[Any] | None = None
        self._submit(inside.load, packed)
        self._manager = self._executor._executor_manager_thread

    @property
    def is_idle(self) -> bool:
        return self.future is None

    @property
    def has_ended(self) -> bool:
        """loky misses a death while a child of the worker holds its pipes open."""
        return process_tree.has_ended(self._process)

    def start(self, job: Job) -> None:
        self.job = job
        self.started_at, self._started = time.time(), time.monotonic()
        self._submit(inside.work, job)

    def seconds_on_job(self) -> float:
        return 0.0 if self.job is None else time.monotonic() - self._started

    def dismiss(self) -> None:
        """Let an idle worker exit by itself, so that it flushes its files."""
        self._left_behind = process_tree.descendants(self._process)
        self._executor.shutdown(wait=False)

    def wait_for_exit(self, deadline: float) -> None:
        self._manager.join(max(0.0, deadline - time.monotonic()))

    def kill(self) -> None:
        process_tree.kill_tree(self._process, self._left_behind)

    def release(self) -> str:
        """Free the threads and pipes of a killed worker, and say how it ended."""
        # A thread that was halfway through a long message waits until our own end is closed too.
        for thread, pipe in (
            (self._manager, self._results._writer),
            (self._calls._thread, self._calls._reader),
        ):
            if thread is not None:
                thread.join(_SECONDS_FOR_THREADS)
                if thread.is_alive():
                    pipe.close()
                    thread.join(_SECONDS_FOR_THREADS)
        self._executor.shutdown(wait=False)
        self._child.join(_SECONDS_FOR_THREADS)
        ending = _describe_exit(self._child.exitcode)
        self.future = None
        del self._executor, self._calls, self._results, self._child, self._manager
        return ending

    def _submit(self, function: Callable[[Any], Any], argument: Any) -> None:
        try:
            future = self._executor.submit(function, argument)
        except BrokenExecutor as error:
            future = Future()
            future.set_exception(error.with_traceback(None))
        self.future, wake = future, self._wake
        future.add_done_callback(lambda _: wake())


def _describe_exit(code: int | None) -> str:
    return f"exit code {code}" if code is None or code >= 0 else describe_signal(-code)
