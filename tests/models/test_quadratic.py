"""The models behind the SQP phase, against cases worked by hand."""

import numpy as np
import pytest

from asktell_pso._models import sqp
from asktell_pso._models.quadratic import Quadratics, fit_plane, fit_quadratics

NO_WALLS = sqp.Walls(np.empty((0, 2)), np.empty(0))


def planes(*rows):
    """Linear functions in the plane, each as its value and its gradient."""
    table = np.array(rows, dtype=float)
    return Quadratics(table[:, 0], table[:, 1:], np.zeros((len(table), 2, 2)))


def test_quadratics_are_recovered_from_enough_results():
    rng = np.random.default_rng(0)
    halves = rng.normal(size=(2, 3, 3))
    true = Quadratics(
        np.array([1.0, -2.0]), rng.normal(size=(2, 3)), halves + halves.swapaxes(1, 2)
    )
    offsets = rng.normal(size=(14, 3))
    fitted = fit_quadratics(true.values, offsets, true.at_each(offsets))
    assert fitted.gradients == pytest.approx(true.gradients, abs=1e-6)
    assert fitted.hessians == pytest.approx(true.hessians, abs=1e-6)


def test_too_few_results_give_the_least_slope_that_fits():
    fitted = fit_quadratics(np.zeros(1), np.array([[1.0, 1.0]]), np.array([[4.0]]))
    assert fitted.gradients[0] == pytest.approx([2, 2])
    assert fitted.hessians == pytest.approx(np.zeros((1, 2, 2)), abs=1e-8)


def test_a_function_that_is_not_quadratic_is_fitted_to_the_nearest_results():
    offsets = np.random.default_rng(0).normal(size=(20, 2)) * np.geomspace(1e-3, 1, 20)[:, None]
    fitted = fit_quadratics(np.ones(1), offsets, np.exp(offsets @ [[3.0], [-1.0]]))
    assert fitted.gradients[0] == pytest.approx([3, -1], abs=1e-3)


def test_a_plane_lies_midway_between_a_yes_and_a_no():
    offsets, sides = np.array([[0.0], [-1.0], [0.5], [2.0]]), np.array([-1.0, -1.0, 1.0, 1.0])
    value, gradient, miss = fit_plane(offsets, sides, sides, ridge=1e-4)
    assert (value, gradient[0], miss) == pytest.approx((-1, 4, 0), abs=1e-5)


def test_a_step_ends_where_two_edges_meet_and_gives_their_prices():
    loss, limits = planes([0, -2, -1]), planes([-0.3, 1, 0], [-0.5, 1, 1], [-0.9, 0, 1])
    step = sqp.tangent_step(loss, limits, NO_WALLS, np.zeros(2))
    assert step == pytest.approx([0.3, 0.2])
    assert sqp.multipliers(loss, limits, NO_WALLS, step) == pytest.approx([1, 1, 0], abs=1e-6)


def test_a_distant_edge_is_approached_with_room_left_for_the_loss():
    limits = planes([5, -1, 0])
    normal = sqp.normal_step(limits, NO_WALLS)
    assert normal == pytest.approx([0.8, 0], abs=1e-6)
    step = sqp.tangent_step(planes([0, 0, 1]), limits, NO_WALLS, normal)
    assert step == pytest.approx([0.8, -0.6], abs=1e-4)


def test_the_two_sides_of_an_equality_are_never_tightened_shut():
    limits = planes([0.2, 1, 0], [-0.21, -1, 0], [-1, 0, 1])
    assert sqp.tightened(limits, 0.1).values == pytest.approx([0.204, -0.206, -0.9])
