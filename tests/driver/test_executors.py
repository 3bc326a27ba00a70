import heapq
import math
import multiprocessing
import os
import random
import signal
import threading
import time
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import asktell_pso as pso
from asktell_pso._driver.executors import pool
from asktell_pso._driver.outage import SUSPICIOUS_STREAK
from tests.driver.support import (
    BOX,
    PATIENCE,
    OnLoad,
    log,
    logged,
    reasons,
    sphere,
    this_id,
    wait_until,
)


def minimize(f, executor, **options):
    return pso.minimize(f, BOX, executor=executor, **{"budget": 12, "variant": "pso"} | options)


def test_threads_are_all_used_need_no_pickling_and_stay_open():
    together = threading.Barrier(4, timeout=PATIENCE)
    with ThreadPoolExecutor(4) as executor:
        result = minimize(lambda x: together.wait(), executor)
        assert executor.submit(abs, -1).result() == 1
    assert not reasons(result)
    assert len({r.worker for r in result.history}) == 4


def test_a_timeout_fails_the_stuck_point_and_not_those_queued_behind_it():
    release = threading.Event()
    with ThreadPoolExecutor(1) as executor:
        executor.submit(time.sleep, 1.5)
        result = minimize(lambda x: this_id() or release.wait(), executor, workers=4, timeout=1)
        release.set()
    assert reasons(result) == {0: "timeout: timed out after 1 s"}
    assert len(result.history) == 12


def test_a_job_that_cannot_report_its_own_timeout_is_given_up(monkeypatch):
    monkeypatch.setattr(pool, "GRACE_SECONDS", 0)

    class Frozen:
        def submit(self, task):
            future = Future()
            future.set_running_or_notify_cancel()
            return future

    with pytest.raises(pso.RunError, match="timed out"):
        minimize(sphere, Frozen(), budget=1, timeout=0.01)


def test_a_stop_waits_for_running_evaluations():
    stopped = threading.Event()
    with ThreadPoolExecutor(3) as executor:
        result = minimize(
            lambda x: this_id() and stopped.wait(PATIENCE),
            executor,
            callback=lambda result: stopped.set() or True,
        )
    assert (result.stop_reason, sorted(result.history.ids)) == ("callback", [0, 1, 2])


def test_quick_failures_are_no_bug_while_a_slow_success_is_running():
    told = []

    def f(x):
        return None if this_id() else wait_until(lambda: len(told) >= SUSPICIOUS_STREAK)

    with ThreadPoolExecutor(2) as executor:
        result = minimize(f, executor, budget=30, callback=lambda result: told.append(result))
    assert (len(result.history), result.best.id) == (30, 0)


def test_an_ask_that_raises_does_not_cost_the_result_before_it(tmp_path):
    evaluated, release = [], threading.Event()

    def f(x):
        return release.wait(PATIENCE) if this_id() else evaluated.append(x) or 1.0

    with ThreadPoolExecutor(2) as executor:
        with pytest.raises(ZeroDivisionError):
            minimize(f, executor, feasible=lambda x: 1 / (not evaluated), storage=tmp_path / "s.db")
        release.set()
    study = pso.Optimizer.load(tmp_path / "s.db", feasible=bool)
    assert (study.history.ids, study.pending.ids) == ([0], [1])


def test_a_process_pool_takes_lambdas_and_its_breakdown_is_charged_to_no_point(tmp_path):
    path = tmp_path / "s.db"
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor,
        pytest.raises(pso.RunError, match="BrokenProcessPool") as caught,
    ):
        minimize(lambda x: 1.0 if this_id() < 5 else os._exit(1), executor, workers=2, storage=path)
    assert caught.value.result.history.values.tolist() == [1.0] * 5
    assert minimize(sphere, None, storage=path).history.ids == list(range(12))


class SimulatedCluster:
    """Ends the job that is due first whenever it is full, or has been given the whole budget."""

    def __init__(self, slots, budget):
        self.slots, self.unsubmitted = slots, budget
        self.now = 0.0
        self.running, self.rng = [], random.Random(0)

    def submit(self, task):
        future = Future()
        due = self.now + self.rng.lognormvariate(8, 1)
        heapq.heappush(self.running, (due, future, task))
        self.unsubmitted -= 1
        while self.running and (len(self.running) == self.slots or not self.unsubmitted):
            due, ended, task = heapq.heappop(self.running)
            self.now = due
            ended.set_result(task())
        return future


