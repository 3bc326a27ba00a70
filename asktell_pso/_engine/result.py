"""One result as users see it: what was observed, judged by the study's present problem."""

from __future__ import annotations

import copy
import math
from typing import Any

import numpy as np

from asktell_pso._engine.batch import Point
from asktell_pso._engine.costs import cost_of
from asktell_pso._engine.readings import Note
from asktell_pso._engine.records import Records
from asktell_pso._problem.limits import FEASIBLE_CHANCE, violation_of
from asktell_pso._problem.problem import Problem


class Result(Point):
    """One evaluated point.

    Attributes:
        status: "completed", "failed" or "stopped". Only a completed result has values.
        values: A value for each objective, or None.
        estimates: For `best` and `front` in a noisy study, the values to expect at its point.
            Otherwise None. With one objective, `estimate` is the only one.
        errors: The standard errors of `estimates`, or else those that were told. With one
            objective, `error` is the only one.
        feasible_chance: Beside `estimates`, the chance that the point meets all limits, if any.
        cost: What it was told to cost, or else under `max_step` its last step. Otherwise None.
        measured: The measurements of the constraints, by name.
        constraints: By how much each of the present limits is passed, so that 0 or less meets it.
            In a study without limits, the vector that was told, if any.
        violation: The sum of the constraints above 0. It is infinite if a measurement is lacking.
        feasible: Whether it is completed, without violation, and neither `outside` nor `redone`.
            Where there is a `feasible_chance`, that decides: it must be 90% or more.
        redone: Whether `redo` has asked the point again. The result then no longer counts.
        curve: The `(step, value)` pairs that it reported.
        metrics: The further values that were told with it.
        reason: Why it failed, or None.
        phase: What proposed the point: a part of the search, or "enqueued", "added", "pending"
            (from `add_pending`) or "late" (told after `cancel`).
        asked_at: Seconds since the epoch, as is `finished_at`.
        started_at: This, `worker`, `attempts` and `traceback` come from the driver.
    """

    def __init__(self, problem: Problem, record: Records) -> None:
        super().__init__(problem.space, int(record.ids), record.codes, record.misfits)
        note: Note = copy.deepcopy(record.notes) if record.notes else {}
        self._problem = problem
        several = problem.objectives.several
        values = tuple(np.ravel(record.values).tolist()) if several else (float(record.values),)
        completed = not math.isnan(values[0])
        self.status = "completed" if completed else "stopped" if record.stopped else "failed"
        self.values: tuple[float, ...] | None = values if completed else None
        belief = note.get("belief", {})
        self.estimates: tuple[float, ...] | None = tuple(belief.get("estimates", ())) or None
        self.errors: tuple[float, ...] | None = tuple((belief or note).get("errors", ())) or None
        self.estimate = self.estimates[0] if self.estimates and not several else None
        self.error = self.errors[0] if self.errors and not several else None
        self.feasible_chance: float | None = belief.get("chance")
        self.cost = cost_of(problem, note, record.curves, completed)
        self.metrics: dict = note.get("metrics", {})
        limits = problem.limits
        self.measured = limits.measurements(record.measured, self.metrics)
        is_judged = completed or not limits
        self.constraints = limits.excesses(record.measured, self.metrics) if is_judged else None
        self.violation = violation_of(self.constraints) if completed and self.constraints else 0.0
        self.redone = bool(record.redone)
        is_met = belief["chance"] >= FEASIBLE_CHANCE if "chance" in belief else not self.violation
        self.feasible = completed and is_met and not (self.outside or self.redone)
        self.curve: list[tuple[Any, ...]] = [step[:2] for step in record.curves or ()]
        self.reason: str | None = note.get("reason")
        self.traceback: str | None = note.get("traceback")
        self.phase: str = record.phases
        self.asked_at = float(record.asked_at)
        self.started_at: float | None = note.get("started_at")
        self.finished_at = float(record.finished_at)
        self.worker: str | None = note.get("worker")
        self.attempts: int = note.get("attempts", 1)

    @property
    def value(self) -> float | None:
        """The value as it was told, or None. With several objectives, read `values`."""
        if self._problem.objectives.several:
            raise ValueError("A result with several objectives has no single value. Use .values.")
        return None if self.values is None else self.values[0]

    @property
    def unmet(self) -> list[str]:
        """The names of the limits that it does not meet, or lacks a measurement for."""
        pairs = zip(self._problem.limits, self.constraints or (), strict=False)
        return [name for name, excess in pairs if excess > 0]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Result):
            return NotImplemented
        same = (self.values, self.violation) == (other.values, other.violation)
        return same and super().__eq__(other)

    __hash__ = Point.__hash__

    def __repr__(self) -> str:
        if self.values is None:
            verdict = f"reason={self.reason!r}" if self.status == "failed" else "status='stopped'"
        else:
            verdict = f"values={self.values}" if self.values[1:] else f"value={self.value!r}"
        if self.estimate is not None:
            verdict += f", estimate={self.estimate:.6g}, error={self.error:.2g}"
        elif self.estimates and self.errors:
            estimates = ", ".join(f"{each:.6g}" for each in self.estimates)
            errors = ", ".join(f"{each:.2g}" for each in self.errors)
            verdict += f", estimates=({estimates}), errors=({errors})"
        is_unmet = self.violation
        if self.feasible_chance is not None:
            verdict += f", feasible_chance={self.feasible_chance:.2f}"
            is_unmet = not self.feasible
        flags = {"feasible=False": is_unmet, "outside=True": self.outside}
        flags["redone=True"] = self.redone
        marks = "".join(f", {flag}" for flag, holds in flags.items() if holds)
        return f"Result(id={self.id}, {verdict}{marks}, params={self.params})"


def optional_facts(problem: Problem) -> tuple[str, ...]:
    """The attributes of `Result` that tables show only if some result has them."""
    if problem.objectives.several:
        return "estimates", "errors", "feasible_chance", "cost"
    return "estimate", "error", "feasible_chance", "cost"
