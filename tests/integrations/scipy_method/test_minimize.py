import numpy as np
import pandas as pd
import pytest
from scipy import optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, OptimizeWarning

import asktell_pso as pso
from asktell_pso_scipy import minimize_pso

SMALL_SWARM = pso.variants.get("pso", size=10)


class Sphere:
    def __init__(self, centre=(0.5, -0.8)):
        self.centre, self.seen = np.array(centre), []

    def __call__(self, x):
        self.seen.append(x.copy())
        return float(np.sum((x - self.centre) ** 2))


def run(fun, x0=(0, 0), *, options=None, **arguments):
    options = {"variant": SMALL_SWARM, "seed": 0, "maxfev": 400} | (options or {})
    return optimize.minimize(fun, x0, method=minimize_pso, options=options, **arguments)


@pytest.mark.parametrize("variant", pso.variants.names())
def test_every_variant_starts_at_x0_and_returns_its_best(variant):
    sphere = Sphere((1, 40))
    options = {"variant": variant, "maxfev": 200}
    result = run(sphere, [1.5, 2], bounds=[(0, 2), (None, None)], options=options)
    seen = np.array(sphere.seen)
    values = np.sum((seen - sphere.centre) ** 2, axis=1)
    assert seen[0] == pytest.approx([1.5, 2])
    assert result.nfev == len(seen) == 200
    assert (result.fun, result.x.tolist()) == (values.min(), seen[values.argmin()].tolist())
    assert 0 <= seen[:, 0].min() <= seen[:, 0].max() <= 2
    assert result.x[1] > 8  # past the first box
    assert result.success


@pytest.mark.parametrize("variant", ["auto", SMALL_SWARM], ids=["auto", "pso"])
@pytest.mark.parametrize("centre", [(0.5, -0.8), (30, -20), (-1e6, 3e5)])
def test_unbounded_optima_are_found_near_and_far(variant, centre):
    result = run(Sphere(centre), options={"variant": variant, "maxfev": 300})
    assert np.linalg.norm(result.x - centre) < 0.05 * np.linalg.norm(centre)


def test_an_objective_without_a_minimum_gets_finite_points():
    result = run(lambda x: x[0] - x[1])
    assert np.isfinite(result.x).all()
    assert result.fun < -1e50


@pytest.mark.parametrize(
    "bounds",
    [
        [(1, None), (1, np.inf)],
        [(np.ones(1), None), (1, np.array([9]))],
        Bounds(1, np.inf),
        Bounds([1, 1], 9),
        [(1, 1e20), (1, 1)],
    ],
)
def test_forms_of_bounds(bounds):
    sphere = Sphere()
    assert run(sphere, [2, 1], bounds=bounds).x == pytest.approx([1, 1], abs=0.02)
    assert np.min(sphere.seen) >= 1


@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "ineq", "fun": lambda x, least: x.sum() - least, "args": (2,)},
        [LinearConstraint([[1, 1]], lb=2), {"type": "ineq", "fun": lambda x: 9 - x}],
        NonlinearConstraint(np.sum, 2, 5),
    ],
)
def test_forms_of_constraints(constraints):
    result = run(Sphere((0, 0)), constraints=constraints)
    assert result.x.sum() >= 2
    assert result.fun < 2.2
    assert (result.success, result.maxcv) == (True, 0)


def test_keep_feasible_points_are_the_only_ones_evaluated():
    sphere = Sphere((-50, 50))
    run(sphere, [2, 2], constraints=LinearConstraint([[1, 1]], lb=2, keep_feasible=True))
    assert np.sum(sphere.seen, axis=1).min() >= 2


def test_keep_feasible_applies_to_its_own_component():
    sphere = Sphere((-5, -5))
    result = run(sphere, [2, 2], constraints=LinearConstraint(np.eye(2), 1, 9, [True, False]))
    assert np.min(sphere.seen, axis=0)[0] >= 1 > np.min(sphere.seen, axis=0)[1]
    assert result.success


EQUALITIES = {
    "dict": {"type": "eq", "fun": lambda x, total: x.sum() - total, "args": (2,)},
    "linear": LinearConstraint([[1, 1]], 2, 2, keep_feasible=True),
    "nonlinear": NonlinearConstraint(np.sum, 2, 2),
    "one component": NonlinearConstraint(lambda x: [x[0], x.sum()], [-9, 2], [np.inf, 2]),
}


@pytest.mark.parametrize("equality", EQUALITIES.values(), ids=EQUALITIES)
def test_equalities_hold_within_catol(equality):
    result = run(Sphere((0, 0)), constraints=equality, options={"catol": 0.05})
    assert result.success
    assert 0 < result.maxcv == pytest.approx(abs(result.x.sum() - 2))
    assert result.maxcv <= 0.05
    assert result.fun < 2.2


