"""The driver's end of one worker: a plain subprocess with a pipe."""

from __future__ import annotations

import contextlib
import multiprocessing.connection
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from typing import Any

import psutil

from asktell_pso._driver.jobs import Job
from asktell_pso._driver.local import process_tree
from asktell_pso._driver.local.inheritance import interpreter_options
from asktell_pso._driver.signals import describe_signal

# It binds no name, because `__main__` is kept for the definitions of the user's script.
_PROGRAM = """
def _():
    import sys
    from multiprocessing.connection import {kind}
    connection = {kind}({handle})
    del globals()["_"]
    try:
        sys.path[:] = connection.recv()
    except (EOFError, OSError):
        return
    from asktell_pso._driver.local.inside import serve
    serve(connection)
_()
"""
_MESSAGES_AT_A_TIME = 1000


class Worker:
    """It may be given its job while it still loads the objective, and then begins afterwards."""

    def __init__(self, environment: dict[str, str]) -> None:
        self.connection, theirs = multiprocessing.connection.Pipe()
        with theirs:
            program = _PROGRAM.format(kind=type(theirs).__name__, handle=theirs.fileno())
            self._child = subprocess.Popen(
                [sys.executable, *interpreter_options(), "-P", "-c", program],
                stdin=subprocess.DEVNULL,
                env=environment,
                **_apart_but_with(theirs.fileno()),
            )
        self.pid = self._child.pid
        self._process = psutil.Process(self.pid)
        self._left_behind: list[psutil.Process] = []
        self.is_loaded = self.is_used = self.is_spoilt = self.has_hung_up = False
        self.job: Job | None = None
        self.send(sys.path)

    @property
    def is_idle(self) -> bool:
        return self.is_loaded and self.job is None

    @property
    def is_evaluating(self) -> bool:
        return self.is_loaded and self.job is not None

    @property
    def has_ended(self) -> bool:
        """The pipe alone does not tell, since a child of the worker may hold it open."""
        return self.has_hung_up or process_tree.has_ended(self._process)

    def begin(self) -> None:
        """Send it its job, if it has one and is ready for it."""
        if self.is_evaluating:
            self.is_used = True
            self.started_at, self._started = time.time(), time.monotonic()
            self.send(self.job)

    def seconds_on_job(self) -> float:
        return time.monotonic() - self._started if self.is_evaluating else 0.0

    def send(self, message: object) -> None:
        with contextlib.suppress(OSError):  # its death is noticed when the pipe is read
            self.connection.send(message)

    def messages(self) -> Iterator[object]:
        """What has arrived. One that prints without pause cannot keep the driver for itself."""
        for _ in range(_MESSAGES_AT_A_TIME):
            try:
                if not self.connection.poll():
                    return
                message = self.connection.recv()
            except (EOFError, OSError):
                self.has_hung_up = True
                return
            yield message

    def dismiss(self) -> None:
        """Let an idle worker exit by itself, so that it flushes its files."""
        self._left_behind = process_tree.descendants(self._process)
        self.send(None)

    def wait_for_exit(self, deadline: float) -> None:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._child.wait(max(0.0, deadline - time.monotonic()))

    def kill(self) -> str:
        """End it with all that it started, and say how it ended."""
        process_tree.kill_tree(self._process, self._left_behind)
        self.connection.close()
        self.wait_for_exit(time.monotonic() + 5)  # one that waits for a dead disk cannot die
        code = self._child.returncode
        return f"exit code {code}" if code is None or code >= 0 else describe_signal(-code)


def _apart_but_with(handle: int) -> dict[str, Any]:
    """A group of its own, to kill its children by, which the terminal's Ctrl-C does not reach."""
    if sys.platform == "win32":
        os.set_handle_inheritable(handle, True)
        return {
            "creationflags": subprocess.CREATE_NEW_PROCESS_GROUP,
            "startupinfo": subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]}),
        }
    return {"start_new_session": True, "pass_fds": [handle]}
