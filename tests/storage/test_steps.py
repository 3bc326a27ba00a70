"""The curves of running trainings in a study file."""

import pytest

import asktell_pso as pso
from tests.storage.files import sql

BOX = [(0, 1)]


def opened(path):
    return pso.Optimizer(BOX, max_step=10_000, storage=path, seed=0)


def test_a_step_is_a_row_and_leaves_the_state_as_it_is(path):
    opt = opened(path)
    (point,) = opt.ask(1)
    before = sql(path, "SELECT * FROM study")
    for step in range(1, 4):
        opt.report(point, step, 1 / step)
    assert sql(path, "SELECT * FROM study") == before
    assert sql(path, "SELECT step FROM steps")[:2] == [("[1, 1.0]",), ("[2, 0.5]",)]
    opt.tell(point, 0.3)
    assert sql(path, "SELECT count(*) FROM steps") == [(0,)]
    assert len(opened(path).history[0].curve) == 3


def test_two_optimizers_add_to_one_curve(path):
    first, second = opened(path), opened(path)
    (point,) = first.ask(1)
    for step, opt in enumerate([first, second, first, second], start=1):
        opt.report(point.id, step, float(step))
    first.stop(point)
    assert second.history[0].curve == [(1, 1.0), (2, 2.0), (3, 3.0), (4, 4.0)]


def test_a_transaction_that_is_given_up_takes_its_steps_back(path):
    opt = opened(path)
    (point,) = opt.ask(1)
    opt.report(point, 1, 1.0)

    def blunder():
        with opt._store.writing():
            opt.report(point, 2, 2.0)
            raise KeyError

    with pytest.raises(KeyError):
        blunder()
    opt.stop(point)
    assert opt.history[0].curve == [(1, 1.0)]
