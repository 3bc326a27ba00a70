"""Options, variants, distributions and refusals."""

import copy
import gc
import math
import pickle
import weakref

import numpy as np
import optuna
import pytest
from optuna.distributions import BaseDistribution
from optuna.trial import TrialState

import asktell_pso as pso
from asktell_pso_optuna import PSOSampler
from tests.integrations.optuna_sampler.helpers import (
    QUICK,
    assert_no_repeats,
    bowl,
    late_median,
    miss,
    new_study,
    points_of,
)


def mixed(trial):
    rate = trial.suggest_float("rate", 1e-5, 0.1, log=True)
    dropout = trial.suggest_float("dropout", 0.1, 0.9, step=0.1)
    width = trial.suggest_int("width", 1, 1000, log=True)
    depth = trial.suggest_int("depth", 1, 10, step=3)
    kind = trial.suggest_categorical("kind", [None, "a", 2.5, math.nan])
    trial.suggest_float("fixed", 2, 2)
    extra = miss(trial, "extra", 0.5) if kind == "a" else 0
    return -math.log10(rate) - 1 + abs(dropout - 0.3) + math.log(width) + abs(depth - 7) + extra


@pytest.mark.parametrize("name", pso.variants.names())
def test_every_variant_runs_and_resumes_a_mixed_space(name):
    variant = pso.variants.get(name, size=6)
    study = optuna.create_study()
    for _ in range(2):
        study.sampler = PSOSampler(variant, seed=1, budget=50)
        study.optimize(mixed, n_trials=30)  # past the budget: the host decides when to stop
    assert [trial.state for trial in study.trials] == [TrialState.COMPLETE] * 60
    assert_no_repeats(study)


@pytest.mark.parametrize(
    "name", [n for n in pso.variants.names() if pso.variants.get(n).needs_budget]
)
def test_a_variant_that_needs_a_budget_says_so_at_once(name):
    with pytest.raises(ValueError, match="needs a budget"):
        PSOSampler(name)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"variant": "psoo"}, "variant"),
        ({"seed": -1}, "seed"),
        ({"seed": "0"}, "seed"),
        ({"budget": 0}, "budget"),
        ({"noisy": "yes"}, "noisy"),
        ({"constraints_func": [0.0]}, "constraints_func"),
    ],
)
def test_bad_options_are_refused_at_once(options, cause):
    with pytest.raises(ValueError, match=cause):
        PSOSampler(**options)


class Unheard(BaseDistribution):
    def to_internal_repr(self, value):
        return value

    def single(self):
        return False

    def _contains(self, value):
        return True


def test_spaces_that_cannot_be_searched_are_named():
    study = new_study()
    with pytest.raises(ValueError, match=r"'x'.*finite"):
        study.ask().suggest_float("x", 0, math.inf)
    with pytest.raises(ValueError, match=r"'y'.*Unheard"):
        study.sampler.sample_independent(study, study.trials[0], "y", Unheard())


def test_every_kind_of_value_comes_from_the_swarm(storage, monkeypatch):
    study = new_study(storage=storage)
    study.enqueue_trial({"kind": "a"})
    study.optimize(mixed, n_trials=1)
    # Optuna silently turns to this method when a value is off the grid or out of bounds.
    monkeypatch.setattr(study.sampler, "sample_independent", lambda *call: pytest.fail(call[2]))
    study.optimize(mixed, n_trials=30)
    for trial in study.trials:
        kinds = [type(trial.params[name]) for name in ("rate", "dropout", "width", "depth")]
        assert kinds == [float, float, int, int]


def test_a_log_range_is_searched_by_its_logarithm():
    study = new_study()
    study.optimize(lambda t: abs(math.log10(t.suggest_float("x", 1e-9, 1, log=True)) + 7), 150)
    assert late_median(study) < 0.2


def test_integers_too_wide_for_floats_are_searched():
    study = new_study()
    study.optimize(lambda t: abs(t.suggest_int("n", 0, 2**63 - 1) / 2**63 - 0.3), n_trials=150)
    assert late_median(study) < 0.02


def test_the_default_beats_random_search_in_few_trials():
    def best(sampler):
        study = optuna.create_study(sampler=sampler)
        study.optimize(bowl, n_trials=60)
        return study.best_value

    samplers = PSOSampler, optuna.samplers.RandomSampler
    ours, random = (np.median([best(kind(seed=seed)) for seed in range(3)]) for kind in samplers)
    assert ours < random


def test_a_small_grid_is_covered_before_any_repeat_also_across_samplers():
    study = optuna.create_study()
    for _ in range(9):
        study.sampler = PSOSampler(seed=0)
        study.optimize(lambda t: sum(t.suggest_categorical(n, [0, 1, 2]) for n in "abc"), 3)
    assert_no_repeats(study)
    study.optimize(lambda t: sum(t.suggest_categorical(n, [0, 1, 2]) for n in "abc"), 5)
    assert len(study.trials) == 32


def test_an_optimum_in_a_corner_is_not_run_again_and_again():
    study = new_study(pso.variants.get(QUICK, wall="absorb"))
    study.optimize(lambda t: miss(t, "x", 2) + miss(t, "y", 2), n_trials=150)
    assert study.best_value == 2
    assert_no_repeats(study)


@pytest.mark.parametrize(
    "objective",
    [
        lambda t: sum(abs(t.suggest_float(name, 0, 10, step=0.1) - 0.3) for name in "xyz"),
        lambda t: sum(t.suggest_categorical(name, range(8)) for name in "abcdefgh"),
    ],
)
def test_a_grid_too_large_to_enumerate_is_not_repeated_after_a_restart(objective):
    study = optuna.create_study()
    for _ in range(3):
        study.sampler = PSOSampler(QUICK, seed=0)
        study.optimize(objective, n_trials=150)
    assert len(set(map(tuple, np.round(points_of(study.trials), 6)))) == 450


def test_a_seed_fixes_the_trials_and_global_state_is_left_alone():
    def run(seed):
        study = new_study("auto", seed)
        study.optimize(bowl, n_trials=15)
        return points_of(study.trials)

    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    assert run(3) == run(np.int64(3)) != run(4)
    assert run(np.random.default_rng(0)) == run(np.random.default_rng(0))
    assert run(None) != run(None)
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


def test_one_sampler_keeps_two_studies_of_one_name_apart():
    sampler = PSOSampler(QUICK, seed=0)
    low, high = (
        optuna.create_study(sampler=sampler, study_name="same", direction=direction)
        for direction in ("minimize", "maximize")
    )
    for _ in range(150):
        low.optimize(bowl, n_trials=1)
        high.optimize(lambda t: -miss(t, "x", -0.5) - miss(t, "z", 0.5), n_trials=1)
    assert late_median(low) < 0.01
    assert late_median(high) > -0.01


def test_a_sampler_does_not_keep_a_study_alive():
    study = new_study()
    study.optimize(bowl, n_trials=3)
    sampler, reference = study.sampler, weakref.ref(study)
    del study
    gc.collect()
    assert reference() is None
    assert isinstance(sampler, PSOSampler)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda study: pickle.loads(pickle.dumps(study))])
def test_a_copied_study_carries_on(clone):
    study = new_study()
    study.optimize(bowl, n_trials=30)
    study = clone(study)
    study.optimize(bowl, n_trials=130)
    assert late_median(study) < 0.01
    assert_no_repeats(study)
