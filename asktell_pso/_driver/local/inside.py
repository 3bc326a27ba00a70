"""What runs inside a worker process."""

from __future__ import annotations

import contextlib
import os
import pickle
import sys

from loky import process_executor

from asktell_pso._driver.attempts import Job, Problem, Report, describe, evaluate
from asktell_pso._driver.owners import worker_name

_problem: Problem


def load(packed: bytes) -> str | None:
    """Get ready for jobs. Returns what went wrong, if anything did."""
    global _problem
    if sys.platform != "win32":
        os.setsid()  # a group to kill its children by, which the terminal's Ctrl-C does not reach
    # loky replaces a worker whose memory has grown, as it does when an objective caches its data.
    process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize
    try:
        _problem = pickle.loads(packed)
    except BaseException as error:
        return describe(error)
    return None


def work(job: Job) -> Report:
    report = evaluate(_problem, job, worker_name())
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(Exception):
            stream.flush()
    return report
