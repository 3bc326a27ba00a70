"""The rules that can end a study before its budget does."""

from __future__ import annotations

from dataclasses import dataclass

from asktell_pso._checks import real_number, whole_number
from asktell_pso._problem.objectives import Objectives
from asktell_pso.swarm import Swarm


@dataclass(frozen=True)
class StoppingRules:
    target: float | None = None
    stall: int | None = None
    max_time: float | None = None
    spread: float | None = None
    max_cost: float | None = None

    def __post_init__(self) -> None:
        checks = {
            "target": real_number,
            "stall": lambda name, value: whole_number(name, value, at_least=1),
            "max_time": lambda name, value: real_number(name, value, above=0),
            "max_cost": lambda name, value: real_number(name, value, above=0),
            "spread": lambda name, value: real_number(name, value, at_least=0),
        }
        for name, check in checks.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, check(name, value))  # type: ignore[operator]

    def check(self, objectives: Objectives) -> None:
        for name in ("target", "spread") if objectives.several else ():
            if getattr(self, name) is not None:
                raise ValueError(
                    f"{name} compares single values, so it cannot be combined with several "
                    "objectives. stall counts the results since the front last changed."
                )


def pbests_within(swarm: Swarm, spread: float) -> bool:
    """Ali & Kaelo's rule: every pbest is feasible, and their values span at most `spread`."""
    scores = swarm.pbest_scores
    if len(scores) < 2 or scores.real.any():
        return False
    return float(scores.imag.max()) - float(scores.imag.min()) <= spread