def test_a_thousand_points_in_flight_on_a_simulated_clock():
    in_flight = []
    result = minimize(
        sphere,
        SimulatedCluster(1000, 4000),
        workers=1000,
        budget=4000,
        seed=0,
        callback=lambda result, optimizer: in_flight.append(len(optimizer.pending)),
    )
    assert set(in_flight[:3000]) == {999}
    assert result.history.ids != sorted(result.history.ids) == list(range(4000))
    assert len({tuple(x) for x in result.history.x}) == 4000
    # The points are informed moves: of 1,000 uniform ones, 500 ± 16 would be below 50 / pi.
    assert sum(r.value < 50 / math.pi for r in result.history if r.id >= 3000) > 600


def test_dask_cluster_with_a_worker_killed_mid_run(tmp_path):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    killed = tmp_path / "killed"

    def f(x):
        if this_id() == 5 and not logged(killed):
            log(killed, os.getpid())
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        assert os.environ["ASKTELL_PSO_SLOT"] == str(pso.current().slot)
        return 1 / 0 if this_id() == 7 else sphere(x)

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with (
        distributed.LocalCluster(dashboard_address="127.0.0.1:0", **options) as cluster,
        distributed.Client(cluster, timeout=PATIENCE) as client,
    ):
        result = minimize(f, client, budget=20)
        fixed = {"a": (1, 1)}
        noisy = pso.minimize(
            lambda p: random.random(), fixed, budget=4, noisy=True, executor=client.get_executor()
        )
        with pytest.raises(pso.RunError, match="takes no more work") as closed:
            minimize(sphere, client, workers=2, callback=lambda result: client.close())
    assert len(logged(killed)) == 1
    assert sorted(result.history.ids) == list(range(20))
    assert reasons(result) == {7: "ZeroDivisionError: division by zero"}
    assert len(set(noisy.history.values)) == 4
    assert not reasons(closed.value.result)


@pytest.mark.parametrize("wrapped", [False, True])
def test_the_points_of_a_killed_dask_scheduler_stay_pending(launch, tmp_path, wrapped):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    cluster = launch("""
        from distributed import LocalCluster
        options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
        cluster = LocalCluster(1, 2, processes=False, **options)
        print(cluster.scheduler_address, flush=True)
        hang()
    """)

    def f(x):
        if this_id() >= 4:
            log(tmp_path / "stuck", pso.current().slot)
            wait_until(lambda: len(logged(tmp_path / "stuck")) == 2)
            os._exit(1)  # the scheduler is in this process too
        return sphere(x)

    address = cluster.stdout.readline().strip()
    with distributed.Client(address, timeout=10, set_as_default=False) as client:
        executor = client.get_executor() if wrapped else client
        with pytest.raises(pso.RunError, match="takes no more work") as caught:
            minimize(f, executor, storage=tmp_path / "s.db")
    study = caught.value.result.optimizer
    assert (sorted(study.history.ids), study.pending.ids) == ([0, 1, 2, 3], [4, 5])
    assert sorted(logged(tmp_path / "stuck")) == [0, 1]


def test_an_objective_that_the_executor_cannot_load_spends_no_budget():
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor,
        pytest.raises(pso.RunError, match=r"cannot load.*ZeroDivision") as caught,
    ):
        minimize(OnLoad(lambda: 1 / 0), executor)
    assert not caught.value.result.history


@pytest.mark.parametrize("option", ["tasks_per_node", "nodes"])
def test_submitit_jobs_of_several_tasks_are_refused_at_once(tmp_path, option):
    submitit = pytest.importorskip("submitit", reason="needs the slurm extra")
    executor = submitit.AutoExecutor(tmp_path, cluster="debug")
    executor.update_parameters(**{option: 2})
    with pytest.raises(ValueError, match=f"{option}=2"):
        minimize(sphere, executor)


def test_submitit_local_executor(tmp_path):
    submitit = pytest.importorskip("submitit", reason="needs the slurm extra")
    executor = submitit.LocalExecutor(tmp_path)
    executor.update_parameters(timeout_min=5)

    def f(x):
        if pso.current().id == 1:
            time.sleep(1000)
        return 1 / pso.current().id

    result = minimize(f, executor, budget=3, workers=2, timeout=2)
    assert reasons(result) == {
        0: "ZeroDivisionError: division by zero",
        1: "timeout: timed out after 2 s",
    }
    assert result.value == 0.5
