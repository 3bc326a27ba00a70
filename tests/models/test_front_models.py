"""The models behind the search for a front, against sampling and known shapes."""

import moocore
import numpy as np
import pytest

from asktell_pso._models.gaussian_process import GaussianProcess, Posterior, Priors
from asktell_pso._models.hypervolume import contributions
from asktell_pso._models.hypervolume_improvement import HypervolumeImprovement
from asktell_pso._models.warping import SHAPES, Warp, likeliest_shape


def improvement(front):
    count, rng = front.shape[1], np.random.default_rng(0)
    return HypervolumeImprovement(front, np.full(count, -9.0), np.full(count, 1.1), rng)


@pytest.mark.parametrize("objectives", [2, 3])
def test_the_expected_improvement_is_the_mean_of_sampled_ones(objectives):
    rng, reference = np.random.default_rng(0), np.full(objectives, 1.1)
    front = rng.dirichlet(np.ones(objectives), 12)
    mean, deviation = np.full(objectives, 0.35), np.linspace(0.1, 0.3, objectives)
    draws = rng.normal(mean, deviation, (4000, objectives))
    volumes = [moocore.hypervolume(np.vstack((front, draw)), ref=reference) for draw in draws]
    gains = np.array(volumes) - moocore.hypervolume(front, ref=reference)
    expected = np.exp(improvement(front).log_expected(mean[None], deviation[None])[0])
    assert expected == pytest.approx(gains.mean(), abs=4 * gains.std() / np.sqrt(len(gains)))


def test_with_many_objectives_a_gap_is_worth_more_than_a_member_or_what_it_dominates():
    front = np.random.default_rng(0).dirichlet(np.ones(6), 30)
    means = np.array([np.full(6, 0.1), front[0], front[0] + 0.2])
    gap, member, behind = improvement(front).log_expected(means, np.full(means.shape, 0.02))
    assert gap > member > behind


def test_contributions_to_a_front_of_two_objectives_are_moocores():
    first = np.random.default_rng(0).random(20)
    front = np.column_stack((first, 1 - np.sqrt(first)))
    inner = (first > first.min()) & (first < first.max())
    expected = moocore.hv_contributions(front, ref=[2, 2])
    assert contributions(front)[inner] == pytest.approx(expected[inner])


def test_close_neighbours_contribute_least_to_a_front_of_three_objectives():
    front = np.array([[1, 0, 0], [0, 1, 0], [0, 0, 1], [0.3, 0.3, 0.4], [0.31, 0.3, 0.39]])
    assert set(contributions(front).argsort()[:2]) == {3, 4}


@pytest.mark.parametrize("power", [0.0, 0.5, 1.0, 2.0])
def test_a_warp_is_undone_by_its_inverse(power):
    warp, values = Warp(least=-3.0, unit=0.5, power=power), np.array([-3.0, -2.9, 0.0, 1e4])
    assert warp.backward(warp.forward(values)) == pytest.approx(values)


def test_a_warped_process_predicts_values_that_span_decades():
    inputs = np.random.default_rng(0).uniform(-1, 1, (60, 2))
    values = np.exp(5 * inputs.sum(axis=1))
    process, known = GaussianProcess(np.arange(2), Priors(pessimism=0.0)), inputs[:50]
    for _ in range(3):
        warp = Warp.of(values[:50], SHAPES[likeliest_shape(process, known, values[:50])])
        process.refit(known, targets := warp.forward(values[:50]), steps=8)
    medians = warp.backward(Posterior(process, known, targets).predict(inputs[50:]).mean)
    assert np.median(np.abs(medians / values[50:] - 1)) < 0.1
