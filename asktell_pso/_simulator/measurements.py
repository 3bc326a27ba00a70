"""All the numbers that are read from one run."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from asktell_pso._checks import show
from asktell_pso._engine.outcomes import Outcome
from asktell_pso._simulator.output import Output

Stamps = dict[str, tuple[int, int]]


class Measurements:
    def __init__(self, objective: Any, constraints: Any, metrics: Any) -> None:
        self.objective = Output() if objective is None else objective
        self.constraints = _named("constraints", constraints)
        self.metrics = _named("metrics", metrics)
        if not isinstance(self.objective, Output):
            raise ValueError(f"objective must be an Output, not {show(objective)}.")
        if any(output._has_limits for output in (self.objective, *self.metrics.values())):
            raise ValueError("Only a constraint takes at_least and at_most.")
        for name in self.constraints.keys() & self.metrics.keys():
            raise ValueError(
                f"{name!r} is both a constraint and a metric. A constraint is kept as a metric too."
            )

    def stamps(self, folder: Path) -> Stamps:
        """The state of the files to read. One that was copied in may hold an old result."""
        outputs = (self.objective, *self.constraints.values(), *self.metrics.values())
        found = {o._file: (folder / o._file).stat() for o in outputs if (folder / o._file).exists()}
        return {file: (status.st_mtime_ns, status.st_size) for file, status in found.items()}

    def read(self, folder: Path, before: Stamps) -> Outcome:
        for file, _ in before.items() & self.stamps(folder).items():
            raise ValueError(f"the command did not write {file}, which is still the copied input")
        value = _read("the objective", self.objective, folder)
        measured = {
            name: _read(f"the {kind} {name!r}", output, folder)
            for kind, outputs in (("constraint", self.constraints), ("metric", self.metrics))
            for name, output in outputs.items()
        }
        return self.outcome(value, measured)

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


def _read(what: str, output: Output, folder: Path) -> float:
    try:
        return output._read(folder)
    except (ValueError, OSError) as error:
        raise ValueError(f"cannot read {what}: {error}") from None
