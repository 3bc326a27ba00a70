"""Runs one command, and ends all that it started once it ends or nobody waits for it any more.

This is a script, and leads a session of its own. It reads a request from standard input, and takes
the end of that pipe as the order to stop, so it acts even when its parent is killed. It writes how
the command ended to standard output. It starts once for each evaluation, so it imports little.
"""

import contextlib
import marshal
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable

GRACE_SECONDS = 1.0
"""For a `tee` to flush once the command has ended, and again for a solver to return its licence."""

_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36


def _guard() -> None:
    request = marshal.load(sys.stdin.buffer)
    sys.path[:] = request["path"]
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):  # scripts signal their own group, with `kill 0`
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda number, frame: None)
    try:
        with open(request["stdout"], "ab") as stdout, open(request["stderr"], "ab") as stderr:
            command = subprocess.Popen(
                request["arguments"],
                cwd=request["folder"],
                env=request["environment"],
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                preexec_fn=_adopt_orphans(),
            )
    except OSError as error:
        return _answer("unstarted", error.errno)
    ending = _wait(command, request["timeout"])
    if ending != "exited" or _children_outlast(GRACE_SECONDS):
        _end_descendants()
    _answer(ending, command.returncode)


def _adopt_orphans() -> Callable[[], object] | None:
    """Keep even daemons in this tree. Returns what ties the command's life to that of the guard."""
    if sys.platform != "linux":
        return None
    try:
        import ctypes

        prctl = ctypes.CDLL(None).prctl
    except (ImportError, OSError, AttributeError):
        return None
    prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    return lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGKILL, 0, 0, 0)


def _wait(command: subprocess.Popen[bytes], timeout: float | None) -> str:
    news = threading.Event()

    def announce(wait: Callable[[], object]) -> None:
        wait()
        news.set()

    for wait in (lambda: _reap_until_exit(command), lambda: os.read(0, 1)):
        threading.Thread(target=announce, args=(wait,), daemon=True).start()
    if not news.wait(timeout and min(timeout, threading.TIMEOUT_MAX)):
        return "timeout"
    return "abandoned" if command.returncode is None else "exited"


def _reap_until_exit(command: subprocess.Popen[bytes]) -> None:
    """An adopted orphan that stayed a zombie would keep a script that watches it waiting."""
    if sys.platform == "win32":
        command.wait()
    with contextlib.suppress(ChildProcessError):
        while command.returncode is None:
            pid, status = os.waitpid(-1, 0)
            if pid == command.pid:
                command.returncode = os.waitstatus_to_exitcode(status)


def _children_outlast(seconds: float) -> bool:
    if sys.platform == "win32":
        return True
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        try:
            if not os.waitpid(-1, os.WNOHANG)[0]:
                time.sleep(0.005)
        except ChildProcessError:
            return False
    return True


def _end_descendants() -> None:
    """Ask first. Then kill in rounds, since a process may start another just before it dies."""
    import psutil

    for stop in (psutil.Process.terminate, *[psutil.Process.kill] * 5):
        descendants = psutil.Process().children(recursive=True)
        for process in descendants:
            with contextlib.suppress(psutil.Error):
                stop(process)
        if not descendants or not _children_outlast(GRACE_SECONDS):
            return


def _answer(ending: str, number: int | None) -> None:
    with contextlib.suppress(OSError):
        os.write(1, f"{ending} {number or 0}".encode())


if __name__ == "__main__":
    try:
        _guard()
    except EOFError:  # the parent ended before it made its request
        pass
    except Exception as error:
        os.write(2, repr(error).encode())
    if sys.platform != "win32" and os.getpgrp() == os.getpid():
        os.killpg(0, signal.SIGKILL)  # the group holds the orphans that could not be adopted
    os._exit(0)
