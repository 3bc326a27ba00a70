"""Results as they were told, on their way from the caller to the engine."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from asktell_pso._problem.limits import Measured
from asktell_pso._problem.problem import Problem

Note = dict[str, Any]
"""What is known of a result beyond its value; the keys are attributes of `Result`."""


class Readings(NamedTuple):
    """Results as they were told, checked. A failure has NaN for values and a reason in its note."""

    values: np.ndarray
    """One for each point or, with several objectives, a row."""
    notes: list[Note] | None = None
    """None promises that nothing failed."""
    measured: list[Measured] | None = None

    @property
    def failed(self) -> np.ndarray:
        return lacks_value(self.values)

    def take(self, rows: np.ndarray) -> Readings:
        lists = (None if each is None else [each[row] for row in rows] for each in self[1:])
        return Readings(self.values[rows], *lists)  # type: ignore[arg-type]

    def noted(self, **facts: Any) -> Readings:
        """The same, with `facts` added to each note."""
        notes = [facts | note for note in self.notes or [{}] * len(self.values)]
        return Readings(self.values, notes, self.measured)

    def as_stopped(self) -> Readings:
        """A stopped point keeps the measurements, metrics and cost of its last step."""
        notes = [
            {key: item for key, item in note.items() if key not in ("reason", "errors")}
            for note in self.notes or [{}] * len(self.values)
        ]
        return Readings(np.full(self.values.shape, np.nan), notes, self.measured)

    def check(self, problem: Problem) -> None:
        """Refuse a completed result that does not measure just what is limited, or has an error
        that the study has no use for."""
        limits = problem.limits
        if not problem.noisy and any("errors" in note for note in self.notes or ()):
            raise ValueError("A result with an error needs a study with noisy=True.")
        if limits or self.measured:
            for (told, metrics), failed in zip(self.constraints(), self.failed, strict=True):
                if not failed:
                    limits.check(told, metrics)

    def constraints(self) -> list[tuple[Measured, dict[str, Any]]]:
        """Each result's measurements, and the metrics that may stand in for them."""
        nothing = [None] * len(self.values)
        rows = zip(self.measured or nothing, self.notes or nothing, strict=True)
        return [(told, note.get("metrics", {}) if note else {}) for told, note in rows]

    def widened(self, objectives: int) -> Readings:
        """`failures` know no objectives, so they are given their number of values here."""
        if objectives == 1 or self.values.ndim == 2:
            return self
        return self._replace(values=np.repeat(self.values[:, None], objectives, axis=1))


def lacks_value(values: np.ndarray) -> np.ndarray:
    return np.isnan(values if values.ndim == 1 else values[:, 0])


def failures(count: int, note: Note) -> Readings:
    return Readings(np.full(count, np.nan), [dict(note) for _ in range(count)])
