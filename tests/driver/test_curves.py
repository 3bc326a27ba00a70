"""Generators as objectives."""

import asyncio
import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import asktell_pso as pso
from tests.driver.support import BOX, PATIENCE, log, logged, reasons, sphere, this_id

STEPS = 27


def minimize(f, **options):
    return pso.minimize(f, BOX, **{"budget": 3, "variant": "pso", "max_step": 3} | options)


def on_threads(f, **options):
    with ThreadPoolExecutor(2) as threads:
        return minimize(f, executor=threads, timeout=PATIENCE, **options)


def awaited(f, **options):
    async def steps(x):
        inner = f(x)
        try:
            for value in inner:
                await asyncio.sleep(0)
                yield value
        finally:
            inner.close()

    return asyncio.run(pso.minimize_async(steps, BOX, workers=2, variant="pso", **options))


def in_workers(f, **options):
    return minimize(f, workers=2, **options)


@pytest.mark.parametrize("run", [minimize, in_workers, on_threads, awaited])
def test_poor_trainings_are_stopped_and_closed(run, tmp_path):
    def train(x):
        step = 0
        try:
            for step in range(1, STEPS + 1):
                yield pso.Outcome(sphere(x) + 1 / step, metrics={"step": step})
            log(tmp_path / "saved", this_id())
        finally:
            log(tmp_path / f"{this_id()}", step)

    seen = []
    result = run(train, budget=40, max_step=STEPS, seed=0, callback=lambda r: seen.append(r.status))
    assert seen == [r.status for r in result.history]
    assert set(seen) == {"completed", "stopped"}
    for r in result.history:
        assert r.curve == [(step, sphere(r.x) + 1 / step) for step in range(1, len(r.curve) + 1)]
        assert logged(tmp_path / f"{r.id}") == [len(r.curve)] == [r.metrics["step"]]
        assert (r.status == "completed") == (r.id in logged(tmp_path / "saved"))
        assert r.value == (r.curve[-1][1] if len(r.curve) == STEPS else None)
        assert r.worker


def test_the_last_value_is_the_result_however_the_generator_ends():
    def train(x):
        yield from ([5, None, 3], [2], [], [9, 8, 7, 6], [1, "text"], [1, None])[this_id()]

    result = minimize(train, budget=6)
    assert [r.value for r in result.history] == [3, 2, None, 7, None, None]
    assert "'text'" in reasons(result)[4]


def test_a_retry_begins_its_curve_again(tmp_path):
    def train(x):
        yield from [9, 8] if pso.current().attempt == 1 else [4]
        if pso.current().attempt == 1:
            os._exit(1)

    result = minimize(train, budget=1, retries=1, timeout=PATIENCE, storage=tmp_path / "s.db")
    assert (result.best.curve, result.best.attempts) == ([(1, 4)], 2)


def test_ctrl_c_closes_the_generator_and_leaves_its_point_pending():
    closed = []

    def train(x):
        try:
            yield 1.0
            signal.raise_signal(signal.SIGINT)
        finally:
            closed.append(this_id())

    result = minimize(train)
    assert (result.stop_reason, closed, len(result.history)) == ("interrupted", [0], 0)


def test_what_cannot_follow_a_curve_is_refused_before_a_file_is_made(tmp_path):
    def train(x):
        yield 1.0

    async def train_async(x):
        yield 1.0

    for f, options, message in (
        (train, {"max_step": None}, "needs max_step"),
        (train, {"executor": ProcessPoolExecutor(1)}, "cannot carry values back"),
        (train_async, {}, "minimize_async"),
    ):
        with pytest.raises(ValueError, match=message):
            minimize(f, storage=tmp_path / "s.db", **options)
    assert not list(tmp_path.iterdir())
