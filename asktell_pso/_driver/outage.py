"""Tells a fault of the machine from a space in which many points fail."""

from __future__ import annotations

import time
from collections.abc import Sequence

from asktell_pso._driver.result import RunError
from asktell_pso._engine.outcomes import Note

# If three quarters of a space fail, random points fail this often in a row once in a hundred.
SUSPICIOUS_STREAK = 16


class Streak:
    """The latest failures in a row. Each check that finds no outage doubles the length allowed."""

    def __init__(self, ids: Sequence[int] = ()) -> None:
        self.length = 0
        self.first_note: Note | None = None
        self._allowed = SUSPICIOUS_STREAK
        self._failed_at: dict[int, float] = {}
        self.extend(ids, None)

    @property
    def is_suspicious(self) -> bool:
        return self.length >= self._allowed

    @property
    def suspects(self) -> list[int]:
        """The failures that no later evaluation has cleared, by beginning after them and working.

        With several workers they are more than the streak: a long evaluation may begin before an
        outage, and succeed between its first failures.
        """
        return list(self._failed_at)

    def extend(self, ids: Sequence[int], note: Note | None) -> None:
        self.length += len(ids)
        self.first_note = self.first_note or note
        self._failed_at |= dict.fromkeys(ids, time.monotonic())

    def end(self, began_at: float) -> None:
        """An evaluation that began at this time has worked."""
        self.length, self.first_note = 0, None
        if self._failed_at:
            self._failed_at = {id: at for id, at in self._failed_at.items() if at > began_at}

    def acquit(self) -> None:
        self.end(time.monotonic())
        self._allowed *= 2


def outage_error(checked_id: int, redone: int, note: Note) -> RunError:
    message = f"Point {checked_id} worked before and fails now, so there is an outage."
    if redone:
        message += f" Its {redone} failures spend no budget, and are redone when the study resumes."
    return _with_cause(f"{message} The error", note)


def all_failed_error(failures: int, note: Note) -> RunError:
    which = "The only evaluation" if failures == 1 else f"All {failures} evaluations so far"
    return _with_cause(f"{which} failed. The first error", note)


def _with_cause(message: str, note: Note) -> RunError:
    error = RunError(f"{message}: {note.get('reason')}")
    if note.get("traceback"):
        error.add_note(f"\n{note['traceback'].rstrip()}")
    return error
