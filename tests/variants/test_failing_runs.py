"""`auto` when nearly every evaluation fails."""

import warnings

import pytest

import asktell_pso as pso


@pytest.mark.parametrize("dimension", [1, 2])
@pytest.mark.parametrize("successes", [1, 2, 3])
def test_a_few_successes_and_then_only_failures_give_no_warning(dimension, successes):
    optimizer = pso.Optimizer([(0, 1)] * dimension, budget=60, seed=0)
    with warnings.catch_warnings(action="error"):
        while not optimizer.done:
            (point,) = optimizer.ask(1)
            optimizer.tell(point, point.x.sum() if point.id < successes else None)
    assert len({tuple(x) for x in optimizer.history.x}) == 60
