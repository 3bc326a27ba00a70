"""A study of ours as a study of Optuna's."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any

import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.storages import BaseStorage
from optuna.trial import FrozenTrial, TrialState

import asktell_pso as pso
from asktell_pso_optuna._host import constraint_attrs
from asktell_pso_optuna._sampler import PSOSampler

_STATES = {
    "completed": TrialState.COMPLETE,
    "failed": TrialState.FAIL,
    "stopped": TrialState.PRUNED,
}


def to_study(
    opt: pso.Optimizer | pso.RunResult,
    storage: str | BaseStorage | None = None,
    *,
    study_name: str | None = None,
) -> optuna.Study:
    """A copy of the results as a new Optuna study, for Optuna's plots and its dashboard.

    Args:
        opt: An optimizer, or what `minimize` returned. Its pending points are left out.
        storage: Where Optuna is to keep the study, as for `optuna.create_study`.
        study_name: A name that the storage does not hold yet; by default Optuna makes one up.

    Example:
        >>> result = pso.minimize(lambda x: x @ x, [(-1, 1)] * 2, budget=5, progress=False)
        >>> to_study(result).best_value == result.value
        True
    """
    optimizer = opt.optimizer if isinstance(opt, pso.RunResult) else opt
    if not isinstance(optimizer, pso.Optimizer):
        raise ValueError(
            f"to_study takes an Optimizer or a RunResult, not {opt!r}. "
            "Optimizer.load(path) reads a study file."
        )
    results = sorted(optimizer.history, key=lambda result: result.id)
    space, direction = optimizer.space, optimizer.direction
    named = space if isinstance(space, dict) else {f"x{i}": p for i, p in enumerate(space)}
    parameters = {
        name: _Parameter(parameter, [r.params[name] for r in results if name in r.params])
        for name, parameter in named.items()
    }
    any_outside = any(result.outside for result in results)
    trials = [_trial(r, parameters, list(optimizer.constraints), any_outside) for r in results]
    directions = list(direction.values()) if isinstance(direction, dict) else direction
    listed: Any = [directions] if isinstance(directions, str) else directions
    study = optuna.create_study(
        storage=storage,
        study_name=study_name,
        directions=listed,
        sampler=PSOSampler(),
    )
    if isinstance(direction, dict):
        with warnings.catch_warnings(
            action="ignore", category=optuna.exceptions.ExperimentalWarning
        ):
            study.set_metric_names(list(direction))
    study.add_trials(trials)
    return study


class _Parameter:
    """A parameter as Optuna can store it, wide enough for results from before a change."""

    def __init__(self, parameter: Any, values: list[Any]) -> None:
        self._labels: dict[str, Any] | None = None
        self.distribution: BaseDistribution
        if isinstance(parameter, pso.Categorical) or not all(map(_is_number, values)):
            choices = {repr(c): c for c in [*getattr(parameter, "choices", ()), *values]}
            self._labels = {text: c if _is_plain(c) else text for text, c in choices.items()}
            if len(set(self._labels.values())) < len(choices):  # to Optuna, 1 is 1.0 and True
                self._labels = {text: text for text in choices}
            self.distribution = CategoricalDistribution(list(self._labels.values()))
        else:
            self.distribution = _range(parameter, values)

    def value(self, given: Any) -> Any:
        return given if self._labels is None else self._labels[repr(given)]


def _range(parameter: pso.Float | pso.Int, values: list[float]) -> BaseDistribution:
    low, high = min([parameter.low, *values]), max([parameter.high, *values])
    log = parameter.log and low > 0
    step = None if log else parameter.step  # Optuna has no steps on a log scale
    if step is not None:
        first, last, stride = (Decimal(repr(number)) for number in (low, high, step))
        if all(abs(math.remainder((value - low) / step, 1)) < 1e-9 for value in values):
            top = float(last - (last - first) % stride)
            step, high = (step, top) if max(values, default=top) <= top else (None, high)
        else:
            step = None
    if isinstance(parameter, pso.Int) and all(isinstance(value, int) for value in values):
        return IntDistribution(int(low), int(high), log, int(step or 1))
    return FloatDistribution(low, high, log, step)


def _trial(
    result: pso.Result, parameters: Mapping[str, _Parameter], limits: list[str], any_outside: bool
) -> FrozenTrial:
    state = TrialState.FAIL if result.redone else _STATES[result.status]
    names = limits or map(str, range(len(result.constraints or ())))
    constraints = dict(zip(names, result.constraints or (), strict=False))
    if any_outside:  # only as a constraint can Optuna keep a value that must never be the best
        constraints["outside the space"] = float(result.outside)
    facts = {"id": result.id, "reason": "it was redone" if result.redone else result.reason}
    params = {name: value for name, value in result.params.items() if name in parameters}
    trial = optuna.create_trial(
        state=state,
        values=result.values if state == TrialState.COMPLETE else None,
        params={name: parameters[name].value(value) for name, value in params.items()},
        distributions={name: parameters[name].distribution for name in params},
        intermediate_values=dict(result.curve),
        user_attrs=result.metrics
        | result.measured
        | {f"asktell_pso:{name}": fact for name, fact in facts.items() if fact is not None},
        system_attrs=constraint_attrs(constraints),
    )
    trial.datetime_start = datetime.fromtimestamp(result.started_at or result.asked_at)
    trial.datetime_complete = datetime.fromtimestamp(result.finished_at)
    return trial


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)


def _is_plain(choice: Any) -> bool:
    return choice is None or isinstance(choice, int | float | str)
