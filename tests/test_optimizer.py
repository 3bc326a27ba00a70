"""Asking and telling: the members of `Optimizer` and of what it returns."""

import copy
import math
import pickle

import numpy as np
import pytest

import asktell_pso as pso
from tests.studies import BOX, MIXED, details, evaluate, finish, mixed_loss, sphere, through_json

pytestmark = pytest.mark.filterwarnings("error")


def swarm_of(size, space=BOX, **options):
    return pso.Optimizer(space, pso.variants.get("pso", size=size), seed=0, **options)


def test_the_natural_batch_is_the_idle_particles_cut_to_the_budget():
    opt = swarm_of(4, budget=7)
    first = opt.ask()
    assert (first.ids, len(opt.ask()), opt.remaining) == ([0, 1, 2, 3], 0, 3)
    opt.tell(first[1], 1.0)
    assert opt.ask(None).ids == [4]
    opt.tell([0, 2, 3], [1, 2, 3])
    assert opt.ask().ids == [5, 6]
    assert (len(opt.ask()), opt.remaining, opt.done, opt.stop_reason) == (0, 0, False, None)
    opt.tell(opt.pending, [1, 2, 3])
    assert (opt.done, opt.stop_reason) == (True, "budget")
    assert (opt.ask(2).ids, opt.remaining) == ([7, 8], 0)


def test_empty_calls_change_nothing():
    opt = swarm_of(4)
    before = opt.state_dict()
    empty = opt.ask(0)
    assert (empty.x.shape, empty.params, empty.ids, list(empty)) == ((0, 3), [], [], [])
    opt.tell(empty, [])
    opt.fail([])
    opt.cancel([])
    opt.add([], [])
    opt.enqueue([])
    assert len(opt.add_pending([])) == 0
    assert opt.state_dict() == before
    assert (opt.history.x.shape, len(opt.history.to_pandas())) == ((0, 3), 0)


def test_a_batch_is_a_sequence_and_an_array():
    batch = swarm_of(4).ask()
    assert np.array_equal(np.asarray(batch), batch.x)
    assert np.array_equal([c.x for c in batch], batch.x)
    assert np.array_equal(np.asarray(batch[2]), batch.x[2])
    assert (batch[-1].id, batch[1::2].ids, batch[[3, 0]].ids) == (3, [1, 3], [3, 0])
    assert batch[np.arange(4) > 1].ids == [2, 3]
    assert (
        batch[0].params == batch.params[0] == dict(zip(("x0", "x1", "x2"), batch.x[0], strict=True))
    )
    assert type(batch[0].id) is type(batch.ids[0]) is int
    assert (batch.index(batch[2]), batch[0] in batch[1:], len({*batch, *batch})) == (2, False, 4)
    assert pickle.loads(pickle.dumps(batch[1])) == batch[1]
    with pytest.raises(IndexError):
        batch[4]


@pytest.mark.parametrize(
    "space", [MIXED, {"n": pso.Int(0, 1), "kernel": pso.Int(0, 1, when={"n": 1})}]
)
def test_points_with_choices_or_conditions_are_not_arrays(space):
    batch = swarm_of(4, space).ask()
    for read in (lambda: batch.x, lambda: batch[0].x, lambda: np.asarray(batch)):
        with pytest.raises(ValueError, match=r"'kernel' is categorical or conditional.*\.params"):
            read()


def test_changing_what_was_given_or_returned_corrupts_nothing():
    def run(scribble):
        opt = swarm_of(4)
        for _ in range(3):
            batch, point, metrics = opt.ask(), np.zeros(3), {"steps": [1]}
            values = np.array([sphere(x) for x in batch.x])
            opt.tell(batch, values)
            opt.add(point, pso.Outcome(-1.0, metrics=metrics))
            opt.enqueue(point)
            if scribble:
                for array in (batch.x, batch[0].x, np.asarray(batch), values, point, opt.best.x):
                    array[:] = np.nan
                opt.history.values[:] = opt.history.x[:] = np.nan
                for holder in (batch.ids, batch.params[0], metrics["steps"], opt.best.metrics):
                    holder.clear()
        return opt.state_dict(), details(opt.history)

    assert run(scribble=True) == run(scribble=False)


