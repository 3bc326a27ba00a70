"""Several commands, derived values, patterns of files, and what is checked beforehand."""

import re
import warnings
from pathlib import Path

import pytest

import asktell_pso as pso
from tests.simulator.support import needs_posix, sh

pytestmark = needs_posix


def test_stages_share_a_folder_and_its_logs():
    simulator = pso.Simulator(
        commands=[
            sh("echo cells = 80; printf '#!/bin/sh\\necho {{x}}; exit 1' > model; chmod +x model"),
            ["./model"],
        ],
        exit_codes=[0, 1],
        metrics={"cells": pso.Output(r"cells = (\S+)")},
    )
    with warnings.catch_warnings(action="error"):
        simulator.check({"x": (0, 9)})
    assert simulator({"x": 2.5}) == pso.Outcome(2.5, metrics={"cells": 80})


@pytest.mark.parametrize(
    ("second", "reason"),
    [
        (
            sh("echo diverged; exit 2"),
            r"stage 2 \(sh\) ended with exit status 2; .*stdout.log.*'diverged'",
        ),
        (sh("kill -KILL $$"), r"stage 2 \(sh\) was killed by SIGKILL.*; see \S*stderr.log$"),
        (["./absent"], r"stage 2 \(absent\) cannot start"),
    ],
)
def test_a_failure_names_its_stage_and_ends_the_run(second, reason):
    commands = [sh("echo meshed >&2"), second, ["touch", "../third"]]
    with pytest.raises(pso.SimulatorError, match=reason):
        pso.Simulator(commands=commands, exit_codes=[0, 1])({})
    assert not Path("runs/third").exists()


def test_the_stages_share_one_timeout():
    with pytest.raises(pso.SimulatorError, match=r"^timeout: timed out after 1 s, in stage \d"):
        pso.Simulator(commands=[["sleep", 0.3]] * 4, timeout=1)({})


def test_a_pattern_that_backtracks_for_ever_fails_its_run():
    simulator = pso.Simulator(["echo", "a" * 45 + "!"], objective=pso.Output("(a+)+$"), timeout=2)
    with pytest.raises(pso.SimulatorError, match=r"pattern .* timed out after 2 s"):
        simulator({})


def test_derived_values_fill_placeholders():
    Path("deck").write_text(
        "{{volume}} {{cells:3d}} {{mesh}} {{twice|off}} {{g}} {{rate}} {{rates}}"
    )
    derived = {
        "volume": "area * n",
        "area": "w ** 2",
        "cells": "2 * n + 1",
        "mesh": "'fine' if w < 1 else 'coarse'",
        "twice": "2 * gap",
        "g": 9.81,
        "rate": "1 / 20000",
    }
    simulator = pso.Simulator(["echo", "{{area}}"], templates=["deck"], derived=derived)
    space = {"w": (0, 2), "n": pso.Int(1, 4), "gap": pso.Float(0, 1, when={"n": [4]})}
    with warnings.catch_warnings(action="error"):
        simulator.check(space | {"rates": [[1e-5, "1e-5"]]})
    assert simulator({"w": 1.5, "n": 2, "rates": [1e16, "1e-5"]}).value == 2.25
    written = next(Path("runs").glob("*/deck")).read_text()
    assert written == '4.5   5 coarse off 9.81 5.0e-05 [1.0e+16, "1e-5"]'


def test_patterns_pick_files_and_templates():
    for name in ("tables/a.dat", "tables/b.dat", "tables/c.txt", "tables/deep/d.in", "[x].dat"):
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text("{{x}}")
    for x in (1, 2):  # the second must not pick up the first one's copies
        files = ["tables/*.dat", "[x].dat"]
        pso.Simulator(["echo", 0], templates=["**/*.in", "tables/b.dat"], files=files)({"x": x})
    for run in Path("runs").iterdir():
        inputs = [path for path in run.rglob("*") if path.suffix in (".dat", ".txt", ".in")]
        assert {str(path.relative_to(run)): path.read_text().isdigit() for path in inputs} == {
            "tables/a.dat": False,
            "[x].dat": False,
            "tables/b.dat": True,
            "tables/deep/d.in": True,
        }


SPACE = {"k": pso.Float(1e-8, 1e-5), "x": (0, 1), "model": ["linear", "linked"]}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"command": ["echo", "{{k:10.4f}}"]}, "writes 1e-08 as 0.0000, and so 100% of its range"),
        ({"command": ["echo", "{{k:.5f}}"]}, "as 0.00000"),
        ({"command": ["echo", "{{x:5.4g}}"]}, "wider than its 5 columns"),
        ({"command": ["echo", "{{model:.3}}"]}, "both 'linear' and 'linked' as 'lin'"),
        ({"command": ["echo", "{{y:.2f}}"], "derived": {"y": "1 + k"}}, "cannot tell them apart"),
        ({"command": ["echo", "{{y:d}}"], "derived": {"y": "x * 2"}}, "in the format 'd'"),
        ({"derived": {"y": "k / x"}}, "'k / x' is undefined or too large at k = 1e-08, x = 0.0"),
        ({"derived": {"y": "sqrt(abs(x - 0.2) - 0.05)"}}, "is undefined"),
        ({"derived": {"y": "2 * modl"}}, "derived 'y': In '2 * modl': unknown name"),
        ({"derived": {"y": "z", "z": "y"}}, "depend on itself"),
        ({"derived": {"x": "2"}}, "has that name"),
        ({"files": ["*.dat"]}, "matches nothing"),
        ({"exit_codes": 1}, "exit_codes must be a list"),
        ({"commands": [["echo"]]}, "either command, or commands"),
        ({"command": [["echo"], ["echo"]]}, "List several in commands"),
        ({"command": None, "commands": ["mesh", "solve"]}, "commands must be a list of"),
        ({"command": None, "commands": [["echo"], ["no-solver"]]}, "'no-solver' was not found"),
        ({"objective": pso.Output(column="a", against="no.csv")}, "no.csv: cannot be read"),
    ],
)
def test_what_cannot_work_is_refused_beforehand(options, cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        pso.Simulator(**{"command": ["echo"]} | options).check(SPACE)


@pytest.mark.parametrize(
    ("line", "parameter", "doubt"),
    [
        ("{{k:.4f}}", (1e-5, 1), "writes 1e-05 as 0.0000"),
        ("{{k:.1f}}", (1, 2), "runs will repeat"),
        ("{{k:8.3g}}", (-1, 1), "this close to zero will fail"),
        ("k: {{k:g}}", [5e-5], "YAML may read 5e-05 as text"),
        ("k: {{k}}", ["no", "some"], "YAML may not read 'no' as text"),
        ("k: '{{k}}'", ["no", "some"], None),
        ("{{k:8.4f}}", (-1, 1), None),
        ("{{k:.1f}}", pso.Float(0, 2, step=0.1), None),
        ("{{k:10.3e}}", pso.Float(1e-8, 1e5, log=True), None),
    ],
)
def test_a_doubtful_format_is_a_warning(line, parameter, doubt):
    Path("deck.yaml").write_text(line)
    with warnings.catch_warnings(record=True, action="always") as caught:
        pso.Simulator(["echo"], templates=["deck.yaml"]).check({"k": parameter})
    assert [doubt in str(warning.message) for warning in caught] == [True] * bool(doubt)
