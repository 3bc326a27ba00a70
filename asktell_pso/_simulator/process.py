"""Runs a command under the guard, and says what went wrong with it."""

from __future__ import annotations

import contextlib
import errno
import marshal
import os
import selectors
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from asktell_pso._driver.context import is_abandoned, slot_variable
from asktell_pso._driver.signals import describe_signal

STDOUT, STDERR = "stdout.log", "stderr.log"

_GUARD = str(Path(__file__).with_name("guard.py"))
_SECONDS_BETWEEN_LOOKS = 0.1
_START_HINTS = {
    errno.ENOENT: "it does not exist, or the interpreter in its first line does not",
    errno.ENOEXEC: "it is not a program for this machine, or is a script without a #! line",
}


class Ending(NamedTuple):
    exit_code: int | None
    """None unless the command ended by itself."""
    account: str
    """What happened, to follow "the command"."""


TIMED_OUT = Ending(None, "timed out")


def run_command(
    arguments: Sequence[str], folder: Path, variables: Mapping[str, str], timeout: float | None
) -> Ending:
    """Run it in `folder`, and add its output to the logs there."""
    request = {
        "arguments": list(arguments),
        "folder": str(folder),
        "environment": {**os.environ, **slot_variable(), "PWD": str(folder), **variables},
        "stdout": str(folder / STDOUT),
        "stderr": str(folder / STDERR),
        "timeout": timeout,
        "path": list(map(str, sys.path)),
    }
    answer, complaint = _ask_guard(marshal.dumps(request))
    ending, _, text = answer.partition(" ")
    number = int(text or 0)
    if ending == "exited" and number < 0:
        return Ending(None, f"was {describe_signal(-number)}")
    if ending == "exited":
        return Ending(number, f"ended with exit status {number}")
    if ending == "timeout":
        return TIMED_OUT
    if ending == "unstarted":
        cause = _START_HINTS.get(number) or os.strerror(number)
        return Ending(None, f"cannot start {arguments[0]!r}: {cause}")
    return Ending(None, f"was stopped from outside{complaint and f' ({complaint})'}")


def _ask_guard(request: bytes) -> tuple[str, str]:
    guard = subprocess.Popen(
        [sys.executable, "-I", "-S", _GUARD],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
    )
    assert guard.stdin is not None
    try:
        with contextlib.suppress(BrokenPipeError):
            guard.stdin.write(request)
            guard.stdin.flush()
        while not _has_answered(guard) and not is_abandoned():
            pass
    finally:
        answer, complaint = guard.communicate()  # closes its input, which is the order to stop
        if not answer and sys.platform != "win32":  # it was killed before it could clear up
            with contextlib.suppress(OSError):
                os.killpg(guard.pid, signal.SIGKILL)
    return answer.decode(), complaint.decode(errors="replace").strip()


def _has_answered(guard: subprocess.Popen[bytes]) -> bool:
    if sys.platform == "win32":  # it cannot select on a pipe
        with contextlib.suppress(subprocess.TimeoutExpired):
            guard.wait(_SECONDS_BETWEEN_LOOKS)
        return guard.returncode is not None
    assert guard.stdout is not None
    with selectors.DefaultSelector() as selector:
        selector.register(guard.stdout, selectors.EVENT_READ)
        return bool(selector.select(_SECONDS_BETWEEN_LOOKS))