@pytest.mark.parametrize(
    "which",
    [
        lambda batch: batch[[2, 0]],
        lambda batch: [batch[2], batch[0]],
        lambda batch: [2, 0],
        lambda batch: np.array([2, 0]),
        lambda batch: (np.int32(2), batch[0]),
        lambda batch: [batch[2:3], batch[:1]],
        lambda batch: iter([2, 0]),
    ],
)
def test_results_are_matched_by_id(which):
    opt = swarm_of(4)
    batch = opt.ask()
    opt.tell(which(batch), [5.0, 7.0])
    assert [(r.params, r.value) for r in opt.history] == [
        (batch[2].params, 5),
        (batch[0].params, 7),
    ]
    assert list(opt.pending) == [batch[1], batch[3]]


def test_the_order_of_results_within_a_generation_does_not_matter():
    first, second = swarm_of(6), swarm_of(6)
    evaluate(first, sphere, first.ask())
    for candidate in reversed(second.ask()):
        second.tell(candidate, sphere(candidate.x))
    assert np.array_equal(first.swarm.pbest, second.swarm.pbest)
    assert np.array_equal(first.swarm.gbest, second.swarm.gbest)
    assert first.swarm.iteration == second.swarm.iteration == 1


@pytest.mark.parametrize(
    "value", [2, 2.0, np.float32(2), np.array(2.0), np.array([2]), pso.Outcome(2)]
)
def test_forms_of_a_value(value):
    opt = swarm_of(4)
    opt.tell(opt.ask(1)[0], value)
    assert (opt.best.value, type(opt.best.value)) == (2.0, float)


def test_points_says_what_was_really_evaluated():
    opt = swarm_of(2)
    batch = opt.ask()
    opt.tell(batch, [1.0, 2.0], points=[[0, 2, -1], batch.x[1]])
    assert opt.history.x.tolist() == [[0, 2, -1], batch.x[1].tolist()]
    assert opt.best.x.tolist() == [0, 2, -1]
    assert opt.swarm.gbest.tolist() == opt.swarm.pbest[0].tolist() == [0, 0, 0]


def test_an_outcome_reaches_the_history():
    opt = swarm_of(4)
    metrics = {"epochs": np.int64(3), "curve": np.array([0.5, np.nan]), "tag": "a"}
    opt.tell(opt.ask(1), pso.Outcome(1.5, constraints=[-1, 0.25, 0.5], metrics=metrics))
    best = opt.best
    assert (best.constraints, best.violation, best.feasible) == ([-1, 0.25, 0.5], 0.75, False)
    assert best.metrics == {"epochs": 3, "curve": [0.5, None], "tag": "a"}
    assert best == opt.history[0]
    assert best.asked_at <= best.finished_at


@pytest.mark.parametrize("direction", ["minimize", "maximize"])
def test_a_failure_is_a_status_that_spends_budget_and_frees_its_particle(direction):
    opt = swarm_of(7, budget=20, direction=direction)
    batch = opt.ask()
    opt.tell(batch[:4], [math.nan, math.inf, -math.inf, None])
    opt.tell(batch[4], 1.0, constraints=math.nan)
    opt.fail(batch[5], "no licence")
    opt.fail(batch[6], MemoryError("too big"))
    assert {(r.status, r.value, r.feasible) for r in opt.history} == {("failed", None, False)}
    assert [r.reason for r in opt.history] == [
        *(f"the value was {value}" for value in ("nan", "inf", "-inf", None)),
        *("a constraint was nan", "no licence", "MemoryError('too big')"),
    ]
    assert (opt.best, opt.remaining, len(opt.ask())) == (None, 13, 7)


def test_failures_in_an_array_of_values():
    opt, values = swarm_of(4), np.array([2.0, -np.inf, np.nan, 1.0])
    opt.tell(opt.ask(), values)
    assert [(r.value, r.reason) for r in opt.history] == [
        (2, None),
        (None, "the value was -inf"),
        (None, "the value was nan"),
        (1, None),
    ]
    assert (opt.best.id, values[1]) == (3, -np.inf)


