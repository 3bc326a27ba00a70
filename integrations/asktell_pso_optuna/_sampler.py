"""The sampler: Optuna's hooks, passed on to a follower for each study."""

from __future__ import annotations

import copy
import os
from collections.abc import Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.trial import FrozenTrial, TrialState

import asktell_pso as pso
from asktell_pso.hosting import Refusals
from asktell_pso_optuna._follower import Follower
from asktell_pso_optuna._host import ConstraintsFunc, store_constraints, whole_study
from asktell_pso_optuna._settings import checked_settings


class Recommendation(NamedTuple):
    """The trial that is believed best, with its expected value and that value's standard error."""

    trial: FrozenTrial
    estimate: float | None
    error: float | None


@Refusals(
    "PSOSampler",
    requirements="Optuna shows the space only as trials run. Let one range depend on another "
    "parameter, or state a constraint.",
    redoing="Optuna never takes a result back. Use study.enqueue_trial to run a point once more.",
)
class PSOSampler(BaseSampler):
    """An Optuna sampler that searches with a particle swarm, for one objective or several.

    The study is its only state: a new sampler on an existing study carries on from the trials.

    Args:
        variant: A name from `asktell_pso.variants.names()`, or a configuration.
        seed: With the same seed, a study that is run one trial at a time gets the same trials.
        budget: How many trials the study will have in all, earlier ones included. It sets the
            clock of the variant's schedules and never stops the study.
        constraints_func: Takes a finished trial and returns numbers that are 0 or below if it is
            feasible. From Optuna 5, `trial.set_constraint` does the same without this.
        noisy: Whether one point can give different values. Points may then be repeated, and
            `recommend` names the trial that is believed best.
    """

    def __init__(
        self,
        variant: str | pso.variants.Variant = "auto",
        *,
        seed: int | np.random.Generator | None = None,
        budget: int | None = None,
        constraints_func: ConstraintsFunc | None = None,
        noisy: bool = False,
    ) -> None:
        self._settings = checked_settings(variant, seed, budget, constraints_func, noisy)
        self._forget_studies()

    def recommend(self, study: Study) -> Recommendation:
        """The trial that is believed best. Under noise, `study.best_trial` is only the luckiest."""
        if len(study.directions) > 1:
            raise ValueError("Several objectives have no single best. Use study.best_trials.")
        found = self._follower(study).best(study)
        if found is None:
            raise ValueError("The study has no completed trial in its present space.")
        trial, result = found
        return Recommendation(copy.deepcopy(trial), result.estimate, result.error)

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        """Refuse a study that these options cannot serve, before its objective runs."""
        try:
            self._follower(study).begin(trial.number)
        except ValueError:
            # Optuna would leave the trial running for ever after an error from this hook.
            whole_study(study).tell(trial.number, state=TrialState.FAIL)
            raise

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        """The parameters that the trials reveal, conditional ones included."""
        return self._follower(study).search_space(whole_study(study), trial.number)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        """The swarm's next point, less the parameters whose range varies."""
        return self._follower(study).relative_values(whole_study(study), trial.number, search_space)

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """The swarm's value, fitted to this range; for a new parameter, a space-filling one."""
        return self._follower(study).value(trial.number, param_name, param_distribution)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        """Store the values of `constraints_func` with the trial."""
        function = self._settings.constraints_func
        if function is not None and state in (TrialState.COMPLETE, TrialState.PRUNED):
            store_constraints(study, trial, function)

    def reseed_rng(self) -> None:
        """Do nothing: threads share one swarm, and each process seeds its own by trial number."""

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_followers"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._forget_studies()

    def _forget_studies(self) -> None:
        self._followers: WeakKeyDictionary[Study, Follower] = WeakKeyDictionary()
        self._process = os.getpid()

    def _follower(self, study: Study) -> Follower:
        if self._process != os.getpid():  # a forked swarm would repeat its parent's points
            self._forget_studies()
        study = whole_study(study)
        if study not in self._followers:
            directions = [direction.name.lower() for direction in study.directions]
            self._followers.setdefault(study, Follower(self._settings, directions))
        return self._followers[study]
