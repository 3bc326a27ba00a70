"""What a finished trial tells the swarm.

The core ranks by constraint violation before value. Trials without a final, feasible value are
given violations in tiers, so they steer the swarm but never lead a trial that has one.
"""

from __future__ import annotations

import math
import sys
from typing import NamedTuple

from optuna.trial import FrozenTrial, TrialState

from asktell_pso_optuna._host import constraints_of

# Constraints up to this size pass unchanged, since bending them slows the approach to their edge.
_LINEAR_UP_TO = 1e4
_UNKNOWN_FEASIBILITY = 800 * _LINEAR_UP_TO  # above any compressed float
_PRUNED = 1000 * _LINEAR_UP_TO


class Score(NamedTuple):
    """Lower is better, field by field."""

    violation: float
    loss: float
    slack: float = 0.0
    """How far a feasible trial is from its nearest constraint, as a number below 0."""


FAILURE = Score(math.inf, math.inf)


def score_of(trial: FrozenTrial, sign: float, constrained: bool) -> Score:
    """`sign` is -1 when maximizing; `constrained` says that every trial should have constraints."""
    if trial.state == TrialState.PRUNED:
        return _pruned_score(trial, sign)
    value = trial.value if trial.state == TrialState.COMPLETE else None
    if value is None or not math.isfinite(value):
        return FAILURE
    constraints = constraints_of(trial, constrained)
    if not constraints:
        return Score(_UNKNOWN_FEASIBILITY if constraints is None else 0.0, sign * value)
    excess = sum(max(constraint, 0.0) for constraint in constraints)
    if math.isnan(excess):
        return Score(_UNKNOWN_FEASIBILITY, sign * value)
    return Score(_compressed(excess), sign * value, -_compressed(-max(constraints)))


def _compressed(size: float) -> float:
    if size <= _LINEAR_UP_TO:
        return max(size, 0.0)
    return _LINEAR_UP_TO * (1 + math.log(min(size, sys.float_info.max) / _LINEAR_UP_TO))


def _pruned_score(trial: FrozenTrial, sign: float) -> Score:
    """Reports of different steps do not compare, so the trial that got further is the better."""
    step = trial.last_step
    if step is None or not math.isfinite(value := trial.intermediate_values[step]):
        return FAILURE
    return Score(_PRUNED * (1 + 1 / (1 + max(step, 0))), sign * value)
