"""The models, against values that are known by other means."""

import numpy as np
import pytest
from scipy import special, stats

from asktell_pso._models import acquisition
from asktell_pso._models.cma import CmaDistribution
from asktell_pso._models.gaussian_process import GaussianProcess, Matern, Noise, Posterior, Priors
from asktell_pso._models.quadratic import Bowl

RNG = np.random.default_rng


def matern(first, second, lengths):
    r = np.sqrt(5) * np.linalg.norm((first[:, None] - second) / lengths, axis=2)
    return (1 + r + r**2 / 3) * np.exp(-r)


@pytest.mark.parametrize(("rough", "nu"), [(True, 1.5), (False, 2.5)])
def test_the_kernel_and_its_slope_match_the_bessel_form(rough, nu):
    def bessel_form(squares):
        r = np.sqrt(2 * nu * squares)
        return 2 ** (1 - nu) / special.gamma(nu) * r**nu * special.kv(nu, r)

    points = RNG(0).uniform(-1, 1, (6, 3))
    squares = ((points[1:] - points[0]) ** 2).sum(axis=1)
    kernel, falls = Matern(rough).with_derivative(points)
    np.testing.assert_allclose(kernel[0, 1:], bessel_form(squares))
    np.testing.assert_allclose(Matern(rough).between(points, points), kernel)
    slopes = (bessel_form(squares - 1e-6) - bessel_form(squares + 1e-6)) / 1e-6
    np.testing.assert_allclose(falls[0, 1:], slopes, rtol=1e-6)


def sample():
    inputs = RNG(0).uniform(-1, 1, (25, 2))
    return inputs, np.sin(3 * inputs[:, 0]) + 0.1 * inputs[:, 1]


def test_expected_improvement_matches_the_textbook_formulas():
    inputs, heights = sample()
    model, queries = (
        GaussianProcess(np.arange(2), Priors(nugget=1e-2)),
        RNG(1).uniform(-1, 1, (50, 2)),
    )
    prior = (heights.mean() + heights.max()) / 2
    kernel = matern(inputs, inputs, Priors().length_scale) + model.nugget * np.eye(25)
    cross, weights = (
        matern(queries, inputs, Priors().length_scale),
        np.linalg.solve(kernel, heights - prior),
    )
    explained = (cross * np.linalg.solve(kernel, cross.T).T).sum(axis=1)
    deviation = np.sqrt((1 - explained) * (weights @ (heights - prior)) / 25)
    z = (heights.min() - prior - cross @ weights) / deviation
    expected = deviation * (z * stats.norm.cdf(z) + stats.norm.pdf(z))

    prediction = Posterior(model, inputs, heights).predict(queries)
    found = acquisition.log_expected_improvement(
        prediction.mean, prediction.deviation, heights.min()
    )
    assert np.count_nonzero(z > -6) >= 10
    np.testing.assert_allclose(found[z > -6], np.log(expected[z > -6]), rtol=1e-6)


def test_a_result_with_much_noise_of_its_own_is_as_good_as_left_out():
    inputs, heights = sample()
    heights[0] -= 1
    model, noise = GaussianProcess(np.arange(2), Priors()), Noise(1e4 * (np.arange(25) == 0))

    def at_first(rows, noise=None):
        posterior = Posterior(model, inputs[rows], heights[rows], noise)
        return posterior.predict(inputs[:1]).mean[0]

    assert at_first(slice(None), noise) == pytest.approx(at_first(slice(1, None)), abs=0.01)
    assert at_first(slice(None)) < at_first(slice(1, None)) - 0.1


def test_the_process_learns_which_parameter_matters():
    model = GaussianProcess(np.arange(2), Priors())
    model.refit(*sample(), steps=30)
    assert model.logs[1] - model.logs[0] > np.log(3)


def test_the_quadratic_recovers_a_bowl_and_its_least_point():
    hessian, least = np.array([[4.0, 1, 0], [1, 2, 0.5], [0, 0.5, 1]]), np.array([0.1, -0.2, 0.3])
    offsets = RNG(0).uniform(-1, 1, (40, 3))
    values = 7 + np.einsum("ij,jk,ik->i", offsets - least, hessian, offsets - least)
    model = Bowl(3)
    for _ in range(20):
        gradient = model.fit(offsets, values)
    np.testing.assert_allclose(model.hessian * 4 / model.hessian[0, 0], hessian, atol=1e-4)
    np.testing.assert_allclose(np.linalg.solve(model.hessian, -gradient), least, atol=1e-4)
    assert model.is_smooth


def test_the_gaussian_learns_the_inverse_of_the_hessian():
    rng, curvatures = RNG(0), np.array([1.0, 100.0, 10_000.0])
    gaussian = CmaDistribution(np.full(3, 0.5), 0.2)
    for _ in range(120):
        points = gaussian.sample(rng, 12)
        gaussian.adapt(points[np.argsort(points**2 @ curvatures)])
    assert np.abs(gaussian.centre).max() < 1e-6
    balance = gaussian.shape.diagonal() * curvatures
    assert balance.max() / balance.min() < 5
