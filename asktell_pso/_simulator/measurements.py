"""All the numbers that are read from one run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from asktell_pso._checks import show
from asktell_pso._engine.outcomes import Outcome
from asktell_pso._problem.limits import Limit
from asktell_pso._simulator.output import Output


class Measurements:
    def __init__(self, objective: Any, constraints: Any, metrics: Any) -> None:
        self.objective = Output() if objective is None else objective
        self.constraints = _named("constraints", constraints)
        self.metrics = _named("metrics", metrics)
        if not isinstance(self.objective, Output):
            raise ValueError(f"objective must be an Output, not {show(objective)}.")
        if any(output._has_limits for output in (self.objective, *self.metrics.values())):
            raise ValueError("Only a constraint takes at_least and at_most, or equals.")
        for name in self.constraints.keys() & self.metrics.keys():
            raise ValueError(
                f"{name!r} is both a constraint and a metric. A constraint is kept as a metric too."
            )

    @property
    def outputs(self) -> dict[str, Output]:
        """Each under the words that messages have for it."""
        return {
            "the objective": self.objective,
            **{f"the constraint {name!r}": output for name, output in self.constraints.items()},
            **{f"the metric {name!r}": output for name, output in self.metrics.items()},
        }

    @property
    def limits(self) -> dict[str, Limit]:
        return {name: output._limit for name, output in self.constraints.items()}

    def from_numbers(self, numbers: Sequence[float]) -> Outcome:
        """There is one for each of `outputs`."""
        value, *measured = numbers
        return self.outcome(
            value, dict(zip(self.constraints | self.metrics, measured, strict=True))
        )

    def outcome(self, value: float, measured: Mapping[str, Any]) -> Outcome:
        """`measured` has a number for each constraint, and any metrics."""
        excesses = [output._excess(measured[name]) for name, output in self.constraints.items()]
        return Outcome(value, excesses or None, measured or None)


def _named(kind: str, outputs: Any) -> dict[str, Output]:
    if outputs is None:
        return {}
    if not isinstance(outputs, Mapping) or not all(
        isinstance(name, str) and isinstance(output, Output) for name, output in outputs.items()
    ):
        raise ValueError(f"{kind} must be a dict of names and Outputs, not {show(outputs)}.")
    return dict(outputs)
