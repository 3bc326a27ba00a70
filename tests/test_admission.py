"""Which points may be asked: those that `feasible` allows, and untried ones first."""

import itertools

import numpy as np
import pytest

import asktell_pso as pso
from tests.studies import BOX, MIXED, evaluate, finish, mixed_loss, sphere, through_json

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


def test_refused_starting_points_do_not_pile_up_on_the_edge():
    opt = pso.Optimizer([(0, 1)] * 2, "pso", feasible=lambda x: x[0] >= 0.8, seed=0)
    for _ in range(40):
        evaluate(opt, sphere, opt.ask(1))
    assert np.histogram(opt.history.x[:, 0], 2, (0.8, 1))[0].min() >= 12
    assert np.histogram(opt.history.x[:, 1], 2, (0, 1))[0].min() >= 12


@pytest.mark.parametrize("how", ["enqueue", "add", "add_pending"])
def test_a_given_point_shows_the_way_into_a_hidden_region(how):
    def allowed(x):
        return abs(x - 0.321).max() < 1e-3

    opt = pso.Optimizer([(0, 1)] * 6, "pso", feasible=allowed, seed=0)
    getattr(opt, how)([0.321] * 6, *([1.0] if how == "add" else []))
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


def test_branches_are_counted_and_not_multiplied():
    space = {"branch": list(range(8))}
    for branch in range(8):
        space[f"n{branch}"] = pso.Int(1, 5, step=2, when={"branch": branch})
        space[f"f{branch}"] = pso.Float(0.1, 0.3, step=0.1, when={f"n{branch}": [3, 5]})
    batch = pso.Optimizer(dict(reversed(space.items())), "pso", seed=0).ask(60)
    assert len(set(map(str, batch[:56].params))) == len(set(map(str, batch.params))) == 8 * 7


def test_a_discrete_branch_beside_a_continuous_one_is_not_repeated():
    space = {
        "model": ["tree", "svm"],
        "depth": pso.Int(1, 4, when={"model": "tree"}),
        "C": pso.Float(0.1, 10, log=True, when={"model": "svm"}),
    }
    opt = pso.Optimizer(space, "pso", budget=200, seed=0)
    opt.cancel(opt.ask(10))
    finish(opt, lambda params: params.get("depth", 9))
    assert sorted(r.value for r in opt.history if r.value < 9) == [1, 2, 3, 4]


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


def distinct_share(opt):
    return len({str(result.params) for result in opt.history}) / len(opt.history)


@pytest.mark.parametrize("name", pso.variants.names())
def test_no_variant_repeats_a_point_of_a_huge_grid(name):
    variant = pso.variants.get(name, size=6)
    opt = pso.Optimizer([pso.Int(0, 9)] * 30, variant, budget=150, seed=0)
    assert distinct_share(finish(opt, lambda x: abs(x[:2] - 3).sum())) == 1


def test_auto_does_not_repeat_a_corner_of_floats_even_within_a_batch():
    opt = pso.Optimizer([(0, 1)] * 2, budget=400, seed=0)
    while not opt.done:
        evaluate(opt, sum, opt.ask(20))
    assert (distinct_share(opt), opt.best.value) == (1, 0)


@pytest.mark.parametrize("distinct", [False, True])
def test_a_paper_s_variant_repeats_floats_as_published_unless_told_not_to(distinct):
    variant = pso.variants.get("pso", size=6, wall="absorb")
    opt = pso.Optimizer([(0, 1)] * 2, variant, budget=120, seed=0, distinct=distinct)
    assert (distinct_share(finish(opt, sum)) == 1) == distinct


@pytest.mark.parametrize("how", ["file", "load", "state"])
def test_what_was_tried_is_known_after_resuming(how, tmp_path):
    path, space = tmp_path / "study.db", [pso.Int(0, 5)] * 2
    opt, asked = pso.Optimizer(space, "pso", seed=0, storage=path), []
    other = pso.Optimizer(space, "pso", storage=path)
    for _ in range(6):
        evaluate(opt, sum, batch := opt.ask(6))
        asked += combinations(batch)
        if how == "file":
            opt, other = other, opt
        elif how == "load":
            opt.save(path)
            opt = pso.Optimizer.load(path)
        else:
            opt = through_json(opt)
    assert len(set(asked)) == 36
