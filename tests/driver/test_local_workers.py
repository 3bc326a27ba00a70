import os
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest

import asktell_pso as pso
from asktell_pso._driver.attended import Attended
from asktell_pso._driver.local import resources
from asktell_pso._driver.local.resources import thread_limits
from tests.driver.support import (
    BOX,
    PATIENCE,
    OnLoad,
    hang,
    is_gone,
    log,
    logged,
    reasons,
    sphere,
    this_attempt,
    this_id,
    wait_until,
)

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals and sessions")

SLEEPER = [sys.executable, "-S", "-c", "import time; time.sleep(1000)"]


def minimize(f, space=BOX, **options):
    return pso.minimize(f, space, **{"budget": 20, "variant": "pso", "workers": 2} | options)


@pytest.mark.parametrize("as_script", [True, False])
def test_lambdas_and_closures_work_without_a_main_guard(launch, as_script):
    code = """
        class Shift:
            by = 2
        def double(value):
            return 2 * value
        def closure(scale):
            return lambda p: scale * Shift.by + (p["f"] is double)
        print("once")
        print(pso.minimize(closure(3), {"f": [double], "a": (0, 1)}, budget=4, workers=2).value)
    """
    assert launch(code, as_script=as_script).communicate(timeout=PATIENCE) == ("once\n7.0\n", "")


def test_an_objective_holding_a_lock_is_refused_before_any_budget_is_spent(tmp_path):
    lock = threading.Lock()
    with pytest.raises(ValueError, match=r"cannot be sent.*lock"):
        minimize(lambda x: lock.locked(), storage=tmp_path / "s.db")
    assert pso.Optimizer.load(tmp_path / "s.db").remaining == 20


@pytest.mark.parametrize(
    ("action", "message"),
    [(lambda: 1 / 0, "cannot load.*ZeroDivision"), (lambda: os._exit(4), "die while.*code 4")],
)
def test_workers_that_cannot_start_spend_no_budget(action, message):
    with pytest.raises(pso.RunError, match=message) as caught:
        minimize(OnLoad(action), workers=1, timeout=PATIENCE)
    assert caught.value.result.optimizer.remaining == 20


def test_a_dead_worker_fails_its_own_point_and_no_other(tmp_path):
    started, child = tmp_path / "started", tmp_path / "child"

    def f(x):
        log(started, this_id())
        if this_id() == 0:
            wait_until(lambda: 1 in logged(started))
            if not (pid := os.fork()):  # it keeps the worker's pipes open
                hang()
            log(child, pid)
            os.kill(os.getpid(), signal.SIGKILL)
        if this_id() == 1:  # runs all through the other worker's death and replacement
            wait_until(lambda: 19 in logged(started))
        return sphere(x)

    result = minimize(f)
    assert list(reasons(result)) == [0]
    assert "worker died (killed by SIGKILL" in reasons(result)[0]
    assert sorted(logged(started)) == sorted(result.history.ids) == list(range(20))
    wait_until(lambda: is_gone(*logged(child)))


def test_a_worker_that_dies_while_idle_fails_nothing():
    def kill_worker(result):
        if result.id == 0:
            os.kill(int(result.value), signal.SIGKILL)
            wait_until(lambda: is_gone(int(result.value)))

    result = minimize(
        lambda x: os.getpid(), budget=2, workers=1, timeout=PATIENCE, callback=kill_worker
    )
    assert not reasons(result)
    assert len(set(result.history.values)) == 2


def test_a_timeout_kills_the_evaluation_with_its_children_even_with_one_worker(tmp_path):
    pids = tmp_path / "pids"

    class Simulator(Attended):
        def __call__(self, x):
            if this_id() == 0:
                log(pids, os.getpid())
                for own_session in (False, True):
                    log(pids, subprocess.Popen(SLEEPER, start_new_session=own_session).pid)
                hang()
            return sphere(x)

        def _describe_timeout(self, id):
            return f"see {id}.log"

    result = minimize(Simulator(), budget=3, workers=1, timeout=3)
    assert reasons(result) == {0: "timeout: timed out after 3 s; see 0.log"}
    assert len(logged(pids)) == 3
    wait_until(lambda: all(map(is_gone, logged(pids))))


def test_start_up_does_not_count_toward_the_timeout():
    assert not reasons(minimize(OnLoad(lambda: time.sleep(2.5)), budget=2, workers=1, timeout=2))


def test_exceptions_outcomes_and_retries_cross_from_workers():
    class Unpicklable(Exception):
        def __init__(self):
            super().__init__("held a lock")
            self.lock = threading.Lock()

    def f(x):
        if this_id() == 2:
            raise Unpicklable
        if this_attempt() == (3, 1):
            os._exit(1)
        return pso.Outcome(1.0, [-1.0], {"threads": os.environ["OPENBLAS_NUM_THREADS"]})

    results = {r.id: r for r in minimize(f, budget=6, retries=1).history}
    assert (results[2].reason, results[2].attempts) == ("Unpicklable: held a lock", 2)
    assert "raise Unpicklable" in results[2].traceback
    assert (results[3].value, results[3].attempts, results[3].constraints) == (1, 2, [-1])
    assert results[3].metrics == {"threads": thread_limits(2)["OPENBLAS_NUM_THREADS"]}


