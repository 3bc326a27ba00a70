"""What runs inside a worker process, and what it sends besides a `Reply` for each job."""

from __future__ import annotations

import contextlib
import os
import sys
import threading
from multiprocessing.connection import Connection
from typing import NamedTuple

from asktell_pso._driver.jobs import Job, describe_error
from asktell_pso._driver.owners import worker_name
from asktell_pso._driver.packing import unpack
from asktell_pso._engine.records import Step


class Started(NamedTuple):
    """It now reads its pipe, so the driver can send a large objective without waiting."""


class Loaded(NamedTuple):
    error: str | None


class CurveStep(NamedTuple):
    """A step of a learning curve. The worker waits to hear whether to stop."""

    step: Step


class Pipe:
    """The worker's end. Its threads take turns, and the processes that it starts have no part."""

    def __init__(self, connection: Connection) -> None:
        self._connection, self._lock = connection, threading.RLock()
        self.receive = connection.recv
        if sys.platform != "win32":
            os.set_inheritable(connection.fileno(), False)
            os.register_at_fork(after_in_child=connection.close)

    def send(self, message: object) -> bool:
        """Returns whether it was sent, which it is not from a forked child or to a dead driver."""
        if not self._connection.closed:
            with self._lock, contextlib.suppress(OSError):
                self._connection.send(message)
                return True
        return False


def serve(connection: Connection) -> None:
    """Load the objective, and evaluate jobs until the driver sends None or is gone."""
    try:
        _serve(Pipe(connection))
    except (EOFError, OSError):
        # Once this process has ended, the guardian could no longer find its children.
        from asktell_pso._driver.local.process_tree import kill_own_descendants

        kill_own_descendants()


def _serve(pipe: Pipe) -> None:
    def should_stop(job: Job, step: Step) -> bool:
        pipe.send(CurveStep(step))
        return pipe.receive()

    pipe.send(Started())
    inheritance, packed = pipe.receive()
    try:
        with inheritance.taken_up(pipe.send):
            evaluator = unpack(packed)
    except BaseException as error:
        pipe.send(Loaded(describe_error(error)))
        return
    del packed
    pipe.send(Loaded(None))
    pid, name = os.getpid(), worker_name()
    while (job := pipe.receive()) is not None:
        reply = evaluator.evaluate(job, name, should_stop)
        for stream in (sys.stdout, sys.stderr):
            with contextlib.suppress(Exception):
                stream.flush()
        if os.getpid() != pid:  # the objective forked, and its child has called `sys.exit`
            os._exit(0)
        pipe.send(reply)
