"""Names the driver that holds a pending point, and finds out whether it still runs."""

from __future__ import annotations

import enum
import json
import os
import sys
import threading
from pathlib import Path

RELEASED = "released"
"""The owner of points whose driver ended without their results."""

_running_here: set[str] = set()


class Standing(enum.Enum):
    ALIVE = enum.auto()
    GONE = enum.auto()
    UNKNOWN = enum.auto()
    """A manual ask, or a driver whose process cannot be seen from here."""


def register() -> str:
    """A new owner, which is alive until `retire` or the end of this process."""
    pid = os.getpid()
    fields = {**_place(), "pid": pid, "start": _start_of(pid), "run": os.urandom(4).hex()}
    owner = json.dumps(fields, separators=(",", ":"))
    _running_here.add(owner)
    return owner


def retire(owner: str) -> None:
    _running_here.discard(owner)


def standing(owner: str | None) -> Standing:
    if owner == RELEASED:
        return Standing.GONE
    try:
        fields = json.loads(owner or "")
        host, boot, pids, pid, start = (fields[k] for k in ("host", "boot", "pids", "pid", "start"))
    except (ValueError, KeyError, TypeError):
        return Standing.UNKNOWN
    here = _place()
    if boot != here["boot"]:
        return Standing.GONE if host == here["host"] else Standing.UNKNOWN
    # Where there is a boot id it identifies the machine, even one that was renamed.
    if pids != here["pids"] or (not boot and host != here["host"]):
        return Standing.UNKNOWN
    try:
        alive = _start_of(pid) == start and (pid != os.getpid() or owner in _running_here)
    except PermissionError:
        return Standing.UNKNOWN
    return Standing.ALIVE if alive else Standing.GONE


def worker_name(pid: int | None = None) -> str:
    """How the history names a process of this machine, or else the calling thread."""
    thread = threading.current_thread()
    suffix = "" if pid or thread is threading.main_thread() else f"/{thread.name}"
    return f"{_host_name()}:{pid or os.getpid()}{suffix}"


def _host_name() -> str:
    import socket

    return socket.gethostname()


def _place() -> dict[str, str]:
    """Within what a process id has a meaning: a host, one boot of it, and a container."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text()[:13]
        pids = str(os.stat("/proc/self/ns/pid").st_ino)
    except OSError:
        boot = pids = ""
    return {"host": _host_name(), "boot": boot, "pids": pids}


def _start_of(pid: int) -> float | None:
    """When the process began, which tells it from a later one with its id; None if it has ended."""
    if sys.platform == "linux":
        # Ticks since boot. psutil's start time moves when the clock is set.
        try:
            fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
        except (FileNotFoundError, ProcessLookupError):
            return None
        return None if fields[0] in (b"Z", b"X") else int(fields[19])
    import psutil

    try:
        process = psutil.Process(pid)
        return None if process.status() == psutil.STATUS_ZOMBIE else process.create_time()
    except psutil.NoSuchProcess:
        return None
    except psutil.AccessDenied as error:
        raise PermissionError(pid) from error
