"""What a study file keeps, and how a study goes on from it."""

import copy
import dataclasses
import json
import math
import os
import pickle
import shutil
import sqlite3

import numpy as np
import pytest

import asktell_pso as pso
from asktell_pso._access import Access
from tests.storage.files import SMALL, begun_study, contents, editing, open_study, sql
from tests.studies import BOX, MIXED, details, evaluate, finish, mixed_loss, sphere

pytestmark = pytest.mark.filterwarnings("error")


def test_a_result_is_a_row_as_soon_as_it_is_told(path):
    opt = open_study(path, MIXED)
    batch = opt.ask(2)
    opt.tell(batch[1], pso.Outcome(0.5, [-1, 2], {"epochs": 3}))
    opt.fail(batch[0], "'); DROP TABLE results; --")
    query = """SELECT id, status, value, feasible, json_extract(params, '$.shift'),
        json_extract(constraints, '$[1]'), json_extract(metrics, '$.epochs'), reason
        FROM results ORDER BY number"""
    shifts = [pytest.approx(params["shift"]) for params in batch.params]
    assert sql(path, query) == [
        (1, "completed", 0.5, 0, shifts[1], 2, 3, None),
        (0, "failed", None, 0, shifts[0], None, None, "'); DROP TABLE results; --"),
    ]
    assert sql(path, "PRAGMA user_version") == [(3,)]
    assert list(contents(path.parent)) == ["study.db"]


def test_a_stored_run_equals_one_in_memory_in_every_detail(path):
    def run(opt):
        batch = opt.ask(6)
        opt.tell(batch[0], pso.Outcome(5e-324, [math.inf, -math.inf], {"é": [None, {"a": 2**70}]}))
        opt.tell(batch[1], pso.Outcome(math.inf, [], {}))
        opt.fail(batch[2], "naïve \0 \udc80")
        opt.cancel(batch[3:5])
        opt.tell(batch[3], 1.7e308)
        opt.add(batch[5], 0.1 + 0.2)
        opt.enqueue(batch[4])
        return opt

    in_memory = run(open_study(None, MIXED))
    for opt in (run(open_study(path, MIXED)), open_study(path, MIXED), pso.Optimizer.load(path)):
        assert details(opt.history) == details(in_memory.history)
        assert opt.state_dict() == in_memory.state_dict()


def test_the_budget_is_kept_or_raised(path):
    finish(open_study(path, variant="pso-liv", budget=10), sphere)
    assert open_study(path, variant="pso-liv").stop_reason == "budget"
    assert pso.Optimizer.load(path, budget=12).remaining == 2
    watcher = open_study(path, variant="pso-liv")
    assert (watcher.budget, open_study(path, variant="pso-liv", budget=25).remaining) == (10, 15)
    assert len(finish(watcher, sphere).history) == 25


def test_an_empty_file_begins_a_study_but_supplies_no_budget(path):
    path.touch()
    with pytest.raises(ValueError, match="needs a budget"):
        open_study(path, variant="pso-liv")
    assert len(begun_study(path).history) == 10


