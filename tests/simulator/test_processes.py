"""No process of a simulator outlives its run."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import asktell_pso as pso
from tests.driver.support import PATIENCE, is_gone, logged
from tests.simulator.support import (
    FAMILY,
    FAMILY_SIZE,
    needs_posix,
    sh,
    wait_for_families,
    wait_until_all_gone,
)

pytestmark = needs_posix

SPACE = {"x": (0, 1)}


def first_hangs(pids):
    return sh(f'[ "$2" != 0 ] && echo "$3" && exit\n{FAMILY}', pids, "{{run_id}}", "{{x}}")


def test_a_timeout_ends_the_whole_tree_and_the_next_point_starts(tmp_path):
    simulator = pso.Simulator(first_hangs(tmp_path / "pids"), timeout=2)
    first, second = pso.minimize(simulator, SPACE, budget=2, variant="pso").history
    assert first.reason.startswith("timeout: timed out after 2 s; see ")
    assert second.status == "completed"
    assert [is_gone(pid) for pid in logged(tmp_path / "pids")] == [True] * FAMILY_SIZE


def test_a_command_may_clear_up_when_it_is_stopped(tmp_path):
    code = """trap 'touch "$1"; exit' TERM; while :; do sleep 0.05; done"""
    with pytest.raises(pso.SimulatorError, match="timed out"):
        pso.Simulator(sh(code, tmp_path / "returned"), timeout=1)({})
    assert (tmp_path / "returned").exists()


def test_what_a_finished_command_leaves_running_is_ended(tmp_path):
    code = 'sleep 600 & echo $! > "$1"; echo 3'
    assert pso.Simulator(sh(code, tmp_path / "pids"))({}).value == 3
    wait_until_all_gone(tmp_path / "pids")


def test_a_script_can_wait_for_a_job_that_it_detached():
    code = "(sleep 0.1 & echo $! > job); while kill -0 $(cat job); do sleep 0.02; done; echo 3"
    assert pso.Simulator(sh(code), timeout=PATIENCE)({}).value == 3


def test_a_script_may_signal_its_own_group():
    assert pso.Simulator(sh("trap '' TERM; kill 0; echo 3"))({}).value == 3


def test_a_killed_guard_takes_the_command_with_it(tmp_path):
    code = 'sleep 600 & echo $! $$ > "$1"; kill -KILL $PPID; wait'
    with pytest.raises(pso.SimulatorError, match="stopped from outside"):
        pso.Simulator(sh(code, tmp_path / "pids"))({})
    wait_until_all_gone(tmp_path / "pids")


def test_a_worker_that_crashes_leaves_no_simulator(tmp_path):
    pids = tmp_path / "pids"

    def kill_the_worker():
        wait_for_families(pids)
        worker = psutil.Process(logged(pids)[-1]).parent().parent()
        assert worker.ppid() == os.getpid()
        worker.kill()

    with ThreadPoolExecutor(1) as thread:
        killed = thread.submit(kill_the_worker)
        simulator = pso.Simulator(first_hangs(pids))
        result = pso.minimize(simulator, SPACE, budget=2, workers=2, variant="pso")
    killed.result()
    assert ["worker died" in r.reason for r in result.history if r.reason] == [True]
    wait_until_all_gone(pids)


@pytest.mark.parametrize("ending", ["timeout", "interrupt"])
def test_a_job_that_an_executor_cannot_cancel_is_ended(ending, tmp_path):
    pids = tmp_path / "pids"

    def interrupt(result):
        wait_for_families(pids)
        os.kill(os.getpid(), signal.SIGINT)

    options = {"timeout": 2} if ending == "timeout" else {"callback": interrupt}
    with ThreadPoolExecutor(2) as threads:
        simulator = pso.Simulator(first_hangs(pids))
        pso.minimize(simulator, SPACE, budget=2, executor=threads, variant="pso", **options)
        wait_until_all_gone(pids)
