"""A study whose TOML is edited halfway, and results that are redone."""

import json
import shutil
from pathlib import Path

import pytest

from tests.cli.support import counts, edit, results, write_study

X = "x = { low = 0, high = 10 }"
ECHO = ["echo", "x = {{x}}, y = 7"]
READ_X = "pattern = 'x = ([^,]+)'"
STARTS = "start = [{ x = 1 }, { x = 3 }, { x = 6 }, { x = 9 }]"


def begin(cli, rest=""):
    rest = f'keep = "best"\n[objective]\n{READ_X}\n{rest}'
    write_study(f"budget = 4\nseed = 0\n{STARTS}", X, ECHO, rest)
    assert cli("run", "study.toml", "--json").json["best"]["value"] == 1


def test_a_tightened_limit_judges_old_results_again(cli):
    begin(cli, f"[constraints]\nsize = {{ {READ_X}, at_least = 0 }}")
    edit("at_least = 0", "at_least = 5")
    before = Path("study.db").read_bytes()
    assert cli("status", "study.toml", "--json").json["best"]["value"] == 6
    assert Path("study.db").read_bytes() == before
    edit("budget = 4", "budget = 20")
    best = cli("run", "study.toml", "--json").json["best"]
    assert 5 <= best["value"] < 6
    assert Path(best["folder"]).is_dir()
    assert [row["feasible"] for row in results(cli)[:4]] == ["false", "false", "true", "true"]


def test_a_new_limit_reads_a_metric_of_its_name(cli):
    begin(cli, f"[metrics]\nsize = {{ {READ_X} }}")
    edit("[metrics]\nsize = {", "[constraints]\nsize = { at_least = 5,")
    answer = cli("run", "study.toml", "--json")
    assert (answer.json["best"]["value"], "warning" in answer.err) == (6, False)


def test_results_that_lack_a_new_limit_s_measurement_are_counted_and_not_feasible(cli):
    begin(cli)
    edit("[objective]", f"[constraints]\nsize = {{ {READ_X}, at_least = 5 }}\n[objective]")
    edit("budget = 4", "budget = 16")
    answer = cli("run", "study.toml", "--json")
    assert 'warning: 4 earlier results have no measurement of "size"' in answer.err
    assert answer.json["best"]["id"] >= 4
    assert answer.json["best"]["value"] >= 5


def test_a_removed_limit_no_longer_counts(cli):
    write_study(f"budget = 4\n{STARTS}", X, ECHO, f"[objective]\n{READ_X}")
    edit("[objective]", limit := f"[constraints]\nsize = {{ {READ_X}, at_least = 5 }}\n[objective]")
    assert cli("run", "study.toml", "--json").json["best"]["value"] == 6
    edit(limit, "[objective]")
    assert cli("run", "study.toml", "--json").json["best"]["value"] == 1


def test_another_quantity_as_the_objective_is_remarked_once(cli):
    begin(cli)
    edit("'x = (", "'y = (")
    remark = "[objective] has changed: pattern was 'x = ([^,]+)' and is now 'y = ([^,]+)'"
    assert remark in cli("run", "study.toml", "--check").err
    assert remark in cli("run", "study.toml").err
    assert "warning" not in cli("run", "study.toml").err


def test_a_narrower_range_needs_adapt_and_a_wider_one_brings_results_back(cli):
    begin(cli)
    edit(STARTS, "")
    edit("low = 0", "low = 2")
    before = Path("study.db").read_bytes()
    for flags in ([], ["--check"]):
        assert "low of parameter 'x' was 0.0" in (
            error := cli("run", "study.toml", *flags).refusal()
        )
        assert "run --adapt" in error
    assert cli("run", "study.toml", "--check", "--adapt").status == 0
    assert Path("study.db").read_bytes() == before
    assert cli("run", "study.toml", "--adapt", "--json").json["best"]["value"] == 3
    assert [row["x"] for row in results(cli)] == ["1.0", "3.0", "6.0", "9.0"]
    edit("low = 2", "low = 0")
    assert cli("run", "study.toml", "--adapt", "--json").json["best"]["value"] == 1


def test_a_new_parameter_needs_its_former_value(cli):
    begin(cli)
    edit(X, f'{X}\nmesh = {{ choices = ["coarse", "fine"] }}')
    edit("y = 7", "{{mesh}}")
    edit(STARTS, "")
    assert "[assume]" in cli("run", "study.toml", "--adapt").refusal()
    edit("[objective]", '[assume]\nmesh = "coarse"\n[objective]')
    best = cli("run", "study.toml", "--adapt", "--json").json["best"]
    assert best["params"] == {"x": 1, "mesh": "coarse"}
    assert Path(best["folder"]).name == "000000"
    assert cli("run", "study.toml").status == 0


def test_an_emptied_database_beside_its_runs_is_remarked(cli):
    begin(cli)
    Path("study.db").write_bytes(b"")
    assert "warning: study.db is empty, though" in cli("run", "study.toml").err


def test_redo_asks_failures_or_given_points_again(cli):
    write_study("budget = 3", X)
    asked = list(map(json.loads, cli("ask", "study.toml", "-n", 3).out.splitlines()))
    cli("tell", "study.toml", 0, 1.5)
    cli("tell", "study.toml", 1, "--fail")
    assert "it has no result" in cli("redo", "study.toml", 0, 2).refusal()
    assert "either ids or --failed" in cli("redo", "study.toml").refusal(2)
    assert "1 point will be asked again" in cli("redo", "study.toml", "--failed").err
    assert "0 points" in cli("redo", "study.toml", "--failed").err
    assert cli("ask", "study.toml").json == {"id": 3, "params": asked[1]["params"]}
    assert cli("redo", "study.toml", 0).status == 0
    assert cli("ask", "study.toml").json == {"id": 4, "params": asked[0]["params"]}
    assert (counts(cli), len(results(cli))) == ((0, 0, 3), 2)


@pytest.mark.parametrize(("limit", "best"), [(1, 5), (2, 10), (5, 0)])
def test_a_study_of_format_1_is_judged_by_its_metrics(cli, limit, best):
    for suffix in (".toml", ".db"):
        shutil.copy(Path(__file__).with_name("samples") / f"format-1{suffix}", f"study{suffix}")
    edit("at_least = 2", f"at_least = {limit}")
    before = Path("study.db").read_bytes()
    assert cli("status", "study.toml", "--json").json["best"]["id"] == best
    assert Path("study.db").read_bytes() == before
    assert cli("run", "study.toml", "--json").json["best"]["id"] == best
