"""Who reruns a pending point: several drivers on one file, living and dead."""

import contextlib
import json
import os
import random
import signal
import sqlite3
import threading
import time

import pytest

import asktell_pso as pso
from asktell_pso._driver import owners
from asktell_pso._driver.owners import Standing
from tests.driver.support import BOX, PATIENCE, is_gone, logged, sphere, this_id, wait_until


def resume(folder, budget, calls, **options):
    def f(x):
        calls.append(this_id())
        return sphere(x)

    return pso.minimize(f, BOX, budget=budget, variant="pso", storage=folder / "s.db", **options)


@pytest.fixture
def owner():
    name = owners.register()
    yield name
    owners.retire(name)


def altered(owner, **fields):
    return json.dumps(json.loads(owner) | fields)


def test_an_owner_lives_until_it_retires(owner):
    assert owners.standing(owner) is Standing.ALIVE
    owners.retire(owner)
    assert owners.standing(owner) is Standing.GONE


def test_a_reused_process_id_is_not_the_owner(owner):
    parent = os.getppid()
    start = owners._start_of(parent)
    assert owners.standing(altered(owner, pid=parent, start=start)) is Standing.ALIVE
    assert owners.standing(altered(owner, pid=parent, start=start - 1)) is Standing.GONE


def test_only_what_can_be_seen_from_here_is_judged(owner):
    assert owners.standing(altered(owner, boot="before")) is Standing.GONE
    elsewhere = altered(owner, host="other", boot="other"), altered(owner, pids="container")
    for name in (*elsewhere, None, "a note", "[1]", "{}"):
        assert owners.standing(name) is Standing.UNKNOWN


def test_points_asked_by_hand_are_left_alone(tmp_path, capsys):
    optimizer = pso.Optimizer(BOX, "pso", budget=6, storage=tmp_path / "s.db")
    by_hand, calls = optimizer.ask(2), []
    assert resume(tmp_path, 6, calls).stop_reason == "pending"
    assert calls == [2, 3, 4, 5]
    assert "ids [0, 1]" in capsys.readouterr().err
    optimizer.tell(by_hand, [1, 2])
    assert optimizer.done


def test_a_serial_driver_goes_on_while_others_hold_every_particle(tmp_path):
    held = len(pso.Optimizer(BOX, "pso", storage=tmp_path / "s.db").ask())
    assert len(resume(tmp_path, held + 3, []).history) == 3


def test_points_told_or_cancelled_by_hand_meanwhile_do_not_end_the_run(tmp_path):
    other = pso.Optimizer(BOX, "pso", budget=5, storage=tmp_path / "s.db")

    def f(x):
        if this_id() == 0:
            other.tell(0, -1.0)
            other.cancel(1)
        return sphere(x)

    result = pso.minimize(f, BOX, budget=5, variant="pso", storage=tmp_path / "s.db")
    assert (result.value, result.history.ids) == (-1, [0, 2, 3, 4, 5])


def test_a_lowered_budget_reruns_only_what_it_has_room_for(tmp_path):
    resume(tmp_path, 10, [], callback=lambda result: True)
    assert resume(tmp_path, 3, []).history.ids == [0, 1, 2]


def test_a_live_drivers_points_are_rerun_only_once_it_is_dead(launch, tmp_path):
    first = launch("""
        def f(x):
            log("started", this_id())
            hang()
        pso.minimize(f, BOX, budget=2, variant="pso", storage="s.db")
    """)
    wait_until(lambda: logged(tmp_path / "started"))
    asked = pso.Optimizer.load(tmp_path / "s.db").pending.x
    calls, results = [], []
    second = threading.Thread(
        target=lambda: results.append(resume(tmp_path, 5, calls)), daemon=True
    )
    second.start()
    wait_until(lambda: len(calls) >= 3)
    second.join(1)
    assert (calls, second.is_alive()) == ([2, 3, 4], True)
    first.kill()  # and not waited for, so it stays a zombie
    second.join(PATIENCE)
    assert calls == [2, 3, 4, 0, 1]
    assert (results[0].history.x[3:] == asked).all()


