"""Shares this machine's cores and GPUs among the slots, through environment variables."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Sequence
from pathlib import Path

from asktell_pso._driver.context import SLOT_VARIABLE

_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "NUMEXPR_NUM_THREADS",
)
_CGROUP = Path("/sys/fs/cgroup")
_QUOTA_FILES = (("cpu.max",), ("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"))


def environments(workers: int, gpus: Sequence[str]) -> list[dict[str, str]]:
    """The whole environment of each slot."""
    shared = os.environ | thread_limits(workers)
    return [
        shared
        | {SLOT_VARIABLE: str(slot)}
        | ({"CUDA_VISIBLE_DEVICES": gpus[slot % len(gpus)]} if gpus else {})
        for slot in range(workers)
    ]


def thread_limits(workers: int) -> dict[str, str]:
    """An equal share of the cores for each worker, but for limits that the user has set."""
    # The other libraries fall back on OpenMP's setting, so a user's value must go to them too.
    openmp = os.environ.get("OMP_NUM_THREADS", "")
    share = openmp if openmp.isdigit() else str(max(1, usable_cores() // workers))
    return {name: os.environ.get(name, share) for name in _THREAD_LIMITS}


def usable_cores() -> int:
    """Those that this process may run on, as far as a container's quota pays for them."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    for names in _QUOTA_FILES:
        with contextlib.suppress(OSError, ValueError):  # no such file, or a quota of "max"
            quota, period = map(int, " ".join((_CGROUP / n).read_text() for n in names).split())
            if quota > 0:
                return min(cores or 1, math.ceil(quota / period))
    return cores or 1
