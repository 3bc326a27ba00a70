"""A job, and the reply that says how it ended. Both can cross between processes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from asktell_pso._engine.metrics import storable_text
from asktell_pso._engine.readings import Note, Readings, failures
from asktell_pso._space import Space

MAX_REASON = 2_000
MAX_TRACEBACK = 20_000


class Job(NamedTuple):
    """One attempt at evaluating one point."""

    id: int
    codes: np.ndarray
    space: Space | None = None
    """What `codes` belong to, if the study's space or limits have changed since the run began."""
    attempt: int = 1
    slot: int = 0
    is_check: bool = False
    """It repeats a point that worked, to find out whether there is an outage."""


class Reply(NamedTuple):
    id: int
    readings: Readings
    started_at: float | None = None
    worker: str | None = None
    timed_out: bool = False
    stopped: bool = False

    @property
    def note(self) -> Note:
        return self.readings.notes[0] if self.readings.notes else {}

    @property
    def reason(self) -> str | None:
        """Why it failed; None if it did not."""
        return self.note.get("reason")


def timed_out(id: int, seconds: float, started_at: float, worker: str | None) -> Reply:
    readings = failure(f"timeout: timed out after {seconds:g} s")
    return Reply(id, readings, started_at, worker, timed_out=True)


def failure(reason: str, trace: str | None = None) -> Readings:
    note = {"reason": _clipped(reason or "no reason given", MAX_REASON)}
    if trace:
        note["traceback"] = _clipped(trace, MAX_TRACEBACK)
    return failures(1, note)


def describe_error(error: BaseException) -> str:
    try:
        message = str(error).strip()
    except Exception:
        message = ""
    return f"{type(error).__name__}: {message}" if message else type(error).__name__


def _clipped(text: str, limit: int) -> str:
    if len(text) > limit:
        text = f"{text[: limit // 2]} [...] {text[-limit // 2 :]}"
    return storable_text(text)
