"""Studies with several objectives, and with noise."""

import moocore
import numpy as np
import optuna
import pytest

from asktell_pso_optuna import PSOSampler
from tests.integrations.optuna_sampler.helpers import (
    QUICK,
    add_result,
    assert_no_repeats,
    bowl,
    miss,
    new_study,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*constraints_func:FutureWarning")

BOTH = ["minimize", "maximize"]


def two_bowls(trial):
    """The front is the line from x = -0.5 to x = 0.5 on which the others are 0.3."""
    rest = sum(miss(trial, name, 0.3) for name in "yzw")
    return miss(trial, "x", -0.5) + rest, -miss(trial, "x", 0.5) - rest


def share_of_the_true_volume(trials):
    losses = np.array([trial.values for trial in trials]) * [1, -1]
    return moocore.hypervolume(losses, ref=[1, 1]) / (5 / 6)


def test_a_new_study_finds_the_front():
    study = new_study("auto", directions=BOTH)
    study.optimize(two_bowls, n_trials=60)
    assert share_of_the_true_volume(study.best_trials) > 0.85  # random search reaches about 0.6
    assert_no_repeats(study)
    with pytest.raises(ValueError, match="best_trials"):
        study.sampler.recommend(study)


def test_it_joins_a_stored_nsga2_study_and_keeps_its_constraints(tmp_path):
    def left(trial):
        return [trial.params["x"]]

    stored = {"storage": f"sqlite:///{tmp_path / 'study.db'}", "study_name": "joined"}
    nsga2 = optuna.samplers.NSGAIISampler(population_size=10, seed=0, constraints_func=left)
    optuna.create_study(sampler=nsga2, directions=BOTH, **stored).optimize(two_bowls, 20)
    study = optuna.load_study(sampler=PSOSampler(seed=0, constraints_func=left), **stored)
    study.optimize(two_bowls, n_trials=35)
    assert sum(trial.number >= 20 for trial in study.best_trials) >= 5
    assert np.mean([trial.params["x"] < 0.02 for trial in study.trials[-20:]]) >= 0.75


def test_the_ends_of_the_front_are_tried_again_after_an_edit():
    study = new_study(directions=BOTH)
    study.optimize(two_bowls, n_trials=30)
    ends = (
        min(study.trials, key=lambda t: t.values[0]),
        max(study.trials, key=lambda t: t.values[1]),
    )
    study.optimize(lambda t: np.add(two_bowls(t), 0 * miss(t, "new", 0)).tolist(), n_trials=6)
    again = [trial.params["x"] for trial in study.trials[31:]]
    assert all(end.params["x"] in again for end in ends)


def test_a_noisy_study_finds_the_front():
    noise, truths = np.random.default_rng(0), []

    def objective(trial):
        truths.append(two_bowls(trial))
        return noise.normal(truths[-1], 0.03).tolist()

    study = optuna.create_study(sampler=PSOSampler(noisy=True, seed=0), directions=BOTH)
    study.optimize(objective, n_trials=80)
    losses = np.array([truths[trial.number] for trial in study.best_trials]) * [1, -1]
    assert moocore.hypervolume(losses, ref=[1, 1]) > 0.8 * 5 / 6  # random search reaches about 0.6


@pytest.mark.parametrize("sign", [1, -1])
def test_under_noise_the_lucky_trial_is_not_recommended(sign):
    study = optuna.create_study(direction=BOTH[sign < 0])
    noise = np.random.default_rng(0)
    for x, level in [(0.5, 0.0), (-0.5, 3.0)] * 15:
        add_result(study, x, 0, sign * (level + noise.normal()))
    add_result(study, -0.5, 0, sign * -3.0)
    trial, estimate, error = PSOSampler(noisy=True).recommend(study)
    assert (study.best_params["x"], trial.params["x"]) == (-0.5, 0.5)
    assert abs(estimate) < 3 * error < 1.5


def test_without_noise_the_best_trial_is_recommended():
    study = new_study(QUICK)
    with pytest.raises(ValueError, match="no completed trial"):
        study.sampler.recommend(study)
    study.optimize(bowl, n_trials=12)
    assert study.sampler.recommend(study).trial == study.best_trial