def test_a_driver_that_ended_in_a_living_process_leaves_its_points(launch, tmp_path):
    first = launch("""
        pso.minimize(sphere, BOX, budget=4, variant="pso", storage="s.db", callback=lambda r: True)
        log("ended", 1)
        hang()
    """)
    wait_until(lambda: logged(tmp_path / "ended"))
    assert resume(tmp_path, 4, []).history.ids == [0, 1, 2, 3]
    assert first.poll() is None


def test_several_drivers_end_with_exactly_the_budget(launch, tmp_path):
    code = """
        from concurrent.futures import ThreadPoolExecutor
        def f(x):
            log("started", this_id())
            log("drivers", os.getpid())
            wait_until(lambda: len(set(logged("drivers"))) == 3)
            return sphere(x)
        variant = pso.variants.get("pso", size=8)
        result = pso.minimize(f, BOX, budget=60, variant=variant, storage="s.db", executor={})
        print(len(result.history), result.stop_reason)
    """
    drivers = [launch(code.format(e)) for e in ("None", "None", "ThreadPoolExecutor(3)")]
    assert [d.communicate(timeout=PATIENCE)[0] for d in drivers] == ["60 budget\n"] * 3
    assert sorted(logged(tmp_path / "started")) == list(range(60))


@pytest.mark.parametrize(("workers", "kills"), [(1, 10), (2, 5)])
def test_kill_9_at_random_moments_loses_nothing(launch, tmp_path, workers, kills):
    budget, rng = 150, random.Random(workers)
    code = f"""
        def f(x):
            log("started", this_id())
            log("pids", os.getpid())
            if this_id() == {budget - 1}:
                wait_until(lambda: os.path.exists("last run"))
            time.sleep(0.003)
            return sphere(x)
        pso.minimize(
            f, BOX, budget={budget}, variant="pso", seed=0, workers={workers}, storage="s.db",
            callback=lambda result: log("told", result.id),
        )
    """
    started, stored = tmp_path / "started", set()
    for _ in range(kills):
        before, driver = len(logged(started)), launch(code)
        wait_until(lambda before=before: len(logged(started)) > before)
        time.sleep(rng.uniform(0, 0.08))
        driver.kill()
        assert driver.wait() != 0
        wait_until(lambda: all(map(is_gone, set(logged(tmp_path / "pids")))))
        assert not stored & set(logged(started)[before:])
        stored = set(pso.Optimizer.load(tmp_path / "s.db").history.ids)
        assert stored >= set(logged(tmp_path / "told"))
    (tmp_path / "last run").touch()
    assert launch(code).wait(PATIENCE) == 0
    study = pso.Optimizer.load(tmp_path / "s.db")
    assert sorted(study.history.ids) == list(range(budget))
    assert all(result.value == sphere(result.x) for result in study.history)
    assert len(logged(started)) <= budget + kills * workers
    if workers == 1:
        unbroken = pso.minimize(sphere, BOX, budget=budget, variant="pso", seed=0)
        assert (study.history.x == unbroken.history.x).all()


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_is_heard_while_another_program_holds_a_read_lock(launch, tmp_path, workers):
    driver = launch(f"""
        from asktell_pso._storage import database
        database.LOCK_WAIT_SECONDS = 10 * PATIENCE
        def f(x):
            if this_id():
                log("begun", this_id())
                wait_until(lambda: os.path.exists("locked"))
            return 1.0
        result = pso.minimize(f, BOX, budget=9, variant="pso", workers={workers}, storage="s.db")
        print(result.stop_reason, len(result.history))
    """)
    wait_until(lambda: len(logged(tmp_path / "begun")) == workers)
    with contextlib.closing(sqlite3.connect(tmp_path / "s.db")) as reader:
        reader.execute("BEGIN").execute("SELECT * FROM results").fetchall()
        (tmp_path / "locked").touch()
        wait_until((tmp_path / "s.db-journal").exists)
        driver.send_signal(signal.SIGINT)
        assert driver.communicate(timeout=PATIENCE)[0] == "interrupted 1\n"
