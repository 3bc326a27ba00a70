"""`auto` under constraints, on problems whose optimum is known by hand."""

import numpy as np
import pytest

import asktell_pso as pso
from tests.studies import through_json

pytestmark = pytest.mark.filterwarnings("error")

BOX = [(-2, 3)] * 3
LOWEST_IN_BALL = -(3**0.5)


def run(objective, space=BOX, *, budget, batch=1, seed=0, **options):
    optimizer = pso.Optimizer(space, budget=budget, seed=seed, **options)
    return go_on(optimizer, objective, batch)


def go_on(optimizer, objective, batch=1, asks=10_000):
    for _ in range(asks):
        if optimizer.done:
            break
        points = optimizer.ask(batch)
        optimizer.tell(points, [objective(point.params) for point in points])
    return optimizer


def vector(params):
    return np.array(list(params.values()), dtype=float)


def in_ball(report=lambda loss, excess: pso.Outcome(loss, constraints=[excess])):
    """The sum of the parameters, inside the unit ball, as `report` tells it."""

    def objective(params):
        x = vector(params)
        return report(x.sum(), x @ x - 1)

    return objective


def corner(params, units=(1, 1)):
    """The lowest y is 1/2, where two discs of radius 1 meet. They cover 0.7% of the box."""
    x, y = params.values()
    discs = np.array([(x - side * 0.75**0.5) ** 2 + (y - 1) ** 2 - 1 for side in (1, -1)])
    return pso.Outcome(y, constraints=discs * units)


def gap(optimizer, optimum):
    assert optimizer.best.feasible
    return optimizer.best.value - optimum


def test_an_optimum_where_two_edges_meet_is_reached_from_an_infeasible_start():
    optimizer = run(corner, BOX[:2], budget=30)
    assert not any(result.feasible for result in optimizer.history[:8])
    assert gap(optimizer, 0.5) == pytest.approx(0, abs=1e-7)


def test_the_units_of_constraints_change_no_point():
    def points(units):
        history = run(lambda params: corner(params, units), BOX[:2], budget=14).history
        return np.array([result.x for result in history])

    assert np.array_equal(points((1, 1)), points((2.0**600, 2.0**-600)))


@pytest.mark.parametrize("batch", [1, None, 20])
def test_an_equality_is_met_and_its_tolerance_used(batch):
    def objective(params):
        x = vector(params)
        return pso.Outcome(x.sum(), constraints={"radius": np.linalg.norm(x)})

    limits = {"radius": pso.Limit(equals=1, tolerance=1e-3)}
    optimizer = run(objective, budget=200, batch=batch, constraints=limits, target=-1.73378)
    assert gap(optimizer, 1.001 * LOWEST_IN_BALL) == pytest.approx(0, abs=3e-6)


def test_a_hundred_constraints_are_modelled_apart():
    angles = 2 * np.pi * (np.arange(100) + 0.5) / 100
    sides = np.column_stack((np.cos(angles), np.sin(angles)))

    def objective(params):
        return pso.Outcome(params["x0"], constraints=sides @ vector(params) - 1)

    optimizer = run(objective, {"x0": (-2, 3), "x1": (-2, 3)}, budget=25)
    assert gap(optimizer, -1 / np.cos(np.pi / 100)) == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize(
    ("report", "tolerance"),
    [
        pytest.param(lambda f, g: pso.Outcome(f, [g, 0, -1]), 1e-6, id="flat"),
        pytest.param(lambda f, g: pso.Outcome(f, [g] + [-1] * int(g > 1)), 1e-6, id="ragged"),
        pytest.param(lambda f, g: pso.Outcome(f, g if g < 1 else np.inf), 1e-6, id="infinite"),
        pytest.param(lambda f, g: pso.Outcome(f if g <= 0 else 1e3, g), 1e-6, id="penalty"),
        pytest.param(lambda f, g: pso.Outcome(f if g <= 0 else np.nan, g), 1e-3, id="failing"),
        pytest.param(lambda f, g: pso.Outcome(f, max(g, 0)), 1e-3, id="clipped"),
        pytest.param(lambda f, g: pso.Outcome(f, float(g > 0)), 3e-2, id="yes or no"),
    ],
)
def test_an_edge_is_found_however_it_is_told(report, tolerance):
    optimizer = run(in_ball(report), [(-1, 1.5)] * 3, budget=120, target=LOWEST_IN_BALL + tolerance)
    assert optimizer.stop_reason == "target"


def test_a_flat_objective_is_a_search_for_a_feasible_point():
    def objective(params):
        return pso.Outcome(0.0, constraints=np.sum((vector(params) - 1) ** 2) - 1e-4)

    assert run(objective, budget=30).best.feasible


