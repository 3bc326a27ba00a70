"""All the numbers that are read from one run."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from asktell_pso._checks import show
from asktell_pso._engine.outcomes import Outcome
from asktell_pso._problem.limits import Limit
from asktell_pso._problem.objectives import Objectives
from asktell_pso._simulator.output import Output


class Measurements:
    def __init__(self, objective: Any, objectives: Any, constraints: Any, metrics: Any) -> None:
        if objective is not None and objectives is not None:
            raise ValueError("Give either objective, or objectives by name.")
        self.objective = Output() if objective is None else objective
        """It is read unless there are `objectives`."""
        self.objectives = _named("objectives", objectives)
        self.constraints = _named("constraints", constraints)
        self.metrics = _named("metrics", metrics)
        if not isinstance(self.objective, Output):
            hint = " Name several in objectives." if isinstance(objective, Mapping | list) else ""
            raise ValueError(f"objective must be an Output, not {show(objective)}.{hint}")
        unlimited = (self.objective, *self.objectives.values(), *self.metrics.values())
        if any(output._has_limits for output in unlimited):
            raise ValueError("Only a constraint takes at_least and at_most, or equals.")
        for name in self.constraints.keys() & self.metrics.keys():
            raise ValueError(
                f"{name!r} is both a constraint and a metric. A constraint is kept as a metric too."
            )

    @property
    def outputs(self) -> dict[str, Output]:
        """Each under the words that messages have for it."""
        named = {f"the objective {name!r}": output for name, output in self.objectives.items()}
        return {
            **(named or {"the objective": self.objective}),
            **{f"the constraint {name!r}": output for name, output in self.constraints.items()},
            **{f"the metric {name!r}": output for name, output in self.metrics.items()},
        }

    @property
    def limits(self) -> dict[str, Limit]:
        return {name: output._limit for name, output in self.constraints.items()}

    def check_objectives(self, study: Objectives) -> None:
        if self.objectives and set(self.objectives) != set(study.names or ()):
            raise ValueError(
                "direction must be a dict with the names of the simulator's objectives, such as "
                f"{dict.fromkeys(self.objectives, 'minimize')}. Pass it to optimize."
            )
        if study.several and not self.objectives:
            raise ValueError(
                "A study with several objectives needs an output for each in objectives."
            )

    def from_numbers(self, numbers: Sequence[float]) -> Outcome:
        """There is one for each of `outputs`."""
        count = len(self.objectives) or 1
        measured = dict(zip(self.constraints | self.metrics, numbers[count:], strict=True))
        return self.outcome(
            dict(zip(self.objectives, numbers, strict=False)) or numbers[0], measured
        )

    def outcome(self, value: Any, measured: Mapping[str, Any]) -> Outcome:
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
