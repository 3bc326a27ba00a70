"""Conditional parameters, ranges that vary, and objectives that are edited. Each minimum is 0."""

import math

import pytest

import asktell_pso as pso
from asktell_pso_optuna import PSOSampler
from asktell_pso_optuna._axes import ShareAxis
from asktell_pso_optuna._layout import infer_layout
from tests.integrations.optuna_sampler.helpers import (
    QUICK,
    add_result,
    assert_no_repeats,
    bowl,
    late_median,
    miss,
    new_study,
    watched_study,
)


def branches(trial):
    model = trial.suggest_categorical("model", ["svm", "tree", "linear"])
    if model != "svm":
        return miss(trial, model, 0.6)
    kernel = trial.suggest_categorical("kernel", ["rbf", "poly"])
    return miss(trial, "degree", -0.6) if kernel == "poly" else miss(trial, "gamma", 0.6)


def layers(trial):
    count = trial.suggest_int("layers", 1, 3)
    return sum(miss(trial, f"units{layer}", 0.6) for layer in range(count))


def two_parents(trial):
    both = [trial.suggest_categorical(name, [False, True]) for name in "ab"]
    return miss(trial, "x", 0.6) if all(both) else 0.5


def continuous_parent(trial):
    x = trial.suggest_float("x", -1, 1)
    return (x - 0.5) ** 2 + (miss(trial, "y", 0.6) if x > 0 else 1)


def no_parent(trial):
    return miss(trial, "x", 0.6) + (miss(trial, "y", 0.6) if trial.number % 5 else 3)


def range_around_a_parameter(trial):
    x = trial.suggest_float("x", -1, 1)
    return (x - 0.5) ** 2 + (100 * (trial.suggest_float("y", x, x + 0.01) - x) - 0.9) ** 2


def range_for_each_choice(trial):
    low = trial.suggest_categorical("low", [1e-6, 1.0])
    return (math.log10(trial.suggest_float("rate", low, 100 * low, log=True) / low) - 1.7) ** 2


def weights(trial):
    first = trial.suggest_float("first", 0, 1)
    second = trial.suggest_float("second", 0, 1 - first)
    third = trial.suggest_float("third", 0, max(0, 1 - first - second))
    return 4 * ((first - 0.2) ** 2 + (second - 0.3) ** 2 + (third - 0.4) ** 2)


def narrowing_integers(trial):
    first = trial.suggest_int("first", 1, 200)
    return ((first - 120) / 100) ** 2 + ((trial.suggest_int("second", 1, first) - 30) / 100) ** 2


def cycling_range(trial):
    return miss(trial, "x", 0.6, -1 - trial.number % 3, 1 + trial.number % 2) + miss(trial, "y", 0)


def growing_range(trial):
    return miss(trial, "x", 1.1, -1, 1 + trial.number / 100) + miss(trial, "y", 0.6)


def shrinking_range(trial):
    return miss(trial, "x", 0.6, -1 + trial.number / 300, 1) + miss(trial, "y", 0.6)


@pytest.mark.parametrize(
    "objective",
    [
        branches,
        layers,
        two_parents,
        continuous_parent,
        no_parent,
        range_around_a_parameter,
        range_for_each_choice,
        weights,
        narrowing_integers,
        cycling_range,
        growing_range,
        shrinking_range,
    ],
)
def test_it_is_optimized_with_few_rebuilds(objective):
    study, runs = watched_study()
    study.optimize(objective, n_trials=300)
    assert late_median(study) < 0.02
    assert len(runs) <= 20


def layout_after(objective, n_trials, **study_options):
    study = new_study(pso.variants.get("pso", size=n_trials), **study_options)
    study.optimize(objective, n_trials=n_trials)
    return infer_layout(study.trials, pinned=())


