"""The rules that end a study early."""

import time

import pytest

import asktell_pso as pso
from tests.studies import BOX, finish, sphere, through_json


def tell_one(opt, value, constraints=None):
    opt.tell(opt.ask(1), value, constraints)
    return opt.stop_reason


@pytest.fixture
def clock(monkeypatch):
    """A list whose one item is the time."""
    now = [1000.0]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    return now


def test_no_rule_is_on_by_default():
    opt = pso.Optimizer(BOX, "pso")
    for _ in range(50):
        opt.tell(opt.ask(), [0.0] * 40)
    assert not opt.done


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_target_needs_a_feasible_value(direction, sign):
    opt = pso.Optimizer(BOX, "pso", direction=direction, target=sign * 2)
    assert not opt.done
    assert tell_one(opt, sign * 1, constraints=1) is None
    assert tell_one(opt, sign * 3) is None
    assert tell_one(opt, sign * 2) == "target"
    assert opt.done


def test_stall_counts_results_since_the_last_new_best():
    opt = pso.Optimizer(BOX, "pso", stall=3)
    assert [tell_one(opt, value) for value in (5, 6, 6, 4, 4, None)] == [None] * 6
    opt.add([0, 0, 0], 9.0)
    assert not opt.done
    assert tell_one(opt, 7) == "stall"


def test_spread_waits_for_every_pbest():
    opt = pso.Optimizer(BOX, pso.variants.get("pso", size=3), spread=0.5)
    assert [tell_one(opt, value) for value in (1, 1, 2, 3, 3, 1.5)] == [None] * 5 + ["spread"]


def test_spread_ends_a_converged_run():
    opt = finish(pso.Optimizer(BOX, "de", budget=50_000, spread=1e-4, seed=0), sphere)
    assert opt.stop_reason == "spread"
    assert opt.best.value < 1e-4


def test_time_runs_on_after_a_resume_but_not_in_between(clock):
    opt = pso.Optimizer(BOX, "pso", max_time=10)
    clock[0] += 6
    assert tell_one(opt, 1) is None
    clock[0] += 500
    assert opt.stop_reason == "time"
    resumed = through_json(opt)
    clock[0] += 3
    assert not resumed.done
    clock[0] += 1
    assert resumed.stop_reason == "time"


def test_users_of_one_file_do_not_add_their_times_up(clock, tmp_path):
    users = [pso.Optimizer(BOX, "pso", max_time=10, storage=tmp_path / "s.db") for _ in range(3)]
    for _ in range(3):
        clock[0] += 3
        assert [tell_one(user, 1) for user in users] == [None] * 3
    clock[0] += 1
    assert all(user.done for user in users)
