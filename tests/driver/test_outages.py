"""A fault of the machine is never charged to the point."""

import asyncio
import errno
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import asktell_pso as pso
from tests.driver.support import BOX, PATIENCE, log, logged, sphere, this_id, wait_until

FULL = OSError(errno.ENOSPC, "No space left on device")


def on_threads(f, **options):
    with ThreadPoolExecutor(3) as threads:
        return pso.minimize(f, BOX, executor=threads, **options)


def on_dask(f, **options):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    place = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(processes=False, n_workers=1, threads_per_worker=3, **place) as client:
        return pso.minimize(f, BOX, executor=client, **options)


WAYS = {
    "dask": on_dask,
    "serial": lambda f, **options: pso.minimize(f, BOX, **options),
    "workers": lambda f, **options: pso.minimize(f, BOX, workers=2, **options),
    "threads": on_threads,
    "asyncio": lambda f, **options: asyncio.run(pso.minimize_async(f, BOX, workers=3, **options)),
    "vectorized": lambda f, **options: pso.minimize(
        lambda x: list(map(f, x)), BOX, vectorized=True, **options
    ),
}


def broken_from(call, path):
    def f(x):
        log(path, 0)
        if len(logged(path)) >= call:
            raise FULL
        return sphere(x)

    return f


def counted(study):
    return [result for result in study.history if not result.redone]


@pytest.mark.parametrize("way", WAYS)
def test_an_outage_stops_the_run_and_its_streak_is_redone_on_resuming(way, tmp_path):
    options = {
        "budget": 60,
        "storage": tmp_path / "s.db",
        "variant": pso.variants.get("pso", size=8),
    }
    with pytest.raises(pso.RunError, match=r"worked before.*No space left") as caught:
        WAYS[way](broken_from(11, tmp_path / "calls"), **options)
    failed = [result for result in caught.value.result.history if result.reason]
    assert 16 <= len(failed) <= 19
    assert all(result.redone for result in failed)
    resumed = WAYS[way](sphere, **options)
    assert [result.status for result in counted(resumed)] == ["completed"] * 60
    assert {tuple(r.x) for r in failed} <= {tuple(r.x) for r in counted(resumed)}


def test_retries_of_small_batches_do_not_hide_an_outage():
    def f(x):
        calls.append(x)
        return np.full(len(x), np.nan if calls[1:] else 1.0)

    calls, variant = [], pso.variants.get("pso", size=4)
    with pytest.raises(pso.RunError, match="Its 16 failures"):
        pso.minimize(f, BOX, budget=99, variant=variant, vectorized=True, retries=1)


def test_the_check_is_made_even_when_the_streak_ends_the_budget(tmp_path):
    with pytest.raises(pso.RunError, match="worked before") as caught:
        WAYS["serial"](broken_from(5, tmp_path / "calls"), budget=20)
    assert caught.value.result.optimizer.remaining == 16


def test_resuming_while_it_is_still_broken_spends_nothing(tmp_path):
    options = {"budget": 40, "variant": "pso", "storage": tmp_path / "s.db"}
    WAYS["serial"](sphere, **options | {"budget": 1})
    for _ in range(3):
        with pytest.raises(pso.RunError, match="Point 0 worked before") as caught:
            WAYS["serial"](lambda x: None, **options)
        assert len(counted(caught.value.result)) == 1


def test_a_streak_goes_on_across_an_interruption(tmp_path):
    options = {"budget": 40, "variant": "pso", "storage": tmp_path / "s.db"}
    f = broken_from(3, tmp_path / "calls")
    WAYS["serial"](f, callback=lambda result: result.id == 9, **options)
    with pytest.raises(pso.RunError, match="Its 16 failures") as caught:
        WAYS["serial"](f, **options)
    assert [result.id for result in counted(caught.value.result)] == [0, 1]


def test_a_success_that_began_before_the_outage_clears_none_of_its_failures():
    told, release = [], threading.Event()

    def f(x):
        if this_id() == 0 and not release.is_set():
            wait_until(lambda: len(told) >= 5)
            release.set()
            return 1.0
        if len(told) >= 5:
            wait_until(lambda: 0 in told)
        raise FULL

    with pytest.raises(pso.RunError, match="worked before") as caught:
        on_threads(f, budget=60, variant="pso", callback=lambda result: told.append(result.id))
    assert [result.id for result in counted(caught.value.result)] == [0]


@pytest.mark.parametrize("way", WAYS)
def test_a_space_that_mostly_fails_is_no_outage_and_is_checked_ever_less_often(way, tmp_path):
    def f(x):
        log(tmp_path / "calls", int(is_start := np.array_equal(x, [1, 2])))
        return 0.0 if is_start else None

    seen, variant = [], pso.variants.get("pso", size=8)
    result = WAYS[way](
        f, budget=150, variant=variant, start=[[1, 2]], seed=0, callback=lambda r: seen.append(r)
    )
    assert (result.stop_reason, len(counted(result)), len(seen)) == ("budget", 150, 150)
    calls = logged(tmp_path / "calls")
    assert (len(calls), sum(calls)) == (153, 4)
    assert way != "serial" or np.flatnonzero(calls).tolist() == [0, 17, 50, 115]


def test_an_added_best_that_cannot_be_evaluated_here_is_not_what_is_checked(tmp_path):
    def f(x):
        checks.extend([this_id()] * pso.current().is_check)
        return 1.0 if this_id() == 1 else None

    checks = []
    pso.Optimizer(BOX, "pso", storage=tmp_path / "s.db").add([[0, 0]], [0.0])
    result = WAYS["serial"](f, budget=20, variant="pso", storage=tmp_path / "s.db")
    assert (result.stop_reason, checks) == ("budget", [1])


def test_an_outage_in_which_evaluations_hang():
    async def f(x):
        await asyncio.sleep(PATIENCE if this_id() or calls else 0)
        calls.append(x)
        return 1.0

    calls = []
    with pytest.raises(pso.RunError, match=r"worked before.*timed out"):
        WAYS["asyncio"](f, budget=40, variant="pso", timeout=0.05)


def test_a_failure_that_arrives_together_with_the_failed_check_is_not_charged():
    checked = asyncio.Event()

    async def f(x):
        if pso.current().is_check:
            checked.set()
        elif this_id() == 0:
            return 1.0
        elif this_id() == 1:
            await checked.wait()
        raise FULL

    with pytest.raises(pso.RunError, match="worked before") as caught:
        WAYS["asyncio"](f, budget=40, variant="pso")
    assert [result.id for result in counted(caught.value.result)] == [0]
