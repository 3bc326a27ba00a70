"""Slurm's commands, and what the states that they print mean for an evaluation."""

from __future__ import annotations

import enum
import os
import subprocess

FORGOTTEN = "UNKNOWN"
"""The state of a job that has left the queue of a cluster that keeps no accounts."""

_SECONDS_TO_ANSWER = 60


class Stage(enum.Enum):
    QUEUED = enum.auto()
    """It waits for its first run, or for another."""
    RUNNING = enum.auto()
    UNFINISHED = enum.auto()
    """It is suspended, being set up or cleared away, or in a state that is new to us."""
    EXITED = enum.auto()
    """It ended by itself, so a result that it wrote stands."""
    KILLED = enum.auto()
    """Its time ran out, or someone cancelled it."""
    LOST = enum.auto()
    """The cluster ended it through no fault of its own, and has not requeued it."""
    UNSEEN = enum.auto()
    """Slurm does not answer."""


_STAGES = {
    **dict.fromkeys(("PENDING", "RESV_DEL_HOLD", "SPECIAL_EXIT"), Stage.QUEUED),
    **dict.fromkeys(("REQUEUED", "REQUEUE_FED", "REQUEUE_HOLD"), Stage.QUEUED),
    "RUNNING": Stage.RUNNING,
    **dict.fromkeys(("COMPLETED", "FAILED", "OUT_OF_MEMORY", FORGOTTEN), Stage.EXITED),
    **dict.fromkeys(("CANCELLED", "TIMEOUT", "DEADLINE"), Stage.KILLED),
    **dict.fromkeys(("BOOT_FAIL", "LAUNCH_FAILED", "NODE_FAIL", "PREEMPTED"), Stage.LOST),
}


def stage_of(state: str | None) -> Stage:
    return Stage.UNSEEN if state is None else _STAGES.get(state, Stage.UNFINISHED)


def states(ids: list[str], clusters: str | None) -> dict[str, str | None]:
    """Each job's state, or None where Slurm does not say. The queue is asked first."""
    jobs = f"--jobs={','.join(ids)}"
    queue = _run(clusters, "squeue", jobs, "--noheader", "--all", "--states=all", "--format=%i|%T")
    found = _parse(queue.stdout)
    if found.keys() >= set(ids):
        return dict(found)
    options = ("--noheader", "--allocations", "--parsable2", "--format=JobID,State")
    found = _parse(_run(clusters, "sacct", jobs, *options).stdout) | found
    # Asked for one job alone, squeue fails if it has forgotten it.
    queue_answered = not queue.returncode or "Invalid job id" in queue.stderr
    return {id: found.get(id, FORGOTTEN if queue_answered else None) for id in ids}


def cancel(id: str, clusters: str | None) -> None:
    _run(clusters, "scancel", id)


def _parse(table: str) -> dict[str, str]:
    """sacct writes "CANCELLED by 1000"."""
    rows = [line.replace("|", " ").split() for line in table.splitlines() if "|" in line]
    return {row[0]: row[1] for row in rows if len(row) > 1}


def _run(clusters: str | None, *command: str) -> subprocess.CompletedProcess[str]:
    # The user's own defaults for these commands could hide a job.
    hiding = ("SQUEUE_", "SACCT_", "SCANCEL_")
    try:
        return subprocess.run(
            [*command, *([f"--clusters={clusters}"] if clusters else [])],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_SECONDS_TO_ANSWER,
            env={name: value for name, value in os.environ.items() if not name.startswith(hiding)},
        )
    except (OSError, subprocess.TimeoutExpired):
        return subprocess.CompletedProcess(command, 1, "", "")
