"""Kills a process with all that it started.

Run as a script, this is the guardian: it reads "+pid" and "-pid" lines from the driver, and kills
the processes still listed when that pipe closes. Unlike a thread in each worker, it also works
when the objective never lets go of the interpreter. It imports nothing of the package.
"""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Iterable

import psutil

_MAX_FREEZES = 10


def descendants(process: psutil.Process) -> list[psutil.Process]:
    try:
        return process.children(recursive=True)
    except psutil.Error:
        return []


def has_ended(process: psutil.Process) -> bool:
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def kill_tree(leader: psutil.Process, also: Iterable[psutil.Process] = ()) -> None:
    """Its group holds children that lost their parent; its tree, those that left the group.

    Children go before their parents, so the guardian can finish this if the caller is killed in it.
    """
    id_was_reused = not leader.is_running() and psutil.pid_exists(leader.pid)
    for process in [*also, *reversed(_frozen_descendants(leader))]:
        with contextlib.suppress(psutil.Error):
            process.kill()
    if sys.platform != "win32" and not id_was_reused:
        with contextlib.suppress(OSError):
            os.killpg(leader.pid, signal.SIGKILL)
    with contextlib.suppress(psutil.Error):
        leader.kill()


def kill_own_descendants() -> None:
    for process in descendants(psutil.Process()):
        kill_tree(process)


def _frozen_descendants(leader: psutil.Process) -> list[psutil.Process]:
    """Each is suspended, so that none starts another between this count and its death."""
    frozen: dict[psutil.Process, None] = {}
    found = [leader]
    for _ in range(_MAX_FREEZES):
        for process in found:
            with contextlib.suppress(psutil.Error):
                process.suspend()
        found = [process for process in descendants(leader) if process not in frozen]
        frozen |= dict.fromkeys(found)
        if not found:
            break
    return list(frozen)


class Guardian:
    """The driver's end of the guardian."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", __file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            bufsize=0,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            start_new_session=True,
        )

    def watch(self, pid: int) -> None:
        self._send(f"+{pid}\n")

    def forget(self, pid: int) -> None:
        self._send(f"-{pid}\n")

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()

    def _send(self, line: str) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):
            self._process.stdin.write(line.encode())


def _guard() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    watched: dict[int, psutil.Process] = {}
    for line in sys.stdin:
        pid = int(line[1:])
        watched.pop(pid, None)
        if line[0] == "+":
            with contextlib.suppress(psutil.Error):
                watched[pid] = psutil.Process(pid)
    for process in watched.values():
        kill_tree(process)


if __name__ == "__main__":
    _guard()
