"""A study that is changed halfway: its limits, its space, its variant, and results redone."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

import asktell_pso as pso
from tests.storage.files import contents, editing, sql
from tests.studies import details, evaluate, finish

pytestmark = pytest.mark.filterwarnings("error")

X = {"x": pso.Float(0, 10)}
XS = [1.0, 3.0, 6.0, 9.0]


@pytest.fixture(params=["memory", "file"])
def storage(request, tmp_path):
    return tmp_path / "study.db" if request.param == "file" else None


def sized(params):
    return pso.Outcome(params["x"], {"size": params["x"]})


def at_least(size):
    return {"size": pso.Limit(at_least=size)}


def begun(storage, space=X, objective=lambda params: params["x"], **options):
    opt = pso.Optimizer(space, budget=40, seed=0, storage=storage, **options)
    opt.enqueue([{"x": x} for x in XS])
    evaluate(opt, objective, opt.ask(4))
    return opt


def views(opt, storage):
    """The optimizer, and what others find in its file."""
    return [opt] if storage is None else [opt, pso.Optimizer.load(storage)]


def assert_unchanged_by(call, cause, opt, storage):
    def facts():
        return opt.state_dict(), details(opt.history), storage and contents(storage.parent)

    before = facts()
    with pytest.raises((ValueError, UserWarning), match=cause):
        call()
    assert facts() == before


def test_limits_judge_old_results_again(storage):
    opt = begun(storage, objective=sized, constraints=at_least(0))
    for limits, best, constraints in [(at_least(5), 6, [4]), ({}, 1, None), (at_least(2), 3, [1])]:
        opt.change(constraints=limits)
        for view in views(opt, storage):
            first = view.history[0]
            assert (view.best.value, view.constraints) == (best, limits)
            assert (first.measured, first.constraints) == ({"size": 1}, constraints)
            assert (first.feasible, first.unmet) == (not limits, list(limits))
        if storage:
            assert sql(storage, "SELECT min(value) FROM results WHERE feasible") == [(best,)]
    assert finish(opt, sized).best.value == pytest.approx(2, abs=0.05)


def test_resuming_takes_new_limits_and_otherwise_keeps_the_stored_ones(tmp_path):
    path = tmp_path / "study.db"
    begun(path, objective=sized, constraints=at_least(0), target=2)
    opt = pso.Optimizer(X, storage=path, constraints=at_least(5), target=2)
    assert (opt.best.value, opt.done) == (6, False)
    assert pso.Optimizer(X, storage=path).constraints == at_least(5)


def test_a_metric_stands_in_for_a_measurement_and_the_rest_are_counted(storage):
    def objective(params):
        return pso.Outcome(params["x"], metrics={"size": 7} if params["x"] > 5 else None)

    opt = begun(storage, objective=objective)
    assert_unchanged_by(lambda: opt.change(constraints=at_least(5)), "2 earlier", opt, storage)
    with pytest.warns(UserWarning, match='2 earlier results have no measurement of "size"'):
        opt.change(constraints=at_least(5))
    for view in views(opt, storage):
        assert [r.violation for r in view.history] == [math.inf, math.inf, 0, 0]
        assert (view.best.value, view.best.measured) == (6, {"size": 7})


def test_results_outside_the_space_stay_on_record_and_come_back(storage):
    opt = begun(storage)
    opt.change(space={"x": pso.Int(2, 8)})
    for view in views(opt, storage):
        assert [r.params["x"] for r in view.history] == view.history.x[:, 0].tolist() == XS
        assert [r.outside for r in view.history] == [True, False, False, True]
        assert (view.best.params, view.remaining) == ({"x": 3}, 36)
    assert sorted(opt.ask(5).x[:, 0]) == [2, 4, 5, 7, 8]
    opt.change(space=X)
    assert [(view.best.value, view.best.outside) for view in views(opt, storage)][-1] == (1, False)


def test_choices_keep_their_meaning_when_they_move_go_and_return(storage):
    opt = pso.Optimizer({"c": [(1, 2), "b", None]}, storage=storage)
    opt.add([{"c": (1, 2)}, {"c": "b"}, {"c": None}], [1.0, 2.0, 3.0])
    for choices, best in [([None, "new", "b"], "b"), ([None], None), (["z", (1, 2)], (1, 2))]:
        opt.change(space={"c": choices})
        for view in views(opt, storage):
            assert view.best.params == {"c": best}
            assert [r.params["c"] for r in view.history] == [(1, 2), "b", None]


def test_choices_that_are_not_plain_data_are_carried_by_name_and_place(tmp_path):
    path, first, second = tmp_path / "study.db", object(), object()
    opt = pso.Optimizer({"f": [min, max], "o": [first, second]}, storage=path)
    opt.add([{"f": min, "o": second}, {"f": max, "o": first}], [1.0, 2.0])
    with pytest.raises(ValueError, match="cannot be told which"):
        pso.Optimizer({"f": [min, max], "o": [second]}, storage=path, adapt=True)
    for functions, best in [([abs, max], (max, first)), ([max, min], (min, second))]:
        space = {"f": functions, "o": [first, second, object()]}
        opt = pso.Optimizer(space, storage=path, adapt=True)
        assert tuple(opt.best.params.values()) == best


def test_a_new_parameter_takes_the_assumed_value_in_results_and_pending_points(storage):
    opt = begun(storage)
    pending, cancelled = opt.ask(2), opt.ask(1)
    opt.cancel(cancelled)
    wider = X | {"mesh": ["coarse", "fine"], "order": pso.Int(1, 3, when={"mesh": "fine"})}
    for assume, cause in [(None, r"'mesh'.*assume="), ({"mash": 1}, "Did you mean 'mesh'")]:
        assert_unchanged_by(lambda a=assume: opt.change(wider, assume=a), cause, opt, storage)
    opt.change(wider, assume={"mesh": "coarse"})
    for view in views(opt, storage):
        assert view.best.params == {"x": 1, "mesh": "coarse"}
        assert view.pending.ids == pending.ids
        assert view.pending.params == [params | {"mesh": "coarse"} for params in pending.params]
    opt.tell(cancelled, -1.0)
    assert opt.best.params == cancelled.params[0] | {"mesh": "coarse"}


def test_a_removed_parameter_keeps_the_results_at_its_assumed_value(storage):
    space = X | {"k": pso.Int(1, 2)}
    opt = pso.Optimizer(space, storage=storage)
    opt.add([{"x": 1, "k": 1}, {"x": 2, "k": 2}], [1.0, 2.0])
    assert_unchanged_by(lambda: opt.change(X), "All 2 earlier results lie outside", opt, storage)
    opt.change(X, assume={"k": 2})
    opt.change({"x": (0, 20)})
    for view in views(opt, storage):
        assert [r.params for r in view.history] == [{"x": 1, "k": 1}, {"x": 2}]
        assert view.best.value == 2
    opt.change(space)
    assert [(r.params["k"], r.outside) for r in opt.history] == [(1, False), (2, False)]


def test_a_pending_point_outside_the_new_space_is_told_and_never_best(storage):
    opt = pso.Optimizer({"c": ["a", "b"]} | X, storage=storage)
    batch = opt.add_pending([{"c": "a", "x": 1}, {"c": "b", "x": 2}])
    opt.enqueue([{"c": "a", "x": 3}, {"c": "b", "x": 4}])
    opt.change({"c": ["b", "z"]} | X)
    for view in views(opt, storage):
        assert view.pending.params == batch.params
        assert [candidate.outside for candidate in view.pending] == [True, False]
    opt.tell(batch, [1.0, 2.0])
    assert (opt.best.id, opt.history[0].params) == (1, {"c": "a", "x": 1})
    assert opt.ask(1).params == [{"c": "b", "x": 4}]


def test_a_new_requirement_puts_results_outside(storage):
    opt = begun(storage)
    assert_unchanged_by(lambda: opt.change(require=["x > 11"]), "No point", opt, storage)
    opt.change(require=["x >= 5"])
    assert [view.best.value for view in views(opt, storage)][-1] == 6
    assert opt.ask(20).x.min() >= 5


def test_another_variant_takes_over_with_every_result(tmp_path):
    path = tmp_path / "study.db"
    begun(path)
    small = pso.variants.get("pso", size=4)
    with pytest.raises(ValueError, match=r"variant has changed.*adapt=True"):
        pso.Optimizer(X, small, storage=path)
    opt = pso.Optimizer(X, small, storage=path, adapt=True)
    assert sorted(5 * opt.swarm.pbest[:, 0] + 5) == pytest.approx(XS)
    assert pso.Optimizer.load(path).variant == small
    with pytest.raises(ValueError, match="direction has changed"):
        pso.Optimizer(X, small, storage=path, adapt=True, direction="maximize")
    with pytest.raises(ValueError, match="needs a budget"):
        pso.Optimizer(X).change(variant="pso-liv")


def test_a_refused_adaptation_does_not_even_change_the_budget(tmp_path):
    path = tmp_path / "study.db"
    opt = begun(path)
    wider = X | {"y": (0, 1)}
    for adapt, cause in [(False, "adapt=True"), (True, "assume=")]:
        assert_unchanged_by(
            lambda a=adapt: pso.Optimizer(wider, storage=path, budget=99, adapt=a), cause, opt, path
        )


def test_a_process_that_holds_the_file_follows_a_change_and_loses_no_result(tmp_path):
    path = tmp_path / "study.db"
    holder = begun(path)
    flying = holder.ask(2)
    assert len(holder.history) == 4
    with pytest.warns(UserWarning, match="no measurement"):
        pso.Optimizer({"x": (5, 10)}, storage=path, adapt=True, constraints=at_least(7))
    holder.tell(flying[0], 0.5)
    holder.tell(flying[1], pso.Outcome(8.0, {"size": 8}))
    assert [r.outside for r in holder.history[:4]] == [True, True, False, False]
    assert holder.history[4].violation == math.inf
    assert holder.ask(10).x.min() >= 5


def test_redo_asks_points_again_and_their_old_results_no_longer_count(storage):
    opt = begun(storage, objective=lambda params: None if params["x"] == 9 else params["x"])
    opt.add({"x": 2.0}, 2.0)
    pending = opt.ask(1)
    for ids, cause in [([0, 5], "has no result"), ([0, 99], "never asked"), ([0, 0], "already")]:
        assert_unchanged_by(lambda ids=ids: opt.redo(ids), cause, opt, storage)
    opt.redo([opt.history[0], 3, 4])
    for view in views(opt, storage):
        assert [r.redone for r in view.history] == [True, False, False, True, True]
        assert (view.best.value, view.remaining, view.pending.ids) == (3, 37, pending.ids)
        assert 5 * view.swarm.gbest + 5 == pytest.approx([3])
    batch = opt.ask(3)
    assert (batch.ids, batch.x[:, 0].tolist()) == ([6, 7, 8], [1, 9, 2])


@pytest.mark.parametrize("forgetful", ["history=False", "from_state"])
def test_a_study_without_its_results_cannot_judge_them_again(forgetful):
    opt = begun(None, history=forgetful == "from_state")
    if forgetful == "from_state":
        opt = pso.Optimizer.from_state(opt.state_dict())
    assert_unchanged_by(lambda: opt.change({"x": (2, 10)}), "has not kept them", opt, None)


@dataclass(frozen=True, kw_only=True)
class Witness(pso.variants.Variant):
    name = "witness"

    def start(self, context):
        search = pso.variants.get("pso", size=4).start(context)
        search.__class__ = type("Seeing", (type(search),), {"observe": _observe})
        return search


SEEN = []


def _observe(search, tags, points, scores, observations):
    SEEN.append(observations.excesses)
    search.learn(tags, points, scores)


@pytest.mark.parametrize(
    ("limits", "told", "excesses"),
    [
        (None, [-1, 2], [-1, 2]),
        (
            {"a": pso.Limit(equals=1, tolerance=0.5), "b": pso.Limit(at_least=3)},
            {"b": 1, "a": 3},
            [1.5, -2.5, 2],
        ),
    ],
)
def test_a_rebuilt_search_sees_each_constraint_as_the_first_did(tmp_path, limits, told, excesses):
    SEEN.clear()
    path = tmp_path / "study.db"
    opt = pso.Optimizer(X, Witness(), storage=path, constraints=limits)
    opt.tell(opt.ask(1), pso.Outcome(1.0, told))
    with editing(path, "run") as run:
        run.update(search_revision=0, search={})
    pso.Optimizer(X, Witness(), storage=path).redo([])
    assert np.array(SEEN).tolist() == [[excesses]] * 2
