"""Pickles that the first release wrote. Nevergrad's `dump` is one."""

import pickle

import pytest

from tests.storage.make_sample import SAMPLES
from tests.studies import finish


def sample(name):
    return pickle.loads((SAMPLES / f"format-1-{name}.pickle").read_bytes())


def test_an_optimizer_keeps_its_results_and_runs_on():
    opt = sample("optimizer")
    told = [(r.params["x"], r.value, r.constraints, r.feasible) for r in opt.history]
    assert told == [(1, 1, [-1], True), (2, 2, [1], False), (3, None, [0], False)]
    assert (opt.best.id, opt.pending.ids, opt.direction) == (0, [3, 4], "maximize")
    opt.tell(opt.pending, [0.0, 0.0])
    assert finish(opt, lambda params: params["x"]).best.value > 2


def test_a_nevergrad_run_goes_on_and_its_box_grows():
    pytest.importorskip("nevergrad")
    optimizer, candidate = sample("nevergrad")
    assert optimizer.num_tell == 9
    for _ in range(50):
        loss = float(abs(candidate.value - 20).sum())
        optimizer.tell(candidate, loss, [float(candidate.value[1]) - 50])
        candidate = optimizer.ask()
    assert optimizer.recommend().value == pytest.approx([20, 20], abs=5)