def test_a_constraint_with_more_limits_than_values_is_refused():
    with pytest.raises(ValueError, match="gave 1 numbers, but has 2 limits"):
        run(Sphere(), constraints=NonlinearConstraint(np.sum, [0, 1], [2, 3]))


def test_failures_are_reported():
    unmet = run(Sphere(), constraints={"type": "ineq", "fun": lambda x: -1})
    assert (unmet.success, unmet.status, unmet.maxcv) == (False, 2, 1)
    assert run(lambda x: np.nan).status == 3
    assert run(lambda x: np.nan if x[0] < 1 else x @ x).x[0] >= 1


def test_args_array_results_gradients_and_objectives_that_change_x():
    def fun(x, centre):
        x -= centre
        return np.array([x @ x]), 2 * x

    assert run(fun, args=(1.5,), jac=True).x == pytest.approx([1.5, 1.5], abs=0.05)


def test_both_forms_of_callback():
    points, values = [], []

    def stop_at_third(intermediate_result):
        values.append(intermediate_result.fun)
        if len(values) == 3:
            raise StopIteration

    result = run(Sphere(), callback=points.append)
    assert len(points) == result.nit == 40
    assert points[-1].tolist() == result.x.tolist()
    result = run(Sphere(), callback=stop_at_third)
    assert (result.nfev, result.fun, result.status) == (30, values[-1], 99)


def test_limits_and_tol():
    assert run(Sphere(), options={"maxiter": 3}).nfev == 30
    assert run(Sphere(), options={"maxiter": 50, "maxfev": None}).nfev == 500
    assert run(Sphere([1]), [0], options={"maxfev": None}).nfev == 200
    converged = run(Sphere(), tol=0.1)
    assert converged.success
    assert converged.nfev < 400
    assert run(Sphere(), tol=1e-30).status == 1


def test_seed_and_scale():
    first, second = Sphere(), Sphere()
    for sphere in (first, second):
        run(sphere, options={"scale": [1e-3, 1], "maxfev": 10})
    assert np.array_equal(first.seen, second.seen)
    assert (np.abs(first.seen).max(axis=0) <= [3e-3, 3]).all()


def test_warnings():
    with pytest.warns(OptimizeWarning, match="Unknown solver options: xatol"):
        run(Sphere(), options={"xatol": 1, "maxfev": 1})
    with pytest.warns(OptimizeWarning, match="outside the bounds"):
        assert run(Sphere(), bounds=Bounds(1, 2), options={"maxfev": 1}).x.tolist() == [1, 1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": [(0, 1)] * 3}, "each of the 2 entries"),
        ({"bounds": [(0, 1), (2, 1)]}, r"bounds\[1\]"),
        ({"constraints": LinearConstraint([[1, 1]], 2, 1)}, "hold no value"),
        ({"constraints": NonlinearConstraint(np.sin, [0, 0], [1, 1, 1])}, "of one length"),
        ({"options": {"catol": 0}}, "catol"),
        ({"constraints": [np.sum]}, "A constraint must be"),
        ({"x0": [np.nan, 0]}, "x0 must be finite"),
        ({"options": {"maxfev": 0}}, "maxfev"),
        ({"options": {"scale": 0}}, "scale"),
        ({"options": {"variant": "psoo"}}, "Unknown variant"),
    ],
)
def test_bad_problems_are_refused_before_any_evaluation(arguments, message):
    sphere = Sphere()
    with pytest.raises(ValueError, match=message):
        run(sphere, **arguments)
    assert not sphere.seen


@pytest.mark.parametrize("shaped", [list, np.atleast_2d, np.float32, np.ma.array, pd.Series])
def test_one_number_in_any_shape(shaped):
    assert run(lambda x: shaped([2]), options={"maxfev": 1}).fun == 2


def test_what_is_no_number_is_never_read_as_one():
    assert run(lambda x: np.ma.masked, options={"maxfev": 1}).status == 3
    with pytest.raises(ValueError, match="fun's result must be a number"):
        run(lambda x: np.complex128(1 + 2j))


def test_under_noise_the_result_has_an_estimate():
    noise, sphere = np.random.default_rng(0), Sphere()
    options = {"noisy": True, "maxfev": 150}
    result = run(lambda x: sphere(x) + noise.normal(), bounds=Bounds(-3, 3), options=options)
    assert abs(result.estimate - sphere(result.x)) < 3 * result.error < 2


def test_several_objectives_are_refused():
    with pytest.raises(ValueError, match="Several objectives are not supported"):
        run(lambda x: x)
