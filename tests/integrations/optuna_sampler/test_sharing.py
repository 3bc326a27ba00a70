"""The study is the only state: resuming, threads and processes."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import optuna
import pytest
from optuna.trial import TrialState

import asktell_pso as pso
from asktell_pso_optuna import PSOSampler
from tests.integrations.optuna_sampler.helpers import (
    SQUARE,
    assert_no_repeats,
    bowl,
    cone,
    new_study,
    open_storage,
    points_of,
    told_points,
    watched_study,
)


def values_of_a_resumed_study(storage, objective):
    """30 trials, then 30 more from a new sampler with the same seed. None may repeat."""
    for _ in range(2):
        study = new_study("auto", 137, storage=storage, study_name="resumed")
        study.optimize(objective, n_trials=30)
    assert_no_repeats(study)
    return [trial.value for trial in study.trials]


def test_a_resumed_study_with_the_same_seed_repeats_nothing_and_carries_on(storage):
    values = values_of_a_resumed_study(storage, cone)
    assert np.median(values[30:35]) < 1.2
    assert min(values[30:]) < min(values[:30])


def test_a_resumed_study_that_has_converged_first_looks_near_its_best(storage):
    values = values_of_a_resumed_study(storage, bowl)
    # Five points drawn from nothing come this close once in 250 times.
    assert min(values[30:35]) < 1e-3


def test_a_study_begun_with_tpe_is_learned_and_counts_toward_the_budget(storage):
    options = {"storage": storage, "study_name": "begun"}
    optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0), **options).optimize(bowl, 15)
    study, runs = watched_study(budget=60, **options)
    study.ask(SQUARE)
    [search] = runs
    assert told_points(search) == points_of(study.trials[:15])
    assert search.context.progress == 0.25
    assert search.swarm.gbest.tolist() == list(study.best_params.values())


@pytest.mark.parametrize(
    ("variant", "objective", "limit"), [("auto", cone, 0.3), ("pso", bowl, 0.01)]
)
def test_a_new_sampler_for_each_trial_converges(variant, objective, limit):
    study = optuna.create_study()
    for _ in range(100):
        study.sampler = PSOSampler(pso.variants.get(variant, size=8), seed=0)
        study.optimize(objective, n_trials=1)
    assert np.quantile([trial.value for trial in study.trials[-40:]], 0.25) < limit
    assert_no_repeats(study)


def test_workers_with_one_seed_draw_different_points(storage):
    studies = [new_study("auto", storage=storage, study_name="shared") for _ in range(3)]
    for _ in range(11):
        trials = [study.ask() for study in studies]
        values = [bowl(trial) for trial in trials]
        for study, trial, value in zip(studies, trials, values, strict=True):
            study.tell(trial, value)
    assert len(studies[0].trials) == 33
    assert_no_repeats(studies[0])


def slope(trial):
    """Its best point is a corner, which every worker's model finds."""
    return trial.suggest_float("x", -1, 1) + trial.suggest_float("y", 0.01, 1, log=True)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("objective", [bowl, slope])
def test_workers_that_choose_at_the_same_moment_draw_different_points(objective, caplog):
    storage = optuna.storages.InMemoryStorage()
    studies = [new_study("auto", storage=storage, study_name="shared") for _ in range(4)]
    studies[0].optimize(objective, n_trials=1)
    for _ in range(8):
        trials = [study.ask() for study in studies]
        for trial in trials:
            assert trial.relative_params  # chosen, but not yet stored for the others to see
        for study, trial in zip(studies, trials, strict=True):
            study.tell(trial, objective(trial))
    assert_no_repeats(studies[0])
    assert "The same point" not in caplog.text  # as when a moved point is learned as the corner


def test_running_trials_of_other_workers_are_pending_points(storage):
    options = {"storage": storage, "study_name": "shared"}
    other = new_study(**options)
    elsewhere = [other.ask(SQUARE) for _ in range(3)]
    study, runs = watched_study(**options)
    study.ask(SQUARE)
    [search] = runs
    assert sorted(map(tuple, search.context.pending().tolist())) == sorted(points_of(study.trials))
    other.tell(elsewhere[1], 1.0)
    study.ask(SQUARE)
    assert told_points(search) == points_of(elsewhere[1:2])
    assert len(search.context.pending()) == 4


def test_a_trial_that_appears_late_in_the_list_is_learned():
    class Lagging(optuna.storages.InMemoryStorage):
        """As a cached database can be, when threads and processes create trials at once."""

        hidden = 3

        def get_all_trials(self, *args, **options):
            return [t for t in super().get_all_trials(*args, **options) if t.number != self.hidden]

    storage = Lagging()
    options = {"storage": storage, "study_name": "shared"}
    new_study(**options).optimize(bowl, n_trials=5)
    study, runs = watched_study(**options)
    study.optimize(bowl, n_trials=2)
    storage.hidden = None
    study.ask(SQUARE)
    assert sorted(told_points(runs[-1])) == sorted(points_of(study.trials[:-1]))


def test_first_trials_that_see_no_space_form_a_latin_hypercube():
    study = new_study()
    trials = [study.ask() for _ in range(16)]
    assert not any(trial.relative_params for trial in trials)
    points = np.array([[trial.suggest_float(name, 0, 16) for name in "xy"] for trial in trials])
    assert (np.sort(points.astype(int), axis=0) == np.arange(16)[:, None]).all()
    assert abs(np.corrcoef(points.T)[0, 1]) < 0.9


def test_threads_share_one_swarm():
    def slow(trial):
        value = bowl(trial)
        time.sleep(0.002)
        return value

    study, runs = watched_study()
    study.optimize(slow, n_trials=250, n_jobs=4)
    study.ask(SQUARE)
    assert len(runs) <= 2  # the first may have seen only x
    assert sorted(told_points(runs[-1])) == sorted(points_of(study.trials[:-1]))
    assert_no_repeats(study)


def run_workers(path, count, n_trials):
    command = [
        sys.executable,
        "-m",
        "tests.integrations.optuna_sampler.worker",
        path,
        str(n_trials),
    ]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    root = Path(__file__).parents[3]
    workers = [subprocess.Popen(command, cwd=root, **pipes) for _ in range(count)]
    for worker in workers:
        worker.stdout.readline()
    for worker in workers:
        worker.stdin.close()
    for worker in workers:
        with worker:
            assert worker.wait(timeout=300) == 0


@pytest.mark.parametrize("file", ["study.db", "study.log"])
def test_processes_with_one_seed_share_a_study(file, tmp_path):
    study = new_study(storage=open_storage(tmp_path / file), study_name="shared")
    run_workers(tmp_path / file, count=3, n_trials=25)
    run_workers(tmp_path / file, count=1, n_trials=1)
    assert [trial.state for trial in study.trials] == [TrialState.COMPLETE] * 76
    assert_no_repeats(study)
    assert study.best_value < 0.5


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_does_not_replay_its_parents_swarm(tmp_path):
    study = new_study("pso", storage=open_storage(tmp_path / "study.log"))
    study.optimize(bowl, n_trials=3)
    if (child := os.fork()) == 0:
        try:
            study.optimize(bowl, n_trials=5)
        finally:
            os._exit(0)
    os.waitpid(child, 0)
    study.optimize(bowl, n_trials=5)
    points = np.array(points_of(study.trials))
    assert len(points) == 13
    assert np.abs(points[3:8, None] - points[8:]).sum(axis=2).min() > 0.03
