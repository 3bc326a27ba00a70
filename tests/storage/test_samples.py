"""Study files that earlier releases wrote open whole, and run on."""

import json
import shutil

import pytest

import asktell_pso as pso
from asktell_pso._engine.snapshot import FORMAT
from tests.storage.files import editing
from tests.storage.make_sample import BUDGET, SAMPLES, objective, summary
from tests.studies import MIXED, evaluate, finish


def as_json(value):
    return json.loads(json.dumps(value))


def test_the_current_format_has_a_sample():
    assert list(SAMPLES.glob(f"format-{FORMAT}-*.db"))


@pytest.mark.parametrize("how", ["load", "storage", "rebuilt"])
@pytest.mark.parametrize("sample", sorted(SAMPLES.glob("*.db")), ids=lambda sample: sample.stem)
def test_a_sample_opens_whole_and_runs_on(sample, how, path):
    expected = json.loads(sample.with_suffix(".json").read_text())
    shutil.copy(sample, path)
    if how == "rebuilt":
        with editing(path, "run") as run:
            run.update(search_revision=0, search={})
    opt = pso.Optimizer.load(path)
    if how == "storage":
        opt = pso.Optimizer(MIXED, opt.variant, storage=path)
    assert opt.space == MIXED
    assert summary(opt) == expected["summary"]

    id, params = expected["cancelled"]
    opt.tell(id, 99.0)
    assert as_json(opt.history[-1].params) == params
    assert as_json(opt.ask(1)[0].params) == expected["enqueued"]
    evaluate(opt, objective, opt.pending)
    assert sorted(finish(opt, objective).history.ids) == list(range(BUDGET + 1))
