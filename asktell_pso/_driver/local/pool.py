"""Keeps a worker alive in each slot, and turns their deaths and timeouts into failures."""

from __future__ import annotations

import multiprocessing.connection
import re
import sys
import time

from asktell_pso._driver.jobs import Job, Reply, failure, timed_out
from asktell_pso._driver.local import output, resources
from asktell_pso._driver.local.inheritance import Inheritance
from asktell_pso._driver.local.inside import CurveStep, Loaded, Started
from asktell_pso._driver.local.process_tree import Guardian
from asktell_pso._driver.local.worker import Worker
from asktell_pso._driver.owners import worker_name
from asktell_pso._driver.packing import pack
from asktell_pso._driver.result import RunError
from asktell_pso._driver.run import Run

_FAILED_STARTS_PER_WORKER = 3
_SECONDS_TO_EXIT = 3.0
_SECONDS_BETWEEN_ROLL_CALLS = 0.5

# After these a process tends to fail whatever point comes next.
_SPOILS_THE_PROCESS = re.compile("MemoryError|out of memory|CUDA error|Too many open files")


class LocalPool:
    """An evaluation is timed from when its worker has loaded the objective."""

    def __init__(self, run: Run) -> None:
        _refuse_while_the_script_is_imported()
        settings, status = run.settings, run.study.status
        unspent = status.budget - status.spent if status.budget else sys.maxsize
        size = max(1, min(settings.workers, unspent))
        self._start_up = Inheritance(), pack(run.evaluator, many_copies=size > 1)
        self._environments = resources.environments(size, settings.gpus)
        self._timeout, self._should_stop = settings.timeout, run.should_stop
        self._workers: dict[int, Worker] = {}
        self._failed_starts = 0
        self._fatal: str | None = None
        self._next_roll_call = 0.0
        self._guardian = Guardian()

    def vacant_slots(self) -> list[int]:
        for slot in range(len(self._environments)):
            if slot not in self._workers:
                self._replace(slot)
        if self._fatal is None:
            return [slot for slot, worker in self._workers.items() if worker.is_idle]
        if any(worker.is_evaluating for worker in self._workers.values()):
            return []  # these still bring results
        raise RunError(self._fatal)

    def start(self, job: Job) -> None:
        worker = self._workers[job.slot]
        worker.job = job
        if worker.has_ended or (job.attempt > 1 and worker.is_used):
            self._replace(job.slot, job)
        else:
            worker.begin()

    def collect(self, seconds: float) -> list[Reply]:
        pipes = [worker.connection for worker in self._workers.values()]
        with_news = set(multiprocessing.connection.wait(pipes, seconds))
        if roll_call := time.monotonic() >= self._next_roll_call:
            self._next_roll_call = time.monotonic() + _SECONDS_BETWEEN_ROLL_CALLS
        replies = []
        for slot, worker in list(self._workers.items()):
            # Its last words are read after these are settled, so that no result is missed.
            is_dead = roll_call and worker.has_ended
            is_late = self._timeout is not None and worker.seconds_on_job() > self._timeout
            if is_dead or is_late or worker.connection in with_news:
                replies += self._listen(worker)
            if is_dead or worker.has_hung_up:
                replies += self._bury(slot)
            elif is_late and worker.job is not None and self._timeout is not None:
                self._remove(slot)
                name = worker_name(worker.pid)
                replies.append(timed_out(worker.job.id, self._timeout, worker.started_at, name))
            elif worker.is_spoilt:
                self._remove(slot)
        return replies

    def close(self) -> None:
        try:
            for slot, worker in list(self._workers.items()):
                if worker.is_idle:
                    worker.dismiss()
                else:
                    self._remove(slot)
            deadline = time.monotonic() + _SECONDS_TO_EXIT
            for worker in self._workers.values():
                worker.wait_for_exit(deadline)
                self._listen(worker)
        finally:
            for slot in list(self._workers):
                self._remove(slot)
            self._guardian.close()

    def _listen(self, worker: Worker) -> list[Reply]:
        replies = []
        for message in worker.messages():
            match message:
                case Started():
                    worker.send(self._start_up)
                case Loaded(error=None):
                    worker.is_loaded, self._failed_starts = True, 0
                    worker.begin()
                case Loaded(error):
                    self._fatal = f"A worker cannot load the objective. {error}"
                case CurveStep(step) if worker.job is not None:
                    worker.send(self._should_stop(worker.job, step))
                case output.Printed() | output.Logged():
                    output.deliver(message)
                case Reply():
                    worker.job = None
                    worker.is_spoilt = bool(_SPOILS_THE_PROCESS.search(message.reason or ""))
                    replies.append(message)
        return replies

    def _bury(self, slot: int) -> list[Reply]:
        """A death counts against a point only if the worker had begun on it."""
        worker = self._workers[slot]
        ending = self._remove(slot)
        if worker.is_loaded and worker.job is not None:
            readings = failure(f"the worker died ({ending})")
            return [Reply(worker.job.id, readings, worker.started_at, worker_name(worker.pid))]
        self._failed_starts += not worker.is_loaded
        if self._failed_starts >= _FAILED_STARTS_PER_WORKER * len(self._environments):
            self._fatal = self._fatal or f"The workers die while they load ({ending})."
        if worker.job is not None:
            self._replace(slot, worker.job)
        return []

    def _replace(self, slot: int, job: Job | None = None) -> None:
        if slot in self._workers:
            self._remove(slot)
        if self._fatal is not None:
            return
        try:
            worker = self._workers[slot] = Worker(self._environments[slot])
        except OSError as error:
            self._fatal = f"Cannot start {len(self._environments)} worker processes: {error}."
        else:
            self._guardian.watch(worker.pid)
            worker.job = job

    def _remove(self, slot: int) -> str:
        worker = self._workers.pop(slot)
        ending = worker.kill()
        self._guardian.forget(worker.pid)
        return ending


def _refuse_while_the_script_is_imported() -> None:
    """Or each process that the objective spawns would start the whole run again, without end."""
    script = sys.modules.get("__mp_main__")
    if script is not sys.modules["__main__"] and getattr(script, "__name__", "") == "__mp_main__":
        raise RunError(
            "multiprocessing is running the script again to spawn a process, and the script starts "
            'a run. Put that call under `if __name__ == "__main__":`.'
        )
