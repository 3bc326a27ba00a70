"""The study's front is exact, in memory and in a file."""

import json
import sqlite3

import moocore
import numpy as np
import pytest

import asktell_pso as pso
from asktell_pso._storage.study_file import MAX_STORED_FRONT

BOX = [(0, 1)] * 2


def study(objectives=2, **options):
    return pso.Optimizer(BOX, "pso", direction=["minimize"] * objectives, seed=0, **options)


def tell(optimizer, values):
    optimizer.tell(optimizer.ask(len(values)), np.array(values, dtype=float))


def on_a_line(count, first=0):
    return [(k, -k) for k in range(first, first + count)]


def expected_ids(optimizer):
    history = [result for result in optimizer.history if result.feasible and not result.redone]
    kept = moocore.is_nondominated([result.values for result in history], keep_weakly=True)
    return np.array([result.id for result in history])[kept].tolist()


@pytest.mark.parametrize("objectives", [2, 3, 5, 10])
@pytest.mark.parametrize("batch", [1, 70])
def test_the_front_is_moocores_after_any_results(objectives, batch):
    rng, optimizer = np.random.default_rng(objectives), study(objectives)
    for _ in range(700 // batch):
        values = rng.dirichlet(np.ones(objectives), batch) + rng.random((batch, 1)) / 20
        values[rng.random(batch) < 0.1, 0] = np.nan
        excesses = rng.normal(-1, 1, batch)
        optimizer.tell(optimizer.ask(batch), values.round(2), constraints=excesses)
    assert optimizer.front.ids == expected_ids(optimizer)


@pytest.mark.parametrize(
    ("values", "front"),
    [
        ([(1, 2), (2, 1), (1, 2), (1, 3)], [0, 1, 2]),
        ([(3, 7), (1, 7), (2, 7), (1, 7)], [1, 3]),
        ([(3, 6), (1, 2), (2, 4)], [1]),
        ([(1e308, -1e308), (-1e308, 1e308), (0, 5e-324), (0, 0)], [0, 1, 3]),
        ([(np.inf, 0), (-np.inf, 0), (1, 1)], [2]),
    ],
    ids=["ties", "one constant", "agreeing", "extreme", "infinite is a failure"],
)
def test_awkward_values(values, front):
    optimizer = study()
    for row in values:
        tell(optimizer, [row])
    assert optimizer.front.ids == front


def test_a_tie_joins_the_front_but_does_not_put_off_a_stall():
    optimizer = study(stall=2)
    for row in [(1, 2), (2, 1), (1, 2)]:
        tell(optimizer, [row])
    assert not optimizer.done
    tell(optimizer, [(2, 1)])
    assert (optimizer.stop_reason, len(optimizer.front)) == ("stall", 4)


@pytest.fixture
def large(tmp_path):
    optimizer = study(storage=tmp_path / "study.db")
    tell(optimizer, on_a_line(MAX_STORED_FRONT + 10))
    return optimizer, tmp_path / "study.db"


def test_a_file_derives_a_large_front_from_its_results(large):
    first, path = large
    with sqlite3.connect(path) as connection:
        (run,) = connection.execute("SELECT value FROM study WHERE key = 'run'").fetchone()
    assert json.loads(run)["ranking"] is None
    second = study(storage=path)
    for turn, optimizer in enumerate([second, first, first, second, first]):
        tell(optimizer, [(turn - 0.5, -turn - 1), (50, -50), (60, 0)])
        assert first.front.ids == second.front.ids == expected_ids(first)
    second.redo(second.front.ids[:2])
    assert first.front.ids == pso.Optimizer.load(path).front.ids == expected_ids(first)
    assert pso.Optimizer.from_state(first.state_dict()).front.ids == first.front.ids
    tell(first, [(-1, -1000)])
    assert second.front.ids == first.history.ids[-1:]


def test_results_that_are_rolled_back_leave_a_large_front(large, monkeypatch):
    optimizer, _ = large
    before, batch = optimizer.front.ids, optimizer.ask(1)

    def full_disk(*arguments):
        raise OSError("No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("asktell_pso._storage.tables.write_entry", full_disk)
        with pytest.raises(OSError, match="No space"):
            optimizer.tell(batch, [(0, -5)])
    assert optimizer.front.ids == before


def test_a_file_without_the_old_results_keeps_its_large_front(tmp_path):
    forgetful = study(history=False)
    tell(forgetful, on_a_line(MAX_STORED_FRONT + 10))
    forgetful.save(tmp_path / "study.db")
    tell(study(storage=tmp_path / "study.db"), on_a_line(1, first=-1))
    assert len(study(storage=tmp_path / "study.db").front) == MAX_STORED_FRONT + 11
