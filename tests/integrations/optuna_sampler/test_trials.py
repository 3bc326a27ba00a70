"""What the swarm learns from each kind of trial."""

import math
import time

import numpy as np
import optuna
import pytest
from optuna.trial import TrialState

from tests.integrations.optuna_sampler.helpers import (
    SQUARE,
    add_result,
    bowl,
    late_median,
    miss,
    new_study,
    points_of,
    told_points,
    watched_study,
)

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")


def ranking(search):
    """The first coordinates of the points told, best first."""
    order = np.argsort([score for _, score in search.told], kind="stable")
    return [search.told[index][0][0] for index in order]


def test_enqueued_and_added_trials_are_credited_where_they_ran(storage):
    study, runs = watched_study(storage=storage)
    study.optimize(bowl, n_trials=3)
    study.enqueue_trial({"x": 0.25, "y": 0.5})
    study.enqueue_trial({"y": -0.125})
    add_result(study, 0.75, 0.75, 9.0)
    study.optimize(bowl, n_trials=4)
    assert study.trials[3].params == {"x": 0.25, "y": 0.5}
    assert study.trials[4].params["y"] == -0.125
    [search] = runs
    told = {tuple(point): score.imag for point, score in search.told}
    assert told == {tuple(trial.params.values()): trial.value for trial in study.trials[:-1]}


def test_an_enqueued_value_out_of_range_is_not_credited_to_the_bound():
    study, runs = watched_study()
    study.optimize(bowl, n_trials=3)
    study.enqueue_trial({"x": 7.0})
    with pytest.warns(UserWarning, match="out of range"):
        study.optimize(bowl, n_trials=4)
    assert told_points(runs[-1]) == points_of(study.trials[:3] + study.trials[4:-1])
    assert len(runs[-1].context.pending()) == 1


@pytest.mark.parametrize("free_trials", [0, 40])
def test_a_partial_fixed_sampler_leaves_the_rest_to_be_optimized(free_trials):
    def objective(trial):
        y = trial.suggest_float("y", -1, 1)
        kind = trial.suggest_categorical("kind", ["a", "b"])
        return y**2 + miss(trial, kind, 0.0) + miss(trial, "x", -y)

    study = new_study()
    study.optimize(objective, n_trials=free_trials)
    study.sampler = optuna.samplers.PartialFixedSampler({"y": 0.7, "kind": "b"}, study.sampler)
    study.optimize(objective, n_trials=160)
    assert {(t.params["y"], t.params["kind"]) for t in study.trials[free_trials:]} == {(0.7, "b")}
    assert late_median(study) < 0.7**2 + 0.01


def test_results_told_late_and_out_of_order_reach_their_own_points():
    study, runs = watched_study()
    trials = [study.ask(SQUARE) for _ in range(25)]
    for trial in reversed(trials):
        study.tell(trial, trial.params["x"])
    study.ask(SQUARE)
    assert len(runs[-1].told) == 25
    assert all(point[0] == score.imag for point, score in runs[-1].told)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_pruned_trial_ranks_where_it_would_have_ended(sign):
    study, runs = watched_study(direction="minimize" if sign > 0 else "maximize")

    def add(x, level, steps):
        curve = {1000 * step: sign * (level + 8 / 2**step) for step in range(steps)}
        if steps == 4:
            add_result(study, x, 0, curve[3000], intermediate_values=curve)
        else:
            add_result(study, x, 0, None, state=TrialState.PRUNED, intermediate_values=curve)

    add(0.6, 0, steps=0)
    add(0.4, 8, steps=3)
    add(0.2, 2, steps=1)
    for x, level in [(0.1, 0), (0.3, 5), (0.5, 20)]:
        add(x, level, steps=4)
    study.ask(SQUARE)
    assert ranking(runs[-1]) == [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]


def test_pruned_trials_alone_lead_the_swarm_to_where_trials_complete():
    def objective(trial):
        trial.report(value := bowl(trial), step=0)
        if value > 1e-3:
            raise optuna.TrialPruned
        return value

    study = new_study()
    study.optimize(objective, n_trials=200)
    assert len(study.get_trials(states=[TrialState.COMPLETE])) > 10  # chance gives 0.2


