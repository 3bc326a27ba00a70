"""All that relies on Optuna's private names or differs between its versions."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from optuna import Study
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import FrozenTrial

import asktell_pso as pso

ConstraintsFunc = Callable[[FrozenTrial], Sequence[float]]

_CONSTRAINTS_KEY = "constraints"
_HAS_NAMED_CONSTRAINTS = hasattr(FrozenTrial, "constraints")  # from Optuna 5


def whole_study(study: Study) -> Study:
    """The study itself, where `HyperbandPruner` passes a view of one bracket."""
    return getattr(study, "_study", study)


def stored_choice(choice: Any) -> Any:
    """A choice as it comes back from a storage, which keeps it as JSON."""
    if isinstance(choice, tuple | list):
        return [stored_choice(item) for item in choice]
    if isinstance(choice, dict):
        return {str(key): stored_choice(item) for key, item in choice.items()}
    return choice


def as_stored(distribution: CategoricalDistribution) -> CategoricalDistribution:
    stored = copy.copy(distribution)  # the constructor would repeat its warning about tuples
    stored.choices = tuple(map(stored_choice, distribution.choices))
    return stored


def survives_storage(distribution: BaseDistribution) -> bool:
    """Whether Optuna is sure to find the stored distribution equal to the objective's own."""
    choices = getattr(distribution, "choices", ())
    return not any(isinstance(choice, tuple | list | dict) for choice in choices)


def constraints_of(trial: FrozenTrial, expected: bool) -> dict[str, float] | None:
    """The trial's constraint values by name, or None if its feasibility is unknown.

    Optuna 4 does not count a trial as feasible if it lacks `expected` constraints; Optuna 5 does.
    """
    attrs = trial.system_attrs
    if attrs.get(_CONSTRAINTS_KEY, None if expected and not _HAS_NAMED_CONSTRAINTS else ()) is None:
        return None
    if _HAS_NAMED_CONSTRAINTS:
        return trial.constraints if attrs else {}
    return {str(index): value for index, value in enumerate(attrs.get(_CONSTRAINTS_KEY, ()))}


def constraint_attrs(constraints: dict[str, float]) -> dict[str, Any]:
    """The system attributes that hold these constraints. Optuna 4 cannot keep their names."""
    if _HAS_NAMED_CONSTRAINTS and not all(name.isdigit() for name in constraints):
        return {f"{_CONSTRAINTS_KEY}:{name}": value for name, value in constraints.items()}
    return {_CONSTRAINTS_KEY: list(constraints.values())} if constraints else {}


def store_constraints(study: Study, trial: FrozenTrial, function: ConstraintsFunc) -> None:
    """Keep the constraints where Optuna's samplers do, or None there if `function` fails."""
    stored = None
    try:
        given = function(trial)
        if isinstance(given, Mapping | str) or not isinstance(given, Iterable):
            raise ValueError(f"constraints_func must return a sequence of numbers, not {given!r}.")
        values = pso.read_numbers("Each result of constraints_func", given)
        if any(map(math.isnan, values)):
            raise ValueError(f"constraints_func returned NaN for trial {trial.number}.")
        stored = values
    finally:
        study._storage.set_trial_system_attr(trial._trial_id, _CONSTRAINTS_KEY, stored)
