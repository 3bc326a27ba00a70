"""The study's TOML, and the commands that need no study."""

import dataclasses
import itertools
import os
import re
from pathlib import Path

import pytest

import asktell_pso as pso
from asktell_pso._cli.study import StudyToml
from asktell_pso._cli.tables import SETTINGS, SIMULATOR_KEYS, TABLES
from tests.cli.support import X, edit, write_study
from tests.studies import ROOT

EVERYTHING = """
budget = 1e2
workers = 3
seed = 4
direction = "maximize"
retries = 2
stall = 50
variant = { name = "pso-liv", size = 6, w = [0.8, 0.3], vmax = "none" }
start = [{ r1 = 470, stages = 2, model = "b", gap = 0.5 }]

[parameters]  # Größen
r1 = { low = 100, high = 1e5, log = true }
stages = { type = "int", low = 2, high = 8, step = 2 }
model = { choices = ["a", "b"], ordered = true }
gap = { low = 0, high = 1, step = 0.25, when = { model = "b" } }
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_keys_reach_the_optimizer(cli, encoding):
    Path("study.toml").write_text(EVERYTHING, encoding, newline="\r\n")
    first = cli("ask", "study.toml").json
    assert first == {"id": 0, "params": {"r1": 470, "stages": 2, "model": "b", "gap": 0.5}}
    assert cli("ask", "study.toml").json["id"] == 1
    stored = pso.Optimizer.load("study.db")
    assert (stored.budget, stored.direction, StudyToml("study.toml").retries) == (
        100,
        "maximize",
        2,
    )
    assert stored.variant == pso.variants.get("pso-liv", size=6, w=(0.8, 0.3), vmax=None)
    assert stored.space == {
        "r1": pso.Float(100, 1e5, log=True),
        "stages": pso.Int(2, 8, step=2),
        "model": pso.Categorical(["a", "b"], ordered=True),
        "gap": pso.Float(0, 1, step=0.25, when={"model": ["b"]}),
    }


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ({"top": "budgte = 3"}, "unknown key 'budgte'. Did you mean 'budget'?"),
        ({"top": "timeout = 3"}, "It belongs in [simulator]"),
        ({"top": "budget ="}, "line 1"),
        ({"top": "budget =\xa03"}, "no-break space"),
        ({"top": "direction = \u201cminimize\u201d"}, "left double quotation mark"),
        ({"rest": '[objective]\npattern = "f=(\\S+)"'}, "'single quotes'"),
        ({"top": 'budget = "3"'}, "budget must be a number"),
        ({"top": "workers = 0"}, "workers must be at least 1"),
        ({"top": "retries = true"}, "retries must be a number"),
        ({"top": 'direction = "maximise"'}, "Did you mean 'maximize'?"),
        ({"top": 'variant = "ipos"'}, "Did you mean 'ipso'?"),
        ({"top": 'variant = { name = "pso", sise = 4 }'}, "Did you mean 'size'?"),
        ({"top": "variant = { size = 4 }"}, "name is missing"),
        ({"top": "start = [{ x = 2 }]"}, "start: Parameter 'x': 2 is outside the bounds"),
        ({"top": "simulator = 3"}, "[simulator]: expected a table"),
        ({"parameters": ""}, "[parameters] is missing or empty"),
        ({"parameters": "x = [0, 1]"}, "[parameters] x: expected a table such as"),
        ({"parameters": "x = { low = 0, hihg = 1 }"}, "Did you mean 'high'?"),
        ({"parameters": "x = { low = 0 }"}, "high is missing"),
        ({"parameters": "x = { low = 2, high = 1 }"}, "reversed"),
        ({"parameters": "x = { type = 'integer', low = 0, high = 1 }"}, "Unknown type"),
        ({"parameters": "x = { choices = [1], log = true }"}, "log does not apply"),
        ({"parameters": "x = { choices = [2024-01-01] }"}, "must be in quotes"),
        ({"parameters": "x = { choices = [1], when = { y = 1 } }"}, "unknown parent 'y'"),
        ({"parameters": f"{X}\nseed = 1"}, "seed: this key belongs at the top"),
        ({"rest": "[simulator]\ntemplate = []"}, "Did you mean 'templates'?"),
        ({"rest": "[objective]\npattern = '('"}, "[objective]: pattern '(' is not a regular"),
        ({"rest": "[objective]\ndirection = 'maximize'"}, "It belongs at the top"),
        ({"rest": "[constraints]\nc = { at_mots = 1 }"}, "[constraints] c: unknown key"),
        ({"rest": "[dask]"}, "scheduler must be an address"),
        ({"rest": "[slurm]\narray = '1-4'"}, "'array' is not an option"),
        ({"rest": "[slurm]\ntime = 02:00:00"}, "in quotes"),
        ({"rest": "[slurm]\n[dask]"}, "cannot both"),
    ],
)
def test_a_mistake_is_one_line_and_makes_no_file(cli, parts, cause):
    write_study(**parts)
    message = cli("ask", "study.toml").refusal()
    assert message.startswith("error: study.toml")
    assert cause in message
    assert os.listdir() == ["study.toml"]


KEYS = {
    **dict.fromkeys(SETTINGS),
    **{f"simulator.{key}": None for key in SIMULATOR_KEYS},
    **{f"parameters.x.{key}": None for key in ("type", "log", "step", "when")},
    **{f"constraints.c.{key}": None for key in ("key", "file", "decimal", "at_most")},
    **{f"constraints.c.{key}": None for key in ("column", "reduce", "against", "on", "equals")},
    **dict.fromkeys(["objectives", "objectives.a", "derived", "derived.d", "assume", "assume.x"]),
    **dict.fromkeys(["objective", "metrics.m", "dask.scheduler", "slurm.setup", "variant.name"]),
    "budget": "3",
    "parameters.x.low": "1",
    "parameters.x.high": "2",
    "parameters.y.choices": "[1]",
    "parameters.y.when.z": "1",
    "parameters.z.choices": "[1]",
    "simulator.command": "['echo', '{{x}}{{y}}{{z}}']",
}
ODD_VALUES = ("-1", "nan", "true", '""', '"\\u0000"', "2024-01-01", "[[]]", "[{}]", "{ a = [] }")


def test_no_value_of_any_key_gives_a_traceback(cli):
    for key, odd in itertools.product(KEYS, ODD_VALUES):
        lines = [f"{name} = {value}" for name, value in (KEYS | {key: odd}).items() if value]
        Path("study.toml").write_text("\n".join(lines))
        answer = cli("run", "study.toml", "--check")
        assert answer.status == 0 or answer.refusal().startswith("error: study.toml"), (key, odd)


def test_an_edited_space_is_refused_but_its_results_can_be_carried_over(cli):
    write_study()
    cli("ask", "study.toml")
    cli("tell", "study.toml", 0, 1.5)
    write_study(parameters="x = { low = 0, high = 2 }")
    assert "high of parameter 'x' was 1.0 and is now 2.0" in cli("ask", "study.toml").refusal()
    Path("old.csv").write_text(cli("export", "study.toml").out)
    Path("study.db").unlink()
    assert cli("import", "study.toml", "old.csv").err == "Imported 1 result.\n"


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        ([], 2, "COMMAND"),
        (["staus"], 2, "Did you mean 'status'?"),
        (["ask"], 2, "STUDY"),
        (["ask", "study.toml", "-n", "0"], 2, "above 0"),
        (["ask", "missing.toml"], 1, "missing.toml: cannot be read"),
        (["status", "study.db"], 1, "not its database"),
        (["variants", "ipos"], 1, "Did you mean 'ipso'?"),
    ],
)
def test_bad_commands(cli, arguments, status, cause):
    assert cause in cli(*arguments).refusal(status)


def test_init_writes_a_study_that_runs_and_overwrites_nothing(cli):
    assert cli("init").status == 0
    assert "already exists" in cli("init").refusal()
    text = Path("study.toml").read_text()
    Path("study.toml").write_text(text.replace("budget = 40", "budget = 2"))
    assert cli("run", "study.toml", "--workers", 1, "--json").json["completed"] == 2
    # Its commented keys are real ones.
    Path("all.toml").write_text(re.sub(r"(?m)^# (?=\[|\w+ = )", "", text))
    assert StudyToml("all.toml").outputs.constraints["stress"].at_most == 250


def test_the_pattern_of_init_does_not_read_a_longer_name(cli):
    cli("init")
    edit('** 2)"]', "** 2); print('error = 5'); print('max_error = 9')\"]")
    assert cli("evaluate", "study.toml", "x=0", "y=1", "--json").json["value"] == 5


def test_the_reference_table_has_every_key():
    page = (ROOT / "docs" / "command-line.md").read_text("utf-8").partition("### Every key")[2]
    keys = [*SETTINGS, *SIMULATOR_KEYS, *(field.name for field in dataclasses.fields(pso.Output))]
    spelt = [*(f"`{key}`" for key in keys), *(f"`[{name}]`" for name in TABLES)]
    assert [word for word in spelt if word not in page.partition("###")[0]] == []


def test_every_variants_listing_can_be_pasted_into_a_study(cli):
    names = [line.split()[0] for line in cli("variants").out.splitlines()]
    assert names == pso.variants.names()
    for name in names:
        write_study(rest=cli("variants", name).out)
        assert StudyToml("study.toml").snapshot().variant == pso.variants.get(name)
