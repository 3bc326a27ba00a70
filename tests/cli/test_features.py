"""Several objectives, limits, requirements, noise and `evaluate`, from a study's TOML."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest

import asktell_pso as pso
from tests.cli.support import X, counts, edit, results, write_study
from tests.driver.support import PATIENCE, wait_until
from tests.simulator.support import needs_posix, sh

pytestmark = needs_posix

XY = "x = { low = 0, high = 4 }\ny = { low = 0, high = 4 }"
TRADE_OFF = """
keep = "best"
[derived]
gain = "x - abs(y - 1)"
[objectives]
cost = { key = "cost" }
gain = { key = "gain", direction = "maximize" }
"""
PRINT_BOTH = ["echo", '{"cost": {{x}}, "gain": {{gain}}}']


def test_a_front_is_run_shown_exported_and_kept(cli):
    write_study("budget = 14\nseed = 0", XY, PRINT_BOTH, TRADE_OFF)
    status = cli("run", "study.toml", "--json").json
    assert (status["best"], status["direction"]) == (None, {"cost": "minimize", "gain": "maximize"})
    rows = {int(r["id"]): (float(r["cost"]), -float(r["gain"])) for r in results(cli)}
    front = {
        id
        for id, a in rows.items()
        if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in rows.values())
    }
    assert 1 < len(front) < len(rows)
    assert {point["id"] for point in status["front"]} == front
    assert {int(folder.name) for folder in Path("study-runs").iterdir()} == front
    exported = cli("export", "study.toml", "--front").out
    assert {int(row["id"]) for row in csv.DictReader(io.StringIO(exported))} == front
    title, header, *table = cli("status", "study.toml").out.splitlines()[3:]
    assert (title, header.split()) == (
        f"Front: {len(front)} results",
        ["id", "cost", "gain", "x", "y"],
    )
    assert {int(row.split()[0]) for row in table} == front

    Path("front.csv").write_text(exported)
    write_study("", XY, PRINT_BOTH, TRADE_OFF, path="next.toml")
    cli("import", "next.toml", "front.csv")
    again = cli("status", "next.toml", "--json").json["front"]
    assert [point["values"] for point in again] == [point["values"] for point in status["front"]]

    assert "--from ID" in cli("evaluate", "study.toml", "x=1").refusal()
    result = cli("evaluate", "study.toml", "y=1", "--from", 3, "--json").json
    assert result["values"] == {"cost": rows[3][0], "gain": rows[3][0]}


def test_telling_several_objectives_under_a_limit(cli):
    rest = (
        '[objectives]\na = {}\nb = { direction = "maximize" }\n[constraints]\na = { at_most = 2 }'
    )
    write_study(rest=rest)
    cli("ask", "study.toml", "-n", 3)
    for words, cause in {
        "1 2": "Give a=VALUE b=VALUE",
        "a=1": "'b' is missing",
        "a=1 c=2": "Unknown objective 'c'",
        "a=1 a=2": "given twice",
        "a=1 b=two": "b: 'two' is not a number",
    }.items():
        assert cause in cli("tell", "study.toml", 0, *words.split()).refusal()
    assert cli("tell", "study.toml", 0, "b=-1e-3", "a=3").status == 0
    shown = cli("status", "study.toml").out
    assert "Closest: a = 3.0, b = -0.001, at point 0" in shown
    assert "Not met: a is 3.0, and must be at most 2." in shown
    assert "failed" in cli("tell", "study.toml", 1, "a=1", "b=nan").err
    assert counts(cli) == (1, 1, 1)


def test_objectives_that_swap_places_in_the_file_are_not_mixed_up(cli):
    write_study(rest="[objectives]\na = {}\nb = {}")
    cli("ask", "study.toml")
    write_study(rest="[objectives]\nb = {}\na = {}")
    assert "direction has changed" in cli("tell", "study.toml", 0, "a=1", "b=2").refusal()


@pytest.mark.parametrize(
    ("top", "rest", "cause"),
    [
        ("", "[objectives]\na = {}\n[objective]", "cannot both"),
        ("direction = 'maximize'", "[objectives]\na = {}", "its own direction"),
        ("", "[objectives]\na = { direction = 'max' }", "[objectives] a: Unknown direction"),
        ("", "[objectives]\na = {}\nb = {}", "'a' needs a pattern"),
        ("direction = ['minimize', 'minimize']", "", "an output for each in objectives"),
        ("target = 1", "[objectives]\na = {}\nb = {}", "target"),
        ("screened = true", "", "It belongs in the variant"),
        ("require = ['x > 2']", "", "No point of the space"),
        ("", "require = ['x < 1']", "It belongs at the top"),
        ("", "[constraints]\nc = { key = 'c', equals = 1 }", "needs a tolerance"),
    ],
)
def test_what_cannot_work_is_refused(cli, top, rest, cause):
    write_study(f"budget = 2\n{top}", X, ["echo", "{{x}}"], rest)
    assert cause in cli("run", "study.toml", "--check").refusal()


def test_a_simulator_with_several_objectives_in_python(cli):
    objectives = {"a": pso.Output(r"a=(\S+)"), "b": pso.Output(r"b=(\S+)")}
    simulator = pso.Simulator(["echo", "a={{x}} b=2"], objectives=objectives)
    with pytest.raises(ValueError, match="names of the simulator's objectives"):
        pso.optimize(simulator, {"x": (1, 1)}, budget=1, direction=["minimize"] * 2)
    direction = {"b": "maximize", "a": "minimize"}
    assert pso.optimize(simulator, {"x": (1, 1)}, budget=1, direction=direction).front[
        0
    ].values == (2, 1)


def test_derived_values_need_only_be_defined_where_points_are_allowed(cli):
    derived = "[derived]\nroot = 'sqrt(x - y)'"
    write_study("budget = 5", XY, ["echo", "{{root}}"], derived)
    assert "exclude that with require" in cli("run", "study.toml", "--check").refusal()
    edit("budget = 5", "budget = 5\nrequire = ['x >= y']")
    point = cli("ask", "study.toml").json
    assert point["derived"] == {"root": (point["params"]["x"] - point["params"]["y"]) ** 0.5}
    assert cli("run", "study.toml", "--json").json["completed"] == 4
    simulator = pso.Simulator(["echo", "{{root}}"], derived={"root": "sqrt(x0 - x1)"})
    assert pso.minimize(simulator, [(0, 1)] * 2, budget=1, feasible=lambda x: x[0] > x[1]).value > 0


def test_noise_and_screening(cli):
    write_study("noisy = true\nvariant = { name = 'pso-hs', screened = true }\nbudget = 40")
    Path("lab.csv").write_text("x,value\n" + "0.5,1\n0.5,1.2\n0.9,0.7\n0.9,5\n0.1,4\n" * 4)
    cli("import", "study.toml", "lab.csv")
    best = cli("status", "study.toml", "--json").json["best"]
    assert best["params"] == {"x": 0.5}
    assert abs(best["estimate"] - 1.1) < 3 * best["error"]
    assert "expected" in cli("status", "study.toml").out
    assert pso.Optimizer.load("study.db").variant.screened
    edit("noisy = true", "")
    cli("ask", "study.toml")
    assert cli("status", "study.toml", "--json").json["best"]["value"] == 0.7


def test_a_noisy_front_under_a_limit_is_shown_with_its_estimates(cli):
    tables = "[objectives]\na = {}\nb = {}\n[constraints]\nheat = { at_most = 1 }"
    write_study("noisy = true\nbudget = 60", rest=tables)
    # The third point is dominated, and the fourth mostly too hot, but each was lucky once.
    truths = {0.1: (0, 4, 0), 0.4: (4, 0, 0), 0.6: (5, 5, 0), 0.9: (-1, -1, 2)}
    rng, lines = np.random.default_rng(0), ["x,a,b,heat", "0.6,-2,5,0", "0.9,-1,-1,0.9"]
    for x, truth in [*truths.items()] * 8:
        lines.append(",".join(map(str, [x, *rng.normal(truth, 0.3)])))
    Path("lab.csv").write_text("\n".join(lines))
    cli("import", "study.toml", "lab.csv")
    front = cli("status", "study.toml", "--json").json["front"]
    assert sorted(point["params"]["x"] for point in front) == [0.1, 0.4]
    assert "±" in cli("status", "study.toml").out
    exported = csv.DictReader(io.StringIO(cli("export", "study.toml", "--front").out))
    assert sorted(float(row["x"]) for row in exported) == [0.1, 0.4]


def test_status_names_an_unmet_equality_and_a_bound(cli):
    write_study("start = [{ x = 1 }]", rest="[constraints]\ntrim = { equals = 0, tolerance = 0.1 }")
    cli("ask", "study.toml")
    cli("tell", "study.toml", 0, 5, "--constraint", "trim=-0.25")
    shown = cli("status", "study.toml").out
    assert "Not met: trim is -0.25, and must be within 0.1 of 0." in shown
    assert "x is at its upper bound, 1. If the range can be widened" in shown
    assert cli("status", "study.toml", "--json").json["best"]["unmet"] == ["trim"]


MIXED = f"""{XY}
model = {{ choices = ["a", "b"] }}
gap = {{ type = "int", low = 0, high = 9, when = {{ model = "b" }} }}"""


def test_evaluate_runs_one_point_and_records_it(cli):
    command = sh('[ "$1" != 0.0 ] && echo "$1"', "{{x}}", "{{y}}{{model}}{{gap}}")
    write_study("budget = 2\nretries = 1\nrequire = ['x <= y']", MIXED, command)
    assert "no best point to take it from" in cli("evaluate", "study.toml", "x=1").refusal()
    assert not Path("study.db").exists()
    assert "Point 0: 2.0" in cli("evaluate", "study.toml", "x=2", "y=3", "model=a").out
    for words, cause in {
        "x=5": "x: 5.0 is outside the bounds",
        "z=1": "Unknown parameter 'z'",
        "gap=1": "'gap' is inactive",
        "model=b": "'gap': its value is missing",
        "x=3.5": "does not meet the requirement 'x <= y'",
        "--from 7": "no result with the id 7",
    }.items():
        assert cause in cli("evaluate", "study.toml", *words.split()).refusal()
    result = cli("evaluate", "study.toml", "x=1.5", "model=B", "gap=4", "--json").json
    assert json.dumps(result["params"]) == '{"x": 1.5, "y": 3.0, "model": "b", "gap": 4}'
    assert result == cli("status", "study.toml", "--json").json["best"]
    assert Path(result["folder"]).name == "000001"
    failure = cli("evaluate", "study.toml", "x=0").refusal()
    assert "Point 2 is recorded as failed: the command ended with exit status 1" in failure
    assert (counts(cli), results(cli)[2]["attempts"]) == ((2, 1, 0), "2")


def test_evaluate_goes_past_the_budget_on_a_gpu_and_keeps_a_beaten_folder(cli):
    command = sh("echo $CUDA_VISIBLE_DEVICES$1", "{{x}}")
    write_study("budget = 1\ngpus = [3]", command=command, rest="keep = 'best'")
    values = [cli("evaluate", "study.toml", x, "--json").json["value"] for x in ("x=0", "x=0.5")]
    assert (values, counts(cli)) == ([30, 30.5], (2, 0, 0))
    assert sorted(folder.name for folder in Path("study-runs").iterdir()) == ["000000", "000001"]


def test_evaluate_runs_nothing_else_after_a_streak_of_failures(cli):
    write_study("budget = 40\nvariant = 'pso'", command=["false", "{{x}}"])
    cli("ask", "study.toml", "-n", 17)
    for id in range(17):
        cli("tell", "study.toml", id, "nan" if id else 1)
    assert "Point 17 is recorded as failed" in cli("evaluate", "study.toml", "x=0.5").refusal()
    assert [folder.name for folder in Path("study-runs").iterdir()] == ["000017"]
    assert counts(cli) == (1, 17, 0)


def test_an_interrupted_evaluation_spends_nothing(cli, spawn):
    write_study(command=sh("touch ../../started; sleep 600", "{{x}}"))
    process = spawn("evaluate", "study.toml", "x=0.5")
    wait_until(Path("started").exists)
    assert cli("status", "study.toml", "--json").json["pending_points"][0]["state"] == "running"
    process.terminate()
    assert (process.wait(PATIENCE), counts(cli)) == (143, (0, 0, 0))


@pytest.mark.parametrize(
    ("old", "new", "remark"),
    [
        ("seed = 0", "seed = 1", "seed is now 1, which has no effect"),
        ("seed = 0", "seed = 0\nstart = [{ x = 0.1 }]", "To try one now, use evaluate"),
        ("budget = 9", "", "the study keeps that of 9"),
        ("[derived]", "[assume]\nx = 1\n[derived]", "only by import and run --adapt"),
        ("2 * x", "3 * x", "[derived] y has changed: its expression was '2 * x'"),
        ("budget = 9", "budget = 10", None),
    ],
)
def test_an_edit_that_comes_late_is_remarked_once(cli, old, new, remark):
    write_study("budget = 9\nseed = 0", rest="[derived]\ny = '2 * x'")
    cli("ask", "study.toml")
    cli("tell", "study.toml", 0, 1)
    edit(old, new)
    said = cli("ask", "study.toml").err
    assert remark in said if remark else said == ""
    assert cli("ask", "study.toml").err == ""


def test_other_measurements_are_remarked(cli):
    Path("lab.csv").write_text("a\n1\n")
    write_study(rest="[objective]\ncolumn = 'a'\nagainst = 'lab.csv'")
    cli("ask", "study.toml")
    cli("tell", "study.toml", 0, 1)
    Path("lab.csv").write_text("a\n2\n")
    assert "the checksum of the measurements was" in cli("ask", "study.toml").err


def test_a_requirement_that_is_added_or_removed_takes_effect(cli):
    write_study("start = [{ x = 0.25 }]")
    cli("ask", "study.toml")
    cli("tell", "study.toml", 0, 1)
    write_study("require = ['x > 0.9']")
    assert "Outside the present space or its requirements: 1." in cli("status", "study.toml").out
    assert cli("ask", "study.toml").json["params"]["x"] > 0.9
    write_study("")
    cli("ask", "study.toml")
    assert pso.Optimizer.load("study.db").best.id == 0