@dataclasses.dataclass(frozen=True, kw_only=True)
class SizedByBudget(pso.variants.Variant):
    name = "sized-by-budget"
    needs_budget = True

    def start(self, context):
        return pso.variants.get("pso", size=context.budget // 2).start(context)


def test_a_search_is_revived_as_it_was_built_after_the_budget_is_raised(path):
    finish(open_study(path, variant=SizedByBudget(), budget=10), sphere)
    open_study(path, variant=SizedByBudget(), budget=40)
    search = open_study(path, variant=SizedByBudget())._engine.search
    assert search.options.size == len(search.swarm) == 5


def test_stopping_rules_are_those_of_the_latest_opening(path):
    assert finish(open_study(path, stall=3), lambda x: 1.0).stop_reason == "stall"
    assert pso.Optimizer.load(path).stop_reason == "stall"
    assert not open_study(path).done


def test_choices_that_are_not_plain_data_are_stored_by_position(path):
    def space():
        return {"model": [object(), object(), None], "f": [min, max], "c": list(np.arange(2.0))}

    first = space()
    opt = open_study(path, first)
    opt.add({"model": first["model"][1], "f": max, "c": 1.0}, 1.0)
    ((params,),) = sql(path, "SELECT params FROM results")
    assert json.loads(params) == {"model": {"choice": 1}, "f": {"choice": 1}, "c": 1.0}
    with pytest.raises(ValueError, match=r"'model' are not plain data.*space="):
        pso.Optimizer.load(path)
    again = space()
    for resumed in (pso.Optimizer.load(path, space=again), open_study(path, again)):
        assert resumed.best.params["model"] is again["model"][1]
    with pytest.raises(ValueError, match="choices of parameter 'f'"):
        open_study(path, again | {"f": [max, min]})


def test_a_feasible_function_must_be_passed_again(path):
    begun_study(path, feasible=lambda x: x[0] > 0)
    for reopen in (pso.Optimizer.load, open_study):
        with pytest.raises(ValueError, match="Pass feasible="):
            reopen(path)
        assert (reopen(path, feasible=lambda x: x[0] > 0).ask(20).x[:, 0] > 0).all()


def test_the_order_of_a_dict_does_not_matter(path):
    opt = finish(open_study(path, MIXED, budget=10), mixed_loss)
    expected = pso.Optimizer.load(path).ask(5).params
    resumed = open_study(path, dict(reversed(MIXED.items())))
    assert (details(resumed.history), resumed.ask(5).params) == (details(opt.history), expected)


@pytest.mark.parametrize("detach", ["load", "copy", "pickle"])
def test_only_storage_writes_through(path, detach):
    opt = begun_study(path)
    before = contents(path.parent)
    twin = {
        "load": lambda: pso.Optimizer.load(path),
        "copy": lambda: copy.copy(opt),
        "pickle": lambda: pickle.loads(pickle.dumps(opt)),
    }[detach]()
    evaluate(twin, sphere, twin.pending)
    assert (len(twin.history), len(opt.history)) == (12, 10)
    assert contents(path.parent) == before


def test_opening_and_looking_write_nothing(path):
    begun_study(path, budget=20)
    before = contents(path.parent)
    opt = open_study(path, budget=20)
    assert (len(opt.history), len(opt.pending), opt.remaining, opt.done) == (10, 2, 8, False)
    opt.save(path)
    assert contents(path.parent) == before


def test_save_replaces_a_study_and_its_other_users_are_told(path):
    user = begun_study(path)
    path.chmod(0o640)
    mode = path.stat().st_mode
    finish(open_study(None, budget=5), sphere).save(path)
    assert (len(pso.Optimizer.load(path).history), path.stat().st_mode) == (5, mode)
    with pytest.raises(pso.StudyFileError, match="was replaced while it was open"):
        user.ask()


def test_a_file_keeps_the_history_that_memory_does_not(path):
    begun_study(path, history=False)
    assert len(pso.Optimizer.load(path).history) == 10


@pytest.mark.parametrize("name", ["a b.db", "50%25?mode=ro#.db", "étude", "file:x"])
def test_odd_names_and_a_change_of_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    opt = begun_study(name)
    monkeypatch.chdir(tmp_path.parent)
    evaluate(opt, sphere, opt.pending)
    assert list(contents(tmp_path)) == [name]
    assert len(pso.Optimizer.load(shutil.copy(tmp_path / name, tmp_path / "copy")).history) == 12


def test_a_user_s_own_tables_views_and_deletions_do_no_harm(path):
    begun_study(path)
    sql(path, "CREATE VIEW good AS SELECT * FROM results WHERE value < 9")
    sql(path, "CREATE INDEX by_value ON results (value)")
    sql(path, "DELETE FROM results WHERE id = 3")
    opt = open_study(path)
    assert len(opt.history) == 9
    evaluate(opt, sphere, opt.pending)
    assert opt.history.ids == [0, 1, 2, *range(4, 12)]


@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="needs /proc to list open files")
def test_no_handle_outlives_a_call(path):
    opt = begun_study(path)
    assert len(opt.history) == 10
    assert str(path) not in {os.path.realpath(entry) for entry in os.scandir("/proc/self/fd")}


def test_calls_in_one_transaction_reach_the_disk_together_or_not_at_all(path):
    opt = begun_study(path)
    before = opt.state_dict()

    def interrupted():
        with Access(opt).writing():
            evaluate(opt, sphere, opt.ask(3))
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    with pytest.raises(RuntimeError, match="reading transaction"), Access(opt).reading():
        opt.ask(1)
    assert (opt.state_dict(), len(opt.history)) == (before, 10)


def test_a_call_does_no_more_work_in_a_long_study(tmp_path, monkeypatch):
    steps, connect = [], sqlite3.connect

    def counting_connect(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.set_progress_handler(lambda: steps.append(1), 1)
        return connection

    def cost(results):
        path = tmp_path / f"{results}.db"
        opt = begun_study(path, results)
        other = open_study(path)
        with monkeypatch.context() as patch:
            patch.setattr(sqlite3, "connect", counting_connect)
            steps.clear()
            other.tell(opt.ask(1), 1.0)
            assert not opt.done
        return len(steps), sql(path, "SELECT sum(length(value)) FROM study")[0][0]

    (few_steps, small_state), (many_steps, large_state) = cost(30), cost(3000)
    assert many_steps == few_steps > 0
    assert large_state < 1.02 * small_state


@pytest.mark.parametrize("how", ["storage", "load", "already open"])
def test_a_swarm_of_another_revision_is_rebuilt_from_the_results(path, how):
    original = finish(open_study(path, budget=60), sphere)
    pending, best, results = original.ask(3), original.best, details(original.history)
    lowest = np.sort(original.history.values)[:5]
    with editing(path, "run") as run:
        run.update(search_revision=0, search={"of": "an earlier release"}, budget=200)
    opt = {"storage": open_study, "load": pso.Optimizer.load}.get(how, lambda _: original)(path)
    with pytest.raises(ValueError, match="Unknown id"):
        opt.tell(999, 1.0)
    assert (list(opt.pending), opt.best, details(opt.history)) == (list(pending), best, results)
    pbest = opt.swarm.pbest * [5, 5, 3] + [0, 2, -1]
    assert sorted(map(sphere, pbest)) == pytest.approx(lowest)
    evaluate(opt, sphere, pending)
    assert finish(opt, sphere).best.value < best.value
    assert sorted(opt.history.ids) == list(range(200))


def test_a_state_of_another_revision_is_rebuilt_from_its_best():
    opt = finish(pso.Optimizer(BOX, SMALL, budget=20, seed=0, direction="maximize"), sphere)
    state = opt.state_dict()
    state["run"].update(search_revision=0, search={})
    assert pso.Optimizer.from_state(state).swarm.gbest == pytest.approx(opt.swarm.gbest)
