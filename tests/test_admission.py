"""Which points may be asked: those that `feasible` allows, and untried ones first."""

import itertools

import pytest

import asktell_pso as pso
from tests.studies import BOX, MIXED, evaluate, finish, mixed_loss, sphere

GRID = {"a": ["x", "y", "z"], "b": pso.Int(1, 4)}


def combinations(batch):
    return [tuple(params.values()) for params in batch.params]


def test_feasible_gets_a_point_as_the_objective_does():
    def allowed(params):
        return params["shift"] > 0.5 and params["kernel"] != "rbf"

    opt = finish(pso.Optimizer(MIXED, "pso", budget=200, feasible=allowed, seed=0), mixed_loss)
    assert all(allowed(result.params) for result in opt.history)


def test_the_search_reaches_an_optimum_on_the_edge_of_the_feasible_region():
    opt = pso.Optimizer(BOX, "pso", budget=1600, feasible=lambda x: x.sum() <= 0, seed=0)
    assert 3 <= finish(opt, sphere).best.value < 3.05


@pytest.mark.parametrize("space", [[(0, 1)] * 10, GRID])
def test_nothing_feasible_is_an_error_that_changes_nothing(space):
    opt = pso.Optimizer(space, feasible=lambda point: False, seed=0)
    before = opt.state_dict()
    with pytest.raises(ValueError, match="No feasible point"):
        opt.ask(5)
    assert opt.state_dict() == before


def test_an_enqueued_point_shows_the_way_into_a_hidden_region():
    def allowed(x):
        return abs(x - 0.321).max() < 1e-3

    opt = pso.Optimizer([(0, 1)] * 6, "pso", feasible=allowed, seed=0)
    opt.enqueue([0.321] * 6)
    batch = opt.ask(6)
    assert all(map(allowed, batch.x))
    assert len(set(combinations(batch))) == 6


def test_an_exception_in_feasible_changes_nothing():
    calls = itertools.count()
    opt = pso.Optimizer(BOX, "pso", feasible=lambda x: 1 / (next(calls) - 50), seed=0)
    evaluate(opt, sphere, opt.ask())
    before = opt.state_dict()
    with pytest.raises(ZeroDivisionError):
        opt.ask()
    assert opt.state_dict() == before
    assert len(opt.ask()) == 40


def test_an_inactive_parameter_makes_no_new_combination():
    space = {"a": ["x", "y", "z"], "b": pso.Int(1, 4, when={"a": "x"}), "fixed": (1, 1)}
    assert len(set(combinations(pso.Optimizer(space, "pso", seed=0).ask(20)[:6]))) == 6


def test_outside_points_count_as_tried():
    opt = pso.Optimizer(GRID, "pso", seed=0)
    opt.add({"a": "x", "b": 1}, 1.0)
    opt.add_pending({"a": "x", "b": 2})
    opt.enqueue({"a": "x", "b": 3})
    assert len({("x", 1), ("x", 2), *combinations(opt.ask(10))}) == 12


def test_only_feasible_combinations_are_asked_and_all_of_them_first():
    opt = pso.Optimizer(GRID, "pso", feasible=lambda params: params["b"] == 4, seed=0)
    asked = combinations(opt.ask(9))
    assert set(asked[:3]) == set(asked) == {("x", 4), ("y", 4), ("z", 4)}


@pytest.mark.parametrize("count", [12, 30])
def test_cancelled_points_are_untried_again(count):
    opt = pso.Optimizer(GRID, "pso", seed=0)
    batch = opt.ask(count)
    opt.tell(batch[:8], range(8))
    opt.cancel(batch[8:])
    assert set(combinations(opt.ask(4))) == set(combinations(batch[8:12]))


def test_a_cancelled_twin_of_a_pending_point_stays_tried():
    opt = pso.Optimizer(GRID, "pso", seed=0)
    first = opt.ask(6)
    opt.cancel(opt.add_pending(first))
    assert len({*combinations(first), *combinations(opt.ask(6))}) == 12


def test_a_point_that_is_always_cancelled_does_not_block_the_budget():
    opt = pso.Optimizer(GRID, "pso", budget=20, seed=0)
    for _ in range(200):
        for candidate in opt.ask(1):
            if candidate.params["b"] == 4:
                opt.cancel(candidate)
            else:
                opt.tell(candidate, candidate.params["b"])
    assert opt.done