def test_cancel_returns_the_budget_and_a_late_result_counts():
    opt = swarm_of(2, budget=5)
    batch = opt.ask()
    opt.cancel(batch[0])
    assert (opt.remaining, opt.pending.ids, len(opt.history)) == (4, [1], 0)
    assert opt.ask().ids == [2]
    opt.tell([2, 0], [3.0, 1.0])
    assert (opt.remaining, opt.best.params, opt.best.phase) == (2, batch[0].params, "late")
    assert opt.swarm.gbest[0] * 5 == pytest.approx(batch[0].x[0])
    with pytest.raises(ValueError, match="already has a result"):
        opt.tell(0, 1.0)


def test_only_the_latest_cancelled_points_are_remembered():
    opt = swarm_of(2)
    opt.cancel(opt.ask(4097))
    with pytest.raises(ValueError, match="cancelled before the last 4,096"):
        opt.tell(0, 1.0)
    opt.tell(1, 1.0)
    assert opt.best.id == 1


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_feasible_beats_infeasible_and_then_less_violation_wins(direction, sign):
    opt = swarm_of(4, direction=direction)
    steps = [
        (0, math.inf, 0),
        (1, [2, 1], 1),
        (9, [2.5, -8], 2),
        (99, 0, 3),
        (-9, 1e-9, 3),
        (98, None, 5),
    ]
    for value, constraints, best in steps:
        opt.tell(opt.ask(1), sign * value, constraints)
        assert (opt.best.id, opt.best.feasible) == (best, best >= 3)


@pytest.mark.parametrize("constraints", [[1, -1], np.array([[1, -5], [0, -1]]), [[0.5, 0.5], None]])
def test_forms_of_a_batch_s_constraints(constraints):
    opt = swarm_of(2)
    opt.tell(opt.ask(), [1.0, 2.0], constraints)
    assert [r.violation for r in opt.history] == [1, 0]


def test_enqueued_points_are_asked_next_and_exactly():
    opt = swarm_of(4, budget=9)
    guesses = [[0.1, 0.2, 0.3], [0.7, 0.1, -0.3]]
    opt.enqueue(guesses[0])
    opt.enqueue(guesses[1])
    assert opt.remaining == 9
    assert opt.ask(1).x.tolist() == guesses[:1]
    batch = opt.ask()
    assert (batch.x[0].tolist(), len(batch)) == (guesses[1], 5)
    opt.tell(0, 1.0)
    assert (opt.best.phase, opt.swarm.gbest[0]) == ("enqueued", pytest.approx(0.02))


def test_added_results_spend_no_budget_and_pending_ones_do():
    opt = swarm_of(4, budget=5)
    opt.add([[0, 0, 0], [1, 1, 1], [2, 2, 2]], [3.0, 0.0, None], constraints=[0, 1, 0])
    assert (opt.remaining, opt.best.value, len(opt.history)) == (5, 3.0, 3)
    batch = opt.add_pending([[1, 0, 1], [0, 1, 0]])
    assert (opt.remaining, list(opt.pending)) == (3, list(batch))
    opt.tell(batch[1], 2.0)
    assert (opt.remaining, opt.best.x.tolist()) == (3, [0, 1, 0])


def test_one_study_s_history_can_be_added_to_another():
    first = finish(swarm_of(4, MIXED, budget=12), mixed_loss)
    second = swarm_of(4, MIXED)
    second.add(first.history, first.history.values)
    assert second.best == first.best


def test_the_swarm_view_is_a_read_only_copy():
    opt = swarm_of(4)
    before = opt.swarm
    assert (before.gbest, before.iteration, before.phase) == (None, 0, "pso")
    batch = opt.ask()
    assert batch.x[:, 0] == pytest.approx(5 * before.positions[:, 0])
    opt.tell(batch, [3.0, 1.0, 2.0, 4.0])
    opt.tell(opt.ask(), [9.0] * 4)
    view = opt.swarm
    assert np.array_equal(view.gbest, before.positions[1])
    assert (view.iteration, view.monitors["gbest_stall"]) == (2, 1)
    for array in (view.positions, view.velocities, view.pbest, view.gbest):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


