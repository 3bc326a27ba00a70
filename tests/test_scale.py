"""Many threads, many points in flight, and long runs."""

import gc
import json
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import asktell_pso as pso
from tests.studies import BOX, evaluate, sphere


@pytest.fixture
def frequent_thread_switches():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)


@pytest.mark.usefixtures("frequent_thread_switches")
@pytest.mark.parametrize(("stored", "budget"), [(False, 1500), (True, 60)])
def test_threads_share_an_optimizer(stored, budget, tmp_path):
    storage = tmp_path / "study.db" if stored else None
    opt = pso.Optimizer(BOX, pso.variants.get("pso", size=8), budget=budget, storage=storage)

    def work():
        ids = []
        while opt.remaining:
            batch = opt.ask()
            ids += batch.ids
            opt.cancel(batch[2:])
            for candidate in batch[:2]:
                opt.tell(candidate, sphere(candidate.x))
                assert sphere((best := opt.best).x) == best.value
                assert sphere((last := opt.history[-1]).x) == last.value
                assert len(opt.pending) <= 8
        return ids

    with ThreadPoolExecutor(6) as pool:
        ids = [id for future in [pool.submit(work) for _ in range(6)] for id in future.result()]
    assert sorted(ids) == list(range(len(ids)))
    assert (len(set(opt.history.ids)), len(opt.pending), opt.done) == (budget, 0, True)
    assert opt.best.value == opt.history.values.min()


def test_a_thousand_points_in_flight_come_back_in_any_order():
    opt, rng = pso.Optimizer(BOX, "pso", seed=0), np.random.default_rng(0)
    flying = [opt.ask(1)[0] for _ in range(1000)]
    for _ in range(2000):
        candidate = flying.pop(rng.integers(len(flying)))
        opt.tell(candidate.id, sphere(candidate.x))
        flying += opt.ask(1)
    assert list(opt.pending) == flying
    assert opt.history.values.tolist() == [sphere(x) for x in opt.history.x]


def growth_in_bytes(opt, count, rounds):
    def run():
        for _ in range(rounds):
            evaluate(opt, sphere, opt.ask(count))
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        before = run()
        return run() - before
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("count", "rounds"), [(None, 25), (1, 500)])
def test_memory_is_flat_only_without_a_history(count, rounds):
    off, on = (pso.Optimizer(BOX, "pso", seed=0, history=kept) for kept in (False, True))
    off.add_pending([0, 0, 0])  # a lost result must not hold on to the later ones
    assert growth_in_bytes(off, count, rounds) < 10_000 < growth_in_bytes(on, count, rounds)


def test_the_state_does_not_grow_with_the_results():
    opt, sizes = pso.Optimizer(BOX, "pso", seed=0), []
    for rounds in (25, 2500):
        for _ in range(rounds):
            batch = opt.ask()
            opt.tell(batch, (batch.x**2).sum(axis=1))
        sizes.append(len(json.dumps(opt.state_dict())))
    assert sizes[1] < 1.02 * sizes[0]
