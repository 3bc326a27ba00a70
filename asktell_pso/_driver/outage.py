"""Tells a fault of the machine from a space in which many points fail."""

from __future__ import annotations

import time
from collections.abc import Sequence

import numpy as np

from asktell_pso._driver.jobs import Job, Reply
from asktell_pso._driver.result import RunError
from asktell_pso._driver.study import DrivenStudy
from asktell_pso._engine.readings import Note, Readings

# If three quarters of a space fail, random points fail this often in a row once in a hundred.
SUSPICIOUS_STREAK = 16


class OutageWatch:
    """Counts failures in a row. After too many, it has a point that worked evaluated again.

    If that check works, twice as many are allowed from then on. If it fails, `error` is set, and
    the failures are redone.
    """

    def __init__(self, study: DrivenStudy) -> None:
        self._study = study
        self._streak, self._allowed = 0, SUSPICIOUS_STREAK
        self._first_note: Note = {}
        self._suspects: dict[int, float] = {}
        """When each failure came that no evaluation has cleared, by beginning later and working.

        With several workers these are more than the streak: a long evaluation may begin before an
        outage, and succeed between its first failures.
        """
        self.is_checking = False
        self.error: RunError | None = None
        if study.status.stop_reason is None:
            self._failed(study.latest_failures(), {})

    @property
    def is_suspicious(self) -> bool:
        return self._streak >= self._allowed

    def due_check(self) -> Job | None:
        """Without a point that has worked, it waits for those that are still running."""
        if not self.is_suspicious or self.is_checking:
            return None
        check = self._study.outage_check()
        self.is_checking = check is not None
        return check

    def note(self, job: Job, reply: Reply, began_at: float) -> None:
        if job.is_check:
            self._judge(reply, began_at)
        elif reply.reason is not None:
            self._failed([reply.id], reply.note)
        elif not self.is_checking:
            self._worked(began_at)

    def note_batch(self, ids: np.ndarray, readings: Readings) -> None:
        """A batch counts as its points in turn."""
        worked = range(len(ids)) if readings.notes is None else np.flatnonzero(~readings.failed)
        if len(worked):
            self._worked(time.monotonic())
        if readings.notes and (first := worked[-1] + 1 if len(worked) else 0) < len(ids):
            self._failed(ids[first:].tolist(), readings.notes[first])

    def all_failed(self) -> RunError:
        """The error for a run that has ended with no point known to work."""
        history, count = self._study.optimizer.history, self._streak or self._study.status.failed
        which = "The only evaluation" if count == 1 else f"All {count} evaluations so far"
        note = self._first_note or (vars(history[0]) if history else {})
        return _error(f"{which} failed. The first error", note)

    def _failed(self, ids: Sequence[int], note: Note) -> None:
        self._streak += len(ids)
        self._first_note = self._first_note or note
        self._suspects |= dict.fromkeys(ids, time.monotonic())

    def _worked(self, began_at: float) -> None:
        self._streak, self._first_note = 0, {}
        if self._suspects:
            self._suspects = {id: at for id, at in self._suspects.items() if at > began_at}

    def _judge(self, check: Reply, began_at: float) -> None:
        if check.reason is None:
            self.is_checking, self._allowed = False, 2 * self._allowed
            self._worked(began_at)
            return
        message = f"Point {check.id} worked before and fails now, so there is an outage."
        if count := self._study.redo(list(self._suspects)):
            message += f" Its {count} failures spend no budget, and are redone on resuming."
        self.error = _error(f"{message} The error", check.note)


def _error(message: str, note: Note) -> RunError:
    error = RunError(f"{message}: {note.get('reason')}")
    if note.get("traceback"):
        error.add_note(f"\n{note['traceback'].rstrip()}")
    return error