def test_with_nothing_feasible_the_least_violation_is_best():
    limits = {"low": pso.Limit(at_most=-1), "high": pso.Limit(at_least=2)}

    def objective(params):
        return pso.Outcome(params["y"], {"low": params["x"], "high": 2 * params["x"]})

    best = run(objective, {"x": (-2, 3), "y": (0, 1)}, budget=70, constraints=limits).best
    assert not best.feasible
    assert best.violation == pytest.approx(2, abs=0.02)


def test_integers_are_rounded_and_floats_make_up_for_it():
    def objective(params):
        bolts, width = params.values()
        return pso.Outcome(bolts + 10 * width, constraints=100 - bolts * width)

    space = {"bolts": pso.Int(1, 100), "width": (0.5, 20)}
    optimizer = run(objective, space, budget=80, target=63.25 + 1e-6)
    assert optimizer.best.params == {"bolts": 32, "width": pytest.approx(3.125, abs=1e-6)}


def test_choices_and_conditions_are_searched_as_well():
    space = {
        "shape": pso.Categorical(["rod", "bar", "tube"]),
        "width": (0.1, 5),
        "height": pso.Float(0.1, 5, when={"shape": "bar"}),
    }

    def objective(params):
        width = params["width"]
        if params["shape"] == "bar":
            return pso.Outcome(width + params["height"], 1 - width * params["height"])
        return pso.Outcome(3 * width, 1 - width**2)

    assert run(objective, space, budget=200, target=2 + 1e-6).stop_reason == "target"


def test_a_descent_into_the_wrong_basin_is_not_the_end():
    def objective(params):
        x, y = params.values()
        return pso.Outcome(-((x - 0.1) ** 2) - (y - 0.1) ** 2, constraints=x**4 + y**4 - 2)

    start = [{"x": 1.0, "y": 1.0}]
    optimizer = run(
        objective, {"x": (-1.2, 9), "y": (-1.2, 9)}, budget=250, start=start, target=-2.4
    )
    assert optimizer.best.params == pytest.approx({"x": -1, "y": -1}, abs=0.2)


def test_a_constraint_that_is_never_near_changes_nothing():
    def bowl(params):
        return float(np.sum((vector(params) - 1) ** 4))

    plain = run(bowl, budget=40)
    limited = run(
        lambda params: pso.Outcome(bowl(params), params["x0"] - 9),
        {f"x{i}": (-2, 3) for i in range(3)},
        budget=40,
    )
    assert np.array_equal(plain.best.x, limited.best.x)


def test_a_descent_resumes_exactly_with_steps_in_flight():
    optimizer = go_on(pso.Optimizer(BOX, budget=30, seed=0), in_ball(), asks=11)
    flying = optimizer.ask(3)
    assert optimizer.swarm.phase == "sqp"
    copy = through_json(optimizer)
    for each in (optimizer, copy):
        each.tell(flying.ids, [in_ball()(point.params) for point in flying])
        go_on(each, in_ball())
    assert [r.value for r in copy.history] == [r.value for r in optimizer.history[11:]]


def test_results_from_elsewhere_start_the_descent():
    points = np.random.default_rng(0).uniform(-2, 3, (20, 3))
    optimizer = pso.Optimizer(BOX, seed=0)
    optimizer.add(points, points.sum(axis=1), (points**2).sum(axis=1) - 1)
    assert gap(go_on(optimizer, in_ball(), asks=8), LOWEST_IN_BALL) < 1e-6


def squared_distance_to(*place):
    return lambda params: np.sum((vector(params) - place) ** 2)


@pytest.mark.parametrize(
    ("require", "objective", "optimum"),
    [
        (["a + b + c == 1"], squared_distance_to(0.8, 0.6, -0.5), 0.2005**2 * 2 + 0.501**2),
        (["a <= b", "b <= c"], squared_distance_to(0.6, 0.4, 0.9), 0.02),
        (["a + b + c == 1"], lambda params: [1, 4, 9] @ (1 / vector(params)), 36),
        (
            ["(a - 0.3)**2 + (b - 0.3)**2 + (c - 0.3)**2 <= 0.006**2"],
            lambda params: vector(params).sum(),
            0.9 + 0.006 * LOWEST_IN_BALL,
        ),
    ],
    ids=["weights", "ordered", "inner weights", "a millionth of the box"],
)
@pytest.mark.parametrize("log", [False, True])
def test_an_optimum_on_the_edge_of_a_requirement_is_reached(require, objective, optimum, log):
    space = dict.fromkeys("abc", pso.Float(1e-3, 1, log=log))
    optimizer = run(objective, space, budget=80, require=require, target=optimum + 1e-6)
    assert gap(optimizer, optimum) == pytest.approx(0, abs=1e-6)