def test_one_swarm_learns_from_all_of_hyperbands_brackets():
    def objective(trial):
        value = bowl(trial)
        for step in range(9):
            trial.report(value + 1 / (1 + step), step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    study, runs = watched_study(pruner=optuna.pruners.HyperbandPruner(1, 9), study_name="brackets")
    study.optimize(objective, n_trials=40)
    assert study.get_trials(states=[TrialState.PRUNED])
    [search] = runs
    assert told_points(search) == points_of(study.trials[:-1])


@pytest.mark.filterwarnings("ignore:The value nan")
def test_failures_and_infinities_do_not_stall_the_search():
    def objective(trial):
        if trial.number % 20 == 0:
            raise RuntimeError("before any parameter")
        x = miss(trial, "x", 0.3)
        if trial.number % 20 == 1:
            raise RuntimeError("between parameters")
        value = x + miss(trial, "y", -0.6)
        return {2: math.nan, 3: math.inf, 4: -math.inf}.get(trial.number % 20, value)

    study, runs = watched_study()
    study.optimize(objective, n_trials=240, catch=(RuntimeError,))
    assert late_median(study, 15) < 0.01
    assert len(runs[-1].context.pending()) == 1


def test_a_completed_trial_without_parameters_changes_nothing():
    study, runs = watched_study()
    study.optimize(bowl, n_trials=5)
    study.optimize(lambda _: -1.0, n_trials=1)
    study.optimize(bowl, n_trials=5)
    [search] = runs
    assert told_points(search) == points_of(study.trials[:5] + study.trials[6:-1])


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore:Heartbeat of storage")
def test_a_stale_trial_frees_its_particle_and_its_retry_is_learned(tmp_path):
    storage = optuna.storages.RDBStorage(
        f"sqlite:///{tmp_path / 'study.db'}",
        heartbeat_interval=1,
        grace_period=1,
        failed_trial_callback=optuna.storages.RetryFailedTrialCallback(),
    )
    study, runs = watched_study(storage=storage)
    study.optimize(bowl, n_trials=2)
    stale = study.ask(SQUARE)
    storage.record_heartbeat(stale._trial_id)
    time.sleep(2.1)
    study.optimize(bowl, n_trials=2)
    failed, retry = study.trials[2:4]
    assert (failed.state, retry.params) == (TrialState.FAIL, stale.params)
    assert [score.imag for _, score in runs[-1].told[2:]] == [math.inf, retry.value]
    assert len(runs[-1].context.pending()) == 1


def assert_gathered_at_the_constraint(study):
    assert study.best_params["x"] <= 0
    assert np.median([abs(trial.params["x"]) for trial in study.trials[-20:]]) < 0.1


def test_constraints_func_steers_the_swarm():
    study, _ = watched_study(constraints_func=lambda trial: [trial.params["x"]])
    study.optimize(bowl, n_trials=200)
    assert_gathered_at_the_constraint(study)


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="it came with Optuna 5")
def test_set_constraint_steers_the_swarm():
    def objective(trial):
        trial.set_constraint("left", trial.suggest_float("x", -1, 1))
        return bowl(trial)

    study = new_study()
    study.optimize(objective, n_trials=200)
    assert_gathered_at_the_constraint(study)


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="it came with Optuna 5")
def test_each_constraint_keeps_its_own_column():
    study, runs = watched_study()
    for constraints in [{"b": 1.0, "a": -2.0}, {"a": 3.0, "b": -4.0}, {"b": -5.0}]:
        add_result(study, constraints["b"] / 10, 0, 0.0, constraints=constraints)
    study.ask(SQUARE)
    assert runs[-1].excesses[:2] == [[-2, 1], [3, -4]]
    assert runs[-1].excesses[2][1] == -5
    assert ranking(runs[-1]) == [-0.5, 0.1, -0.4]


def test_constraints_are_stored_as_plain_numbers_and_nothing_else_is(storage):
    study, _ = watched_study(storage=storage, constraints_func=lambda _: [np.ones(1), np.int8(-2)])
    study.optimize(bowl, n_trials=3)
    assert [trial.system_attrs for trial in study.trials] == [{"constraints": [1.0, -2.0]}] * 3


@pytest.mark.parametrize("bad", [[math.nan], 1.0, ["high"], {0: 1.0}])
def test_a_trial_with_bad_constraints_keeps_its_value_but_does_not_lead(bad):
    study, runs = watched_study(constraints_func=lambda trial: [1.0] if trial.number else bad)
    with pytest.raises(ValueError, match="constraints_func"):
        study.tell(study.ask(SQUARE), -5.0)
    study.optimize(bowl, n_trials=2)
    assert study.trials[0].value == -5.0
    assert ranking(runs[-1])[-1] == study.trials[0].params["x"]


def test_a_trial_without_constraints_is_as_feasible_as_optuna_finds_it():
    study, runs = watched_study(constraints_func=lambda _: [0.0])
    add_result(study, 0.1, 0, 5.0, system_attrs={"constraints": [0.0]})
    add_result(study, 0.2, 0, 1.0)
    add_result(study, 0.3, 0, 0.0, system_attrs={"constraints": [1.0]})
    study.ask(SQUARE)
    assert ranking(runs[-1])[0] == study.best_params["x"]
