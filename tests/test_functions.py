import dataclasses
import doctest
import math
import pickle

import numpy as np
import pytest
from scipy.optimize import minimize, rosen
from scipy.stats import ortho_group

from asktell_pso import functions

every_function = pytest.mark.parametrize("name", functions.names())


def sample(function, count):
    low, high = np.transpose(function.bounds(function.dimension or 5))
    return np.random.default_rng(0).uniform(low, high, (count, len(low)))


@pytest.mark.parametrize(
    ("name", "point", "value"),
    [
        ("sphere", [1, -2, 3], 14),
        ("weighted_sphere", [1, -2, 3], 1 + 5 + 14),
        ("k_tablet", [1, 2, 3, 0, 0, 0, 0, 1], 1 + 4 + 300**2 + 100**2),
        ("schwefel_1_2", [1, -2, 3], 1 + 1 + 4),
        ("schwefel_2_21", [1, -4, 3], 4),
        ("schwefel_2_22", [1, -2, 4], 7 + 8),
        ("step", [0.49, 0.5, -0.5, -1.6], 0 + 1 + 0 + 4),
        ("exponential", [1, -1], -1 / math.e),
        ("rosenbrock", [0.3, -2, 1.5], rosen([0.3, -2, 1.5])),
        ("rosenbrock_star", [2, 1, 3], 100 + 4900 + 4),
        ("rastrigin", [0.5, 1], 20.25 + 1),
        ("ackley", [0.5, -0.5], 20 + math.e - 20 * math.exp(-0.1) - 1 / math.e),
        ("griewank", [0, math.pi * math.sqrt(2)], 2 + math.pi**2 / 2000),
        ("schaffer", [32, 0, 1], 32**0.5 * (math.sin(100) ** 2 + 1) + math.sin(50) ** 2 + 1),
        ("levy_montalvo_2", [0.5, 0.25], 0.1 * (1 + 0.25 * 1.5 + 0.5625 * 2)),
        ("penalized_2", [-1] * 30, 12),
        ("penalized_2", [7, -6], 0.1 * (36 + 49) + 1600 + 100),
        ("sinusoidal", [60, 60], -2.5 / 4 - 1 / 4),
        ("aluffi_pentini", [2, 3], 4 - 2 + 0.2 + 4.5),
        ("becker_lago", [-4, 7], 5),
        ("bohachevsky_1", [1, 0.25], 1.125 + 0.3 + 0.4 + 0.7),
        ("bohachevsky_2", [1, 0.25], 1.125),
        ("branin", [0, 0], 56 - 1.25 / math.pi),
        ("three_hump_camel", [2, 3], 8 - 16.8 + 64 / 6 + 6 + 9),
        ("six_hump_camel", [2, 3], 16 - 33.6 + 64 / 3 + 6 - 36 + 324),
        ("goldstein_price", [1.8, 0.2], 84),
        ("goldstein_price", [1.2, 0.8], 840),
        ("shekel_5", [0] * 4, -sum(1 / d for d in (64.1, 4.2, 256.2, 144.4, 116.4))),
    ],
)
def test_known_values(name, point, value):
    assert functions.get(name)(point) == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("aluffi_pentini", -0.352386),
        ("branin", 0.397887),
        ("six_hump_camel", -1.031628),
        ("hartmann_3", -3.862782),
        ("hartmann_6", -3.322368),
        ("shekel_5", -10.1532),
        ("shekel_7", -10.402941),
        ("shekel_10", -10.53641),
    ],
)
def test_minima_agree_with_the_literature(name, published):
    assert functions.get(name).minimum == pytest.approx(published, abs=1e-6)


@every_function
def test_the_minimum_is_reached_in_the_box_and_never_beaten(name):
    function = functions.get(name)
    points = sample(function, 2000)
    n = points.shape[1]
    low, high = np.transpose(function.bounds(n))
    best = function.minimizer(n)
    assert ((low <= best) & (best <= high)).all()
    assert function(best) == pytest.approx(function.minimum, abs=1e-11)
    for start in (best, points[function(points).argmin()]):
        assert minimize(function, start, bounds=function.bounds(n)).fun > function.minimum - 1e-12


@every_function
def test_rows_give_the_values_of_single_points(name):
    function = functions.get(name)
    points = sample(function, 7)
    singles = [function(point) for point in points]
    assert {type(value) for value in singles} == {float}
    np.testing.assert_allclose(function(points), singles, rtol=1e-12)
    assert function(points[:0]).shape == (0,)


@every_function
def test_pickles_under_its_own_name(name):
    function = functions.get(name).shifted(0.1)
    copy = pickle.loads(pickle.dumps(function))
    assert copy.name == name
    np.testing.assert_array_equal(copy(sample(copy, 3)), function(sample(function, 3)))


@pytest.mark.parametrize("name", ["rastrigin", "ackley", "griewank"])
def test_reaches_exactly_zero(name):
    assert functions.get(name)(np.zeros(30)) == 0


def test_shifts_and_rotations_compose_in_order():
    first, second = ortho_group.rvs(3, size=2, random_state=0)
    offset, x = np.array([[1, -2, 0.5], [0.3, 0.2, -1]])
    moved = functions.rosenbrock.shifted(2).rotated(first).shifted(offset).rotated(second)
    assert moved(x) == pytest.approx(rosen(first @ (second @ x - offset) - 2))
    assert moved(moved.minimizer()) == pytest.approx(0, abs=1e-20)
    assert moved.bounds() == functions.rosenbrock.bounds(3)


def test_cannot_be_changed():
    offset = np.ones(2)
    moved = functions.sphere.shifted(offset)
    offset[:] = moved.minimizer()[:] = 9
    assert moved([1, 1]) == functions.sphere([0, 0, 0]) == 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        moved.minimum = 1


def test_bounds_may_differ_by_axis():
    assert functions.branin.bounds() == [(-5, 10), (0, 15)]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: functions.get("spere"), "unknown function 'spere'.*sphere"),
        (lambda: functions.get("names"), "unknown function"),
        (lambda: functions.sphere(1.0), "vector"),
        (lambda: functions.sphere([]), "1 or more"),
        (lambda: functions.rosenbrock([1]), "2 or more"),
        (lambda: functions.branin([1, 2, 3]), "2 variables, got 3"),
        (lambda: functions.sphere.bounds(), "n must be given"),
        (lambda: functions.sphere.shifted([1, 2])([1]), "2 variables, got 1"),
        (lambda: functions.sphere.shifted(math.nan), "finite"),
        (lambda: functions.sphere.rotated([[1, 0]]), "square"),
        (lambda: functions.sphere.rotated([[1, 1], [0, 1]]), "orthogonal"),
    ],
)
def test_bad_input_names_the_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_the_documented_examples():
    outcome = doctest.testmod(functions)
    assert outcome.attempted
    assert not outcome.failed
