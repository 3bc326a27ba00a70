"""Chooses a parameter's axis from how its range has behaved."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from optuna.distributions import (
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial

from asktell_pso_optuna._axes import Axis, ChoiceAxis, ShareAxis, ValueAxis
from asktell_pso_optuna._host import as_stored
from asktell_pso_optuna._shares import Range

# A range that changed more than once in this many trials is moving, rather than edited.
_RECENT = 12


def choose_axis(name: str, trials: Sequence[FrozenTrial], pinned: bool) -> Axis:
    """`trials` all have the parameter, oldest first. A pinned one keeps its latest value."""
    latest, value = trials[-1].distributions[name], trials[-1].params[name]
    if isinstance(latest, CategoricalDistribution):
        position = int(latest.to_internal_repr(value))
        allowed = range(position, position + 1) if pinned else range(len(latest.choices))
        return ChoiceAxis(as_stored(latest), allowed)
    assert isinstance(latest, Range)
    if pinned:
        return ValueAxis(FloatDistribution(value, value))
    trials = [trial for trial in trials if type(trial.distributions[name]) is type(latest)]
    ranges: list = [trial.distributions[name] for trial in trials]
    if ranges.count(latest) < len(ranges) and _follows_other_parameters(name, trials):
        return ShareAxis()
    recent = ranges[-_RECENT:]
    is_moving = sum(old != new for old, new in pairwise(recent)) > 1
    axis = ValueAxis(_hull(recent), steady=False) if is_moving else ValueAxis(latest)
    try:
        axis.parameter(None)
    except ValueError:  # more steps than a float can count, as for a 64-bit seed
        return ShareAxis()
    return axis


def _hull(ranges: Sequence[Range]) -> Range:
    low, high = min(r.low for r in ranges), max(r.high for r in ranges)
    log = all(r.log for r in ranges)
    if isinstance(ranges[0], IntDistribution):
        return IntDistribution(int(low), int(high), log)
    return FloatDistribution(low, high, log)


def _follows_other_parameters(name: str, trials: Sequence[FrozenTrial]) -> bool:
    """Whether other parameters account for the bounds."""
    ranges: list = [trial.distributions[name] for trial in trials]
    bounds = np.array([(r.low, r.high) for r in ranges], dtype=float)
    if (bounds == bounds[0]).all() or not np.isfinite(bounds).all():
        return False
    numeric = []
    for parent in sorted(trials[-1].params.keys() - {name}):
        if not all(parent in trial.params for trial in trials):
            continue
        values = np.array([internal_value(trial, parent) for trial in trials], dtype=float)
        ordered = isinstance(trials[-1].distributions[parent], Range)
        if _is_function_of(values, bounds, ordered):
            return True
        if ordered and np.isfinite(values).all():
            numeric.append(values)
    return _is_linear_in(numeric, bounds)


def internal_value(trial: FrozenTrial, name: str) -> float:
    """A number as it is, and a choice as its position."""
    return trial.distributions[name].to_internal_repr(trial.params[name])


def _is_function_of(values: np.ndarray, bounds: np.ndarray, ordered: bool) -> bool:
    order = values.argsort()
    changes, ties = np.diff(bounds[order], axis=0), np.diff(values[order]) == 0
    if changes[ties].any():
        return False
    # Values that hardly repeat fit any bounds, so they count only if the bounds move one way.
    monotonic = ((changes >= 0).all(axis=0) | (changes <= 0).all(axis=0)).all()
    return bool(not ordered or monotonic or ties.mean() >= 0.5)


def _is_linear_in(columns: list[np.ndarray], bounds: np.ndarray) -> bool:
    """As for weights that must add up to 1."""
    if not columns or len(bounds) < len(columns) + 3:
        return False
    inputs, outputs = _centred(np.column_stack(columns)), _centred(bounds)
    residuals = outputs - inputs @ np.linalg.lstsq(inputs, outputs, rcond=None)[0]
    return bool((residuals**2).sum() <= 0.01 * (outputs**2).sum())


def _centred(table: np.ndarray) -> np.ndarray:
    table = table / np.maximum(np.abs(table).max(axis=0), np.finfo(float).tiny)
    return table - table.mean(axis=0)
