"""Study files and states that earlier releases wrote open whole, and run on."""

import json
import shutil

import pytest

import asktell_pso as pso
from asktell_pso._engine.snapshot import FORMAT
from tests.storage import feature_samples
from tests.storage.files import contents, editing, sql
from tests.storage.make_sample import SAMPLES, next_points, objective_of, summary
from tests.studies import evaluate

ALL = sorted(SAMPLES.glob("*.db"))
WITH_STATE = [path for path in ALL if '"state"' in path.with_suffix(".json").read_text()]


def each(samples):
    return pytest.mark.parametrize("sample", samples, ids=lambda sample: sample.stem)


def as_json(value):
    return json.loads(json.dumps(value))


def facts_of(sample):
    return json.loads(sample.with_suffix(".json").read_text())


def resumed(path):
    loaded = pso.Optimizer.load(path)
    return pso.Optimizer(loaded.space, loaded.variant, direction=loaded.direction, storage=path)


def carry_on(opt, expected):
    id, params = expected["cancelled"]
    opt.tell(id, 99.0)
    assert as_json(opt.history[-1].params) == params
    assert as_json(opt.ask(1)[0].params) == expected["enqueued"]
    evaluate(opt, objective_of(opt), opt.pending)


def run_on(opt):
    for _ in range(4):
        evaluate(opt, objective_of(opt), opt.ask(min(4, opt.remaining)))
    return opt


def test_the_current_format_has_a_sample():
    assert list(SAMPLES.glob(f"format-{FORMAT}-*.db"))


@pytest.mark.parametrize("how", ["load", "storage", "rebuilt"])
@each(ALL)
def test_a_sample_opens_whole_and_runs_on(sample, how, path):
    expected = facts_of(sample)
    shutil.copy(sample, path)
    if how == "rebuilt":
        with editing(path, "run") as run:
            run.update(search_revision=0, search={})
    before = contents(path.parent)
    opt = resumed(path) if how == "storage" else pso.Optimizer.load(path)
    assert summary(opt) == expected["summary"]
    assert contents(path.parent) == before

    carry_on(opt, expected)
    if how == "storage":
        assert sql(path, "PRAGMA user_version") == [(FORMAT,)]
        opt = pso.Optimizer.load(path)
    results = expected["summary"]["results"]
    assert summary(opt)["results"][: len(results)] == results
    ids = sorted(run_on(opt).history.ids)
    assert ids == list(range(len(ids)))
    assert opt.remaining == opt.budget + 1 - len(ids)


@each(WITH_STATE)
def test_a_state_loads_and_runs_on(sample):
    expected = facts_of(sample)
    opt = pso.Optimizer.from_state(expected["state"])
    assert summary(opt) == expected["summary"] | {"results": []}
    best = next(row for row in expected["summary"]["results"] if row[0] == opt.best.id)
    assert [opt.best.value, opt.best.violation, opt.best.constraints, opt.best.metrics] == best[3:7]
    assert opt.swarm.gbest is not None
    carry_on(opt, expected)
    assert run_on(opt).best.value <= best[3]


@each([sample for sample in WITH_STATE if "auto" not in sample.name])
def test_a_paper_s_swarm_goes_on_as_in_the_release_that_stored_it(sample, path):
    expected = facts_of(sample)
    shutil.copy(sample, path)
    for opt in (resumed(path), pso.Optimizer.from_state(expected["state"])):
        for params, released in zip(next_points(opt), expected["next"], strict=True):
            assert params == released | {"rate": pytest.approx(released["rate"])}


def test_queries_and_a_user_s_own_parts_survive_the_migration(path):
    shutil.copy(SAMPLES / "format-1-pso.db", path)
    sql(path, "CREATE INDEX by_rate ON results (json_extract(params, '$.rate'))")
    sql(path, "CREATE VIEW good AS SELECT id FROM results WHERE status = 'completed' AND feasible")
    rows, good = sql(path, "SELECT * FROM results"), sql(path, "SELECT * FROM good")
    resumed(path).ask(1)
    assert sql(path, "PRAGMA user_version") == [(FORMAT,)]
    assert [row[: len(rows[0])] for row in sql(path, "SELECT * FROM results")] == rows
    assert sql(path, "SELECT * FROM good") == good


def test_a_process_that_has_the_file_open_follows_another_s_migration(path):
    shutil.copy(SAMPLES / "format-1-pso.db", path)
    first, second = resumed(path), resumed(path)
    count = len(first.history)
    second.tell(second.pending[0], 1.0)
    first.tell(first.pending[0], 2.0)
    assert second.history.values[count:].tolist() == [1.0, 2.0]


@pytest.mark.parametrize("name", feature_samples.OPTIONS)
def test_a_sample_of_each_feature_opens_whole_and_runs_on(name, path):
    samples = sorted(feature_samples.FOLDER.glob(f"format-?-{name}.db"))
    assert samples
    for sample in samples:
        shutil.copy(sample, path)
        opt, expected = resumed(path), facts_of(sample)
        assert feature_samples.summary(opt) == expected
        for point in opt.pending:
            feature_samples.evaluate(opt, point)
        feature_samples.run_on(opt, 4)
        assert pso.Optimizer.load(path).remaining == expected["remaining"] - 4