@pytest.mark.parametrize(
    ("objective", "conditions"),
    [
        (layers, {"units1": {"layers": [2, 3]}, "units2": {"layers": [3]}}),
        (two_parents, {"x": {"a": [1], "b": [1]}}),
        (continuous_parent, {}),
    ],
)
def test_conditions_are_inferred(objective, conditions):
    assert layout_after(objective, 60).conditions == conditions


def test_nested_conditions_are_inferred_on_every_storage(storage):
    assert layout_after(branches, 40, storage=storage).conditions == {
        "kernel": {"model": [0]},
        "gamma": {"kernel": [0]},
        "degree": {"kernel": [1]},
        "tree": {"model": [1]},
        "linear": {"model": [2]},
    }


@pytest.mark.parametrize(
    ("objective", "dependent"),
    [
        (weights, {"second", "third"}),
        (range_for_each_choice, {"rate"}),
        (narrowing_integers, {"second"}),
        (lambda t: miss(t, "y", 0) + cycling_range(t), set()),
        (lambda t: miss(t, "y", 0) + growing_range(t), set()),
    ],
)
def test_only_ranges_that_follow_parameters_are_searched_by_share(objective, dependent):
    axes = layout_after(objective, 40).axes
    assert {name for name, axis in axes.items() if isinstance(axis, ShareAxis)} == dependent


EDITS = {
    "added": lambda t: bowl(t) + miss(t, "z", 0.7),
    "removed": lambda t: miss(t, "x", -0.7),
    "widened": lambda t: miss(t, "x", 2, -3, 3) + miss(t, "y", -0.6),
    "narrowed": lambda t: miss(t, "x", -0.7, -1, 0) + miss(t, "y", -0.6),
    "moved": lambda t: miss(t, "x", 5.3, 4, 6) + miss(t, "y", -0.6),
}


@pytest.mark.parametrize("restarted", [False, True])
@pytest.mark.parametrize("edit", ["added", "removed", "narrowed", "moved"])
def test_old_values_that_cannot_be_matched_do_not_trap_the_swarm(edit, restarted):
    def earlier(trial):
        return miss(trial, "x", -0.7) + miss(trial, "y", -0.6) - 10 * (trial.params["x"] > 0)

    study = new_study()
    study.optimize(earlier, n_trials=60)
    if restarted:
        study.sampler = PSOSampler(QUICK, seed=0)
    study.optimize(EDITS[edit], n_trials=220)
    assert late_median(study) < 0.02
    assert_no_repeats(study)


@pytest.mark.parametrize("sampler_per_trial", [False, True])
@pytest.mark.parametrize("edit", ["added", "moved"])
def test_the_best_old_trials_are_tried_once_in_the_new_space(edit, sampler_per_trial):
    study = new_study()
    study.optimize(lambda t: bowl(t) - 10, n_trials=150)
    for _ in range(12):
        if sampler_per_trial:
            study.sampler = PSOSampler(QUICK, seed=0)
        study.optimize(EDITS[edit], n_trials=1)
    misses = [abs(trial.params["y"] + 0.6) for trial in study.trials[151:]]
    assert max(misses[:5]) < 0.05 < max(misses[5:])


def test_the_remark_on_noise_does_not_recur_when_the_swarm_is_rebuilt():
    study, runs = watched_study()
    add_result(study, 0.5, 0.5, 1.0)
    add_result(study, 0.5, 0.5, 2.0)
    with pytest.warns(UserWarning, match="set noisy=True") as caught:  # noqa: PT031
        study.optimize(bowl, n_trials=2)
        study.optimize(EDITS["widened"], n_trials=2)
    assert (len(runs), len(caught)) == (2, 1)


def test_a_widened_range_keeps_every_result_and_is_searched():
    study, runs = watched_study()
    study.optimize(lambda t: miss(t, "x", 2) + miss(t, "y", -0.6), n_trials=60)
    study.optimize(EDITS["widened"], n_trials=200)
    assert [len(search.told) for search in runs] == [60, 259]
    assert late_median(study) < 0.02
