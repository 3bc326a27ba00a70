"""Real processes that share a file, are killed, or run out of disk."""

import contextlib
import json
import random
import sys
import time

import pytest

import asktell_pso as pso
from tests.storage import children
from tests.storage.files import begun_study, contents, open_study, sql
from tests.studies import details, evaluate, run_python, sphere, start_python

needs_file_size_limit = pytest.mark.skipif(
    sys.platform == "win32", reason="Windows has no limit on a process's file sizes"
)


@contextlib.contextmanager
def started_together(count, function, path):
    with contextlib.ExitStack() as stack:
        processes = []
        for _ in range(count):
            processes.append(stack.enter_context(start_python(function, path)))
            stack.callback(processes[-1].kill)
        assert [process.stdout.readline() for process in processes] == ["ready\n"] * count
        for process in processes:
            print(file=process.stdin, flush=True)
        yield processes


def test_no_acknowledged_result_is_lost_to_54_kills(path):
    rng, asked, told = random.Random(0), [], {}
    for round in range(18):
        with started_together(3, children.work, path) as writers:
            output = ""
            for writer in writers:
                # The first rounds end while the file is being made.
                lines = rng.randrange(2, 8) if round > 2 and writer is writers[-1] else 0
                output += "".join(writer.stdout.readline() for _ in range(lines))
                time.sleep(rng.uniform(0, 0.02))
                assert writer.poll() is None
                writer.kill()
                output += writer.stdout.read().rpartition("\n")[0] + "\n"
        for id, value in (json.loads(line) for line in output.splitlines() if line):
            if value is None:
                asked.append(id)
            else:
                told[id] = value
        if round > 2:
            opt = pso.Optimizer.load(path)
            assert told.items() <= {r.id: r.value for r in opt.history}.items()
            assert set(asked) <= {*opt.history.ids, *opt.pending.ids}
    opt = open_study(path)
    assert len(asked) == len(set(asked))
    assert len(told) >= 10
    evaluate(opt, sphere, opt.pending)
    assert sorted(opt.history.ids) == list(range(len(opt.history)))
    assert all(sphere(result.x) == result.value for result in opt.history)
    assert opt.best.value == opt.history.values.min()
    assert sql(path, "PRAGMA integrity_check") == [("ok",)]


def test_several_processes_spend_one_budget(path):
    with started_together(4, children.share, path) as writers:
        shares = [json.loads(writer.communicate(timeout=200)[0]) for writer in writers]
    assert sorted(id for share in shares for id in share) == list(range(80))
    opt = pso.Optimizer.load(path)
    assert (sorted(opt.history.ids), len(opt.pending), opt.done) == (list(range(80)), 0, True)
    assert all(sphere(result.x) == result.value for result in opt.history)


@pytest.fixture
def crashed(path):
    """A study whose last writer died with its change half on disk. Gives its results."""
    results = details(begun_study(path).history)
    size = path.stat().st_size
    with start_python(children.die_in_a_large_tell, path) as child:
        assert child.wait(200) == 9
    assert path.stat().st_size > size
    assert set(contents(path.parent)) == {"study.db", "study.db-journal"}
    return results


@pytest.mark.parametrize("reopen", [open_study, pso.Optimizer.load])
def test_a_change_that_was_half_written_is_undone(path, crashed, reopen):
    opt = reopen(path)
    assert (details(opt.history), opt.pending.ids) == (crashed, [10, 11])
    assert set(contents(path.parent)) == {"study.db"}


@pytest.mark.usefixtures("crashed")
@pytest.mark.parametrize("deleted", [False, True])
def test_a_crash_s_journal_does_not_damage_a_study_saved_in_its_place(path, deleted):
    if deleted:
        path.unlink()
    other = begun_study(None, 100)
    other.save(path)
    assert details(pso.Optimizer.load(path).history) == details(other.history)


@needs_file_size_limit
def test_a_full_disk_changes_neither_the_file_nor_the_optimizer(path):
    report = run_python(children.tell_on_a_full_disk, path)
    assert len(report["errors"]) == 3
    assert all("disk is full" in error and str(path) in error for error in report["errors"])
    assert report["unchanged"] == [True] * 3
    expected = open_study(None)
    evaluate(expected, sphere, expected.ask(500))
    resumed = open_study(path)
    assert details(resumed.history) == details(expected.history)
    assert resumed.state_dict() == expected.state_dict()


@needs_file_size_limit
@pytest.mark.parametrize("fault", ["error", "kill"])
def test_a_save_that_fails_halfway_leaves_the_first_state(path, fault):
    first = begun_study(None)
    first.save(path)
    before = contents(path.parent)
    with start_python(children.save_on_a_full_disk, path, fault) as child:
        output, _ = child.communicate(timeout=200)
    if fault == "error":
        assert f"{path} cannot be used: the disk is full" in output
        assert contents(path.parent) == before
    else:
        assert child.returncode < 0
    assert path.read_bytes() == before["study.db"]
    assert pso.Optimizer.load(path).state_dict() == first.state_dict()
