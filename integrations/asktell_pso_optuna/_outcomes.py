"""What a finished trial observed, in the core's terms."""

from __future__ import annotations

import math

from optuna.trial import FrozenTrial, TrialState

import asktell_pso as pso
from asktell_pso.hosting import Known
from asktell_pso_optuna._host import constraints_of

# Optuna knows no last step. The core needs only a bound on the steps, and counts them from 1.
MAX_STEP = 2**53


class Outcomes:
    """Gives each of a study's constraints one position, whichever trials set it."""

    def __init__(self, directions: list[str], constrained: bool) -> None:
        self._signs = [-1 if direction == "maximize" else 1 for direction in directions]
        self._constrained = constrained
        self._names: dict[str, None] = {}

    def of(self, trial: FrozenTrial) -> float | list[float] | pso.Outcome:
        """A bare number where that says it all, which the core reads much faster."""
        if trial.state != TrialState.COMPLETE:
            return math.nan
        values, constraints = trial.values, self.constraints(trial)
        value = values if len(values) > 1 else values[0]
        return pso.Outcome(value, constraints) if constraints else value

    def constraints(self, trial: FrozenTrial) -> list[float] | None:
        """One that the trial did not set is met, as in Optuna, but by no known margin."""
        told = constraints_of(trial, self._constrained)
        if told is None:
            return [math.inf] * max(1, len(self._names))
        self._names |= dict.fromkeys(sorted(told))
        return [told.get(name, -math.inf) for name in self._names] if told else None

    def known(self, trial: FrozenTrial) -> Known:
        """A completed trial, only to be ranked. Its constraints need not be the present ones."""
        told = constraints_of(trial, self._constrained)
        losses = [sign * value for sign, value in zip(self._signs, trial.values, strict=True)]
        return Known(trial.params, losses, [math.inf] if told is None else list(told.values()))


def curve_of(trial: FrozenTrial) -> tuple[list[int], list[float]]:
    """The steps and the values that the trial reported."""
    steps = sorted(step for step in trial.intermediate_values if 0 <= step < MAX_STEP)
    return [step + 1 for step in steps], [trial.intermediate_values[step] for step in steps]
