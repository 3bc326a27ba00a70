"""Ends the resource trackers that loky starts, which would otherwise stay until Python exits."""

from __future__ import annotations

import contextlib
import gc
import multiprocessing
import os
import sys
import threading
from collections.abc import Iterator
from multiprocessing import resource_tracker, util
from typing import Any

import psutil
from loky.backend import resource_tracker as loky_tracker

_lock = threading.Lock()
_open_pools = 0
_started_by_us: list[Any] = []


@contextlib.contextmanager
def borrowed() -> Iterator[None]:
    global _open_pools
    with _lock:
        if not _open_pools and os.name == "posix":
            trackers: list[Any] = [m._resource_tracker for m in (loky_tracker, resource_tracker)]
            _started_by_us[:] = [tracker for tracker in trackers if tracker._fd is None]
            if loky_tracker._resource_tracker in _started_by_us:
                _start_quietly()
        _open_pools += 1
    try:
        yield
    finally:
        with _lock:
            _open_pools -= 1
            if not _open_pools and _started_by_us and not _others_may_need_them():
                for tracker in _started_by_us:
                    if not _may_track_shared_memory(tracker):
                        _stop(tracker)


def _start_quietly() -> None:
    """After `kill -9` loky's tracker removes the workers' semaphores, and would list them all."""
    option = "ignore:resource_tracker:UserWarning"
    sys.warnoptions.append(option)  # a tracker is started with this process's -W options
    try:
        loky_tracker.ensure_running()
    finally:
        sys.warnoptions.remove(option)


def _others_may_need_them() -> bool:
    """A tracker that ends removes what it tracks, which the program may have added to meanwhile."""
    if multiprocessing.active_children():
        return True
    if _has_semaphores():
        gc.collect()  # loky's own are in reference cycles after a worker's death
    return _has_semaphores()


def _has_semaphores() -> bool:
    finalizers = list(util._finalizer_registry.values())  # type: ignore[attr-defined]
    return any("SemLock" in getattr(f._callback, "__qualname__", "") for f in finalizers)


def _may_track_shared_memory(tracker: Any) -> bool:
    """A block outlives its Python object, so the import is the only sign of one."""
    is_pythons = tracker is resource_tracker._resource_tracker
    return is_pythons and "multiprocessing.shared_memory" in sys.modules


def _stop(tracker: Any) -> None:
    with tracker._lock:
        descriptor, pid = tracker._fd, tracker._pid
        if descriptor is None or pid is None:
            return
        tracker._fd = tracker._pid = None
    os.close(descriptor)
    with contextlib.suppress(psutil.Error):
        psutil.Process(pid).wait(5)
