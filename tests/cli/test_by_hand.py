"""ask, tell, cancel and status."""

import json
import os
import time
from pathlib import Path

import pytest

from tests.cli.support import counts, results, write_study
from tests.driver.support import PATIENCE

LIMITS = "[constraints]\nstress = { at_most = 250 }\ngain = { at_least = 3 }"


def test_a_study_by_hand(cli):
    write_study("budget = 4")
    assert counts(cli) == (0, 0, 0)
    assert "No point has been asked" in cli("tell", "study.toml", 0, 1).refusal()
    assert os.listdir() == ["study.toml"]
    asked = cli("ask", "study.toml", "-n", 9)
    points = [json.loads(line) for line in asked.out.splitlines()]
    assert ([p["id"] for p in points], asked.status) == ([0, 1, 2, 3], 0)
    assert "handed out, with 4 points pending" in cli("ask", "study.toml").refusal(3)
    assert cli("tell", "study.toml", 2, "-1e-05") == (0, "", "")
    cli("tell", "study.toml", 0, "--fail", "the rig broke")
    cli("cancel", "study.toml", 1)
    status = cli("status", "study.toml", "--json").json
    assert (counts(cli), status["remaining"], status["done"]) == ((1, 1, 1), 1, False)
    assert (status["best"]["value"], status["best"]["params"]) == (-1e-5, points[2]["params"])
    assert cli("ask", "study.toml").json["id"] == 4
    assert cli("cancel", "study.toml", "--all").err == "Cancelled 2 points.\n"
    for late in (3, 4):
        cli("tell", "study.toml", late, 7)
    assert "its budget is spent" in cli("ask", "study.toml").refusal(3)
    assert [row["reason"] for row in results(cli)] == ["", "the rig broke", "", ""]


def test_values_as_scripts_pass_them(cli):
    values = {
        "-3": "-3.0",
        "-.5": "-0.5",
        "-1.5D+03": "-1500.0",
        "2\r": "2.0",
        "-inf": "",
        "nan": "",
    }
    write_study("budget = 9")
    cli("ask", "study.toml", "-n", 9)
    assert [cli("tell", "study.toml", *pair).status for pair in enumerate(values)] == [0] * 6
    assert [row["value"] for row in results(cli)] == list(values.values())
    assert counts(cli) == (4, 2, 3)


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["tell", 0, 2], 1, "already has a result"),
        (["tell", 9, 2], 1, "never asked"),
        (["tell", 1, ""], 1, "'' is not a number"),
        (["tell", 1, "1,5"], 1, "decimal mark"),
        (["tell", 1], 2, "either a VALUE or --fail"),
        (["tell", 1, 2, "--fail"], 2, "either a VALUE or --fail"),
        (["tell", "one", 2], 2, "not an id"),
        (["tell", 1, 2, "--metric", "mass"], 2, "NAME=VALUE"),
        (["tell", 1, 2, "--constraint", "c=1"], 1, "[constraints]"),
        (["cancel", 1, 9], 1, "never asked"),
        (["cancel"], 2, "either ids or --all"),
    ],
)
def test_a_bad_call_changes_nothing(cli, arguments, status, cause):
    write_study()
    cli("ask", "study.toml", "-n", 2)
    cli("tell", "study.toml", 0, 1)
    assert cause in cli(arguments[0], "study.toml", *arguments[1:]).refusal(status)
    assert counts(cli) == (1, 0, 1)


def test_constraints_metrics_and_the_target(cli):
    write_study("budget = 9\ntarget = 2", rest=LIMITS)
    cli("ask", "study.toml", "-n", 2)

    def tell(id, *rest):
        return cli("tell", "study.toml", id, "--constraint", "gain=4", *rest)

    assert "Give --constraint stress=VALUE" in tell(0, 1).refusal()
    assert "Did you mean 'stress'" in tell(0, 1, "--constraint", "stres=1").refusal()
    assert "given twice" in tell(0, 1, "--constraint", "gain=1").refusal()
    tell(0, 1, "--constraint", "stress=260")
    assert "infeasible" in cli("status", "study.toml").out
    tell(1, 2, "--constraint", "stress=240", "--metric", "rig=B", "--metric", "mass=1.5")
    best = cli("status", "study.toml", "--json").json["best"]
    assert best["metrics"] == {"stress": 240, "gain": 4, "rig": "B", "mass": 1.5}
    limits = [(row["constraint_1"], row["constraint_2"]) for row in results(cli)]
    assert limits == [("10.0", "-1.0"), ("-10.0", "-1.0")]
    assert "target is reached" in cli("ask", "study.toml").refusal(3)


def test_status_shows_how_long_points_have_waited_and_writes_nothing(cli, monkeypatch):
    write_study(parameters='x = { choices = ["\\u001b[2J"] }')
    cli("ask", "study.toml")
    before, later = Path("study.db").read_bytes(), time.time() + 2 * 86400 + 3 * 3600
    write_study("budget = 8", 'x = { choices = ["\\u001b[2J"] }')
    monkeypatch.setattr(time, "time", lambda: later)
    lines = cli("status", "study.toml").out.splitlines()
    assert "7 of the budget of 8 left" in lines[0]
    assert " ".join(lines[-1].split()) == r"0 asked 2 d 3 h x = \x1b[2J"
    assert Path("study.db").read_bytes() == before


def test_many_shells_share_the_budget(cli, spawn):
    write_study("budget = 5")
    shells = [spawn("ask", "study.toml", "-n", 2) for _ in range(4)]
    lines = [
        line for shell in shells for line in shell.communicate(timeout=PATIENCE)[0].splitlines()
    ]
    assert sorted(json.loads(line)["id"] for line in lines) == [0, 1, 2, 3, 4]
    assert sorted(shell.returncode for shell in shells) == [0, 0, 0, 3]
    shells = [spawn("tell", "study.toml", id, -id) for id in (0, 1, 1)]
    assert sorted(shell.wait(PATIENCE) for shell in shells) == [0, 0, 1]
    assert counts(cli) == (2, 0, 3)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes")
def test_points_that_cannot_be_printed_are_given_back(cli, spawn):
    write_study()
    reader, writer = os.pipe()
    os.close(reader)
    process = spawn("ask", "study.toml", "-n", 2, stdout=writer)
    os.close(writer)
    assert (process.communicate(timeout=PATIENCE)[1], process.returncode) == ("", 141)
    assert counts(cli) == (0, 0, 0)
