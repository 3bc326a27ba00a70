"""What a run returns or raises."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from asktell_pso._access import Access
from asktell_pso._driver import summary
from asktell_pso._engine.history import History
from asktell_pso._engine.result import Result
from asktell_pso._optimizer import Optimizer

_UNMET_SHOWN = 10


class RunResult:
    """The outcome of `minimize` or its kin.

    If nothing succeeded, `best`, `x`, `params` and `value` are None. With several objectives they
    raise `ValueError`, and `front` takes their place.

    Attributes:
        feasible: Whether any result meets every constraint.
        history: Every result and failure.
        optimizer: The study's `Optimizer`, to go on with.
        stop_reason: One of the optimizer's, or "callback", "interrupted" (Ctrl-C), "terminated"
            (SIGTERM), "pending" (the rest of the budget was asked elsewhere), "changed" (the study
            was given parameters or limits that the objective lacks) or "error" (see `RunError`).
    """

    def __init__(self, optimizer: Optimizer, stop_reason: str) -> None:
        self.optimizer = optimizer
        self.stop_reason = stop_reason
        self.history = optimizer.history
        self._has_several = Access(optimizer).problem.objectives.several
        self._best = None if self._has_several else optimizer.best
        self.feasible = bool(
            self.front if self._has_several else self._best and self._best.feasible
        )

    @cached_property
    def front(self) -> History:
        """The feasible results that no other dominates."""
        return self.optimizer.front

    @property
    def best(self) -> Result | None:
        """The best result: feasible first, then least violation, then value."""
        if self._has_several:
            raise ValueError("A run with several objectives has no single best. Use .front.")
        return self._best

    @property
    def x(self) -> np.ndarray | None:
        """The best point as a vector. A categorical or conditional space has none."""
        return None if self.best is None else self.best.x

    @property
    def params(self) -> dict[str, Any] | None:
        """The best point's parameters by name."""
        return None if self.best is None else self.best.params

    @property
    def value(self) -> float | None:
        """The best result's value."""
        return None if self.best is None else self.best.value

    @cached_property
    def closest(self) -> Result | None:
        """If nothing is feasible, the result that comes closest. Its `unmet` names the limits."""
        return None if self.feasible else closest_result(self.optimizer)

    def __repr__(self) -> str:
        facts = [f"front={self.front!r}" if self._has_several else f"value={self.value!r}"]
        if self.closest is not None:
            unmet = self.closest.unmet
            facts.append(f"feasible=False, unmet={unmet}" if unmet else "feasible=False")
        if not self._has_several:
            facts.append(f"params={self.params}")
        return f"RunResult({', '.join(facts)}, stop_reason={self.stop_reason!r})"

    def _repr_html_(self) -> str:
        leader = self.front if self._has_several else self.best
        return summary.as_html(self.optimizer, self.stop_reason, leader)


def closest_result(optimizer: Optimizer) -> Result | None:
    """The result that breaks the constraints least, if none is feasible."""
    access = Access(optimizer)
    if not access.problem.objectives.several:
        best = optimizer.best
        return None if best is None or best.feasible else best
    records, scores = access.observations()
    rows = np.flatnonzero(records.completed & records.counted)
    if optimizer.front or not len(rows):
        return None
    return access.results(records.take(rows[[scores.real[rows].argmin()]]))[0]


def shortfall(result: RunResult) -> str | None:
    """Which constraints the closest result does not meet, if none is feasible."""
    if (closest := result.closest) is None:
        return None
    limits, measured = Access(result.optimizer).problem.limits, closest.measured
    unmet = [
        f"{name} is {measured[name]:.6g} and must be {limits[name]}"
        if name in measured
        else f"{name} was not measured"
        for name in closest.unmet
    ] or [
        f"constraints[{index}] is {excess:.6g} and must be at most 0"
        for index, excess in enumerate(closest.constraints or ())
        if excess > 0
    ]
    if closest.feasible_chance is not None:
        unmet.append(f"its chance to meet all limits is {closest.feasible_chance:.0%}")
    listed = "; ".join(unmet[:_UNMET_SHOWN]) + ("; ..." if unmet[_UNMET_SHOWN:] else "")
    return f"No result is feasible. Point {closest.id} comes closest: {listed}."


class RunError(RuntimeError):
    """A run cannot go on: there is an outage, or nothing works. `result` has what it found."""

    result: RunResult | None = None