def test_workers_share_the_cores_unless_the_user_has_set_a_limit(monkeypatch):
    for name in thread_limits(1):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(resources, "usable_cores", lambda: 16)
    assert set(thread_limits(4).values()) == {"4"}
    assert set(thread_limits(32).values()) == {"1"}
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    assert set(thread_limits(4).values()) == {"3"}


@pytest.mark.parametrize(("quota", "cores"), [("max 100000", 8), ("250000 100000", 3)])
def test_a_containers_quota_limits_the_cores(monkeypatch, tmp_path, quota, cores):
    (tmp_path / "cpu.max").write_text(f"{quota}\n")
    monkeypatch.setattr(resources, "_CGROUP", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(8), raising=False)
    assert resources.usable_cores() == cores


def leaking(error):
    calls = []

    def f(x):
        calls.append(x)
        if len(calls) >= 5:
            raise error
        return os.getpid()

    return f


def test_a_retry_gets_a_fresh_process():
    result = minimize(leaking(RuntimeError), budget=9, workers=1, timeout=PATIENCE, retries=2)
    assert [r.attempts for r in result.history] == [1, 1, 1, 1, 2, 1, 1, 1, 2]
    assert (reasons(result), len(set(result.history.values))) == ({}, 3)


def test_a_process_that_ran_out_of_memory_gets_no_further_point():
    result = minimize(leaking(MemoryError), budget=9, workers=1, timeout=PATIENCE)
    assert reasons(result) == {4: "MemoryError"}


def test_nothing_is_left_behind(launch):
    code = """
        import psutil, subprocess, threading
        def f(x):
            log("children", subprocess.Popen(["sleep", "1000"]).pid)
            threading.Thread(target=hang).start()
            return os._exit(1) if this_id() == 1 else 0.0
        me = psutil.Process()
        handles = me.num_fds()
        pso.minimize(f, BOX, budget=4, workers=2, variant="pso", storage="s.db", progress=False)
        print(me.children(), threading.active_count(), me.num_fds() - handles)
        wait_until(lambda: all(map(is_gone, logged("children"))))
    """
    assert launch(code).communicate(timeout=2 * PATIENCE) == ("[] 1 0\n", "")


def test_the_programs_own_shared_memory_survives_the_run(launch):
    code = """
        from multiprocessing.shared_memory import SharedMemory
        blocks = []
        def callback(result):
            blocks.append(SharedMemory(create=True, size=8))
        pso.minimize(sphere, BOX, budget=1, workers=2, variant="pso", callback=callback)
        SharedMemory(blocks[0].name).unlink()
        print("kept")
    """
    assert launch(code).communicate(timeout=PATIENCE) == ("kept\n", "")


def test_a_driver_that_is_killed_while_it_kills_a_worker_leaves_no_process(launch, tmp_path):
    code = """
        import signal, subprocess
        def f(x):
            log("children", subprocess.Popen(["sleep", "1000"], start_new_session=True).pid)
            hang()
        def kill_and_die(*arguments, kill=os.killpg):
            kill(*arguments)
            signal.raise_signal(signal.SIGKILL)
        os.killpg = kill_and_die
        pso.minimize(f, BOX, budget=1, variant="pso", timeout=3)
    """
    assert launch(code).wait(PATIENCE) == -signal.SIGKILL
    wait_until(lambda: is_gone(*logged(tmp_path / "children")))


STUCK_AFTER_FOUR = """
    import ctypes, subprocess
    def f(x):
        if this_id() >= 4:
            log("children", subprocess.Popen(["sleep", "1000"], start_new_session=True).pid)
            ctypes.PyDLL(None).sleep(1000)  # holds the interpreter's lock
        return sphere(x)
    result = pso.minimize(f, BOX, budget=10, workers=2, variant="pso", storage="s.db")
    print(result.stop_reason, len(result.history))
"""


@pytest.mark.parametrize(
    ("name", "printed"),
    [("SIGINT", "interrupted 4\n"), ("SIGTERM", "terminated 4\n"), ("SIGKILL", "")],
)
def test_a_signalled_run_leaves_no_process_and_resumes(launch, tmp_path, name, printed):
    driver = launch(STUCK_AFTER_FOUR)
    wait_until(lambda: len(logged(tmp_path / "children")) == 2)
    family = [process.pid for process in psutil.Process(driver.pid).children(recursive=True)]
    os.killpg(driver.pid, signal.Signals[name])  # to the group, as a terminal sends it
    output, errors = driver.communicate(timeout=PATIENCE)
    assert output == printed
    assert "Traceback" not in errors
    wait_until(lambda: all(map(is_gone, family)))

    rerun = []
    result = minimize(
        lambda x: rerun.append(this_id()) or 1.0, budget=10, workers=1, storage=tmp_path / "s.db"
    )
    assert rerun == [4, 5, 6, 7, 8, 9]
    assert (len(result.history), len(result.optimizer.pending)) == (10, 0)


def test_a_worker_starts_without_the_optimizer(launch):
    code = """
        heavy = {"asktell_pso._optimizer", "asktell_pso.variants", "scipy"}
        f = lambda x: pso.Outcome(pso.current().id + len(heavy & set(sys.modules)))
        print(pso.minimize(f, BOX, budget=1, workers=2, require=["x0 < x1"]).value)
    """
    assert launch(code).communicate(timeout=PATIENCE) == ("0.0\n", "")
