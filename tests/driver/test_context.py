"""`current()`, slots and `gpus`."""

import asyncio
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import asktell_pso as pso
from tests.driver.support import BOX, PATIENCE, log, logged, this_id, wait_until

OPTIONS = {"budget": 6, "variant": "pso", "seed": 1}


def observe(x):
    now = pso.current()
    seen = {name: os.environ.get(name) for name in ("ASKTELL_PSO_SLOT", "CUDA_VISIBLE_DEVICES")}
    return pso.Outcome(now.rng.random(), metrics={"id": now.id, "slot": now.slot} | seen)


def draws(result):
    return {r.id: r.value for r in result.history}


def in_company(path, count):
    """An objective that waits until `count` evaluations have begun."""

    def f(x):
        log(path, this_id())
        wait_until(lambda: len(logged(path)) >= count)
        return observe(x)

    return f


def test_the_generator_depends_only_on_the_seed_and_the_id(tmp_path):
    serial = draws(pso.minimize(observe, BOX, **OPTIONS))
    assert len(set(serial.values())) == 6
    assert draws(pso.minimize(observe, BOX, workers=2, **OPTIONS)) == serial
    assert draws(asyncio.run(pso.minimize_async(observe, BOX, workers=3, **OPTIONS))) == serial
    other = draws(pso.minimize(observe, BOX, **OPTIONS | {"seed": 2}))
    assert not set(other.values()) & set(serial.values())


def test_a_study_without_a_seed_keeps_its_generators_when_it_resumes(tmp_path):
    seen = []

    def f(x):
        seen.append(pso.current().rng.random())
        raise KeyboardInterrupt

    for name in ("a.db", "a.db", "b.db"):
        pso.minimize(f, BOX, budget=1, storage=tmp_path / name)
    assert seen[0] == seen[1] != seen[2]


def test_the_calling_process_is_slot_0_for_the_length_of_the_run():
    metrics = pso.minimize(observe, BOX, **OPTIONS).history[3].metrics
    assert (metrics["id"], metrics["slot"], metrics["ASKTELL_PSO_SLOT"]) == (3, 0, "0")
    assert "ASKTELL_PSO_SLOT" not in os.environ
    with pytest.raises(RuntimeError, match="only inside an objective"):
        pso.current()


@pytest.mark.parametrize(
    ("gpus", "workers", "dealt"),
    [([3, 5], None, ["3", "5"]), ([3, "4,5"], 3, ["3", "4,5", "3"]), ([2], None, ["2"])],
)
def test_gpus_are_dealt_to_the_slots_in_turn(tmp_path, gpus, workers, dealt):
    f = in_company(tmp_path / "begun", len(dealt))
    history = pso.minimize(f, BOX, gpus=gpus, workers=workers, **OPTIONS).history
    seen = {tuple(r.metrics.values())[1:] for r in history}
    assert seen == {(slot, str(slot), device) for slot, device in enumerate(dealt)}


def test_a_replaced_worker_keeps_its_slot_and_device(tmp_path):
    company = in_company(tmp_path / "begun", 2)

    def f(x):
        outcome = company(x)
        return os._exit(1) if pso.current().attempt == 1 else outcome

    history = pso.minimize(f, BOX, gpus=[3, 5], retries=1, **OPTIONS | {"budget": 2}).history
    assert {tuple(r.metrics.values())[1:] for r in history} == {(0, "0", "3"), (1, "1", "5")}


def test_no_two_threads_or_tasks_hold_one_slot():
    locks = [threading.Lock() for _ in range(3)]

    async def hold(x):
        now = pso.current()
        assert locks[now.slot].acquire(blocking=False)
        await asyncio.sleep(now.rng.uniform(0, 0.01))
        locks[now.slot].release()
        return now.slot

    options = OPTIONS | {"budget": 60, "workers": 3}
    with ThreadPoolExecutor(8) as threads:
        f = lambda x: asyncio.run(hold(x))  # noqa: E731
        threaded = pso.minimize(f, BOX, executor=threads, timeout=PATIENCE, **options)
    for result in (threaded, asyncio.run(pso.minimize_async(hold, BOX, **options))):
        assert set(result.history.values) == {0, 1, 2}


@pytest.mark.skipif(os.name != "posix", reason="needs sh")
def test_a_simulator_on_a_thread_gets_its_slot_both_ways(tmp_path):
    command = ["sh", "-c", "echo {{slot}}.$ASKTELL_PSO_SLOT # {{x0}} {{x1}}"]
    simulator = pso.Simulator(command, folder=tmp_path)
    with ThreadPoolExecutor(3) as threads:
        result = pso.minimize(simulator, BOX, executor=threads, **OPTIONS | {"budget": 3})
    assert sorted(result.history.values) == [0.0, 1.1, 2.2]
