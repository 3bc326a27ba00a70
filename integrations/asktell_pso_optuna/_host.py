"""All that relies on Optuna's private names or differs between its versions."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Sequence
from typing import Any

from optuna import Study
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import FrozenTrial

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


def constraints_of(trial: FrozenTrial, expected: bool) -> Sequence[float] | None:
    """The trial's constraint values, or None if its feasibility is unknown.

    Optuna 4 does not count a trial as feasible if it lacks `expected` constraints; Optuna 5 does.
    """
    attrs = trial.system_attrs
    if _CONSTRAINTS_KEY in attrs and attrs[_CONSTRAINTS_KEY] is None:
        return None
    if _HAS_NAMED_CONSTRAINTS:
        return [value for _, value in sorted(trial.constraints.items())] if attrs else ()
    return attrs.get(_CONSTRAINTS_KEY, None if expected else ())


def store_constraints(study: Study, trial: FrozenTrial, function: ConstraintsFunc) -> None:
    """Keep the constraints where Optuna's samplers do, or None there if `function` fails."""
    stored = None
    try:
        given = function(trial)
        try:
            values = [float(value) for value in given]
        except (TypeError, ValueError):
            raise ValueError(
                f"constraints_func must return a sequence of numbers, not {given!r}."
            ) from None
        if any(map(math.isnan, values)):
            raise ValueError(f"constraints_func returned NaN for trial {trial.number}.")
        stored = values
    finally:
        study._storage.set_trial_system_attr(trial._trial_id, _CONSTRAINTS_KEY, stored)