def test_a_long_history_of_mixed_batches_keeps_every_row():
    opt, told, rng = swarm_of(40), [], np.random.default_rng(0)
    for size in rng.choice([1, 2, 40, 100], 120, p=[0.5, 0.2, 0.2, 0.1]):
        batch = opt.ask(size)
        values = [None if id % 97 == 0 else float(id) for id in batch.ids]
        opt.tell(batch, values)
        told += zip(batch.ids, batch.params, values, strict=True)
    history = opt.history
    for results in (history, history[:], pickle.loads(pickle.dumps(history))):
        assert [(r.id, r.params, r.value) for r in results] == told
    assert (history[-1].id, history.ids) == (len(told) - 1, list(range(len(told))))
    with pytest.raises(IndexError, match="outside a history"):
        history[len(told)]


def test_to_pandas_keeps_columns_whose_names_clash():
    opt = swarm_of(2, {"value": ["a", "b"], "n": pso.Int(1, 2, when={"value": "a"})})
    opt.add([{"value": "a", "n": 2}, {"value": "b"}], [pso.Outcome(0.5, metrics={"n": 7}), None])
    frame = opt.history.to_pandas()
    assert frame["status"].tolist() == ["completed", "failed"]
    assert frame["param_value"].tolist() == ["a", "b"]
    assert frame.loc[0, ["value", "n", "metric_n"]].tolist() == [0.5, 2, 7]
    assert frame.loc[1, ["value", "n", "metric_n"]].isna().all()


def test_without_a_history_the_run_is_the_same():
    kept, dropped = (finish(swarm_of(4, budget=40, history=on), sphere) for on in (True, False))
    assert (len(kept.history), len(dropped.history)) == (40, 0)
    assert kept.best == dropped.best


def test_a_generator_can_be_the_seed():
    first, second = (pso.Optimizer(BOX, seed=np.random.default_rng(1)) for _ in range(2))
    assert list(first.ask(3)) == list(second.ask(3))


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda o: pickle.loads(pickle.dumps(o))]
)
def test_a_copy_has_the_history_and_goes_its_own_way(clone):
    opt = finish(swarm_of(4, budget=8), sphere)
    twin = clone(opt)
    assert list(twin.history) == list(opt.history)
    twin.tell(twin.ask(1), -1.0)
    assert (len(opt.history), len(twin.history)) == (8, 9)
    assert opt.best.value > 0


def test_a_state_keeps_the_settings_the_queue_and_the_cancelled_points():
    opt = swarm_of(4, budget=9, direction="maximize", target=5, history=False)
    opt.tell(opt.ask(1), pso.Outcome(1.0, -math.inf, {"float": "x"}))
    opt.cancel(opt.ask(1))
    opt.enqueue([0, 0, 0])
    twin = through_json(opt, budget=20)
    assert (twin.budget, twin.direction, twin.variant) == (20, "maximize", opt.variant)
    assert (twin.best.constraints, twin.best.metrics) == ([-math.inf], {"float": "x"})
    assert twin.ask(1).x.tolist() == [[0, 0, 0]]
    twin.tell(1, 5.0)
    assert (twin.stop_reason, len(twin.history)) == ("target", 0)


def test_a_state_asks_for_what_data_cannot_hold():
    space, allowed = {"f": [min, max], "x": (0, 1)}, lambda params: params["x"] < 0.5
    opt = swarm_of(4, space, feasible=allowed)
    with pytest.raises(ValueError, match="Pass feasible="):
        through_json(opt, space=space)
    with pytest.raises(ValueError, match=r"'f' are not plain data.*space="):
        through_json(opt, feasible=allowed)
    assert through_json(opt, space=space, feasible=allowed).ask(9).params == opt.ask(9).params
