"""run, on this machine."""

import os
import re
import signal
from pathlib import Path

import pytest

from tests.cli.support import X, counts, results, write_study
from tests.driver.support import PATIENCE
from tests.simulator.support import (
    FAMILY,
    needs_posix,
    sh,
    wait_for_families,
    wait_until_all_gone,
)

pytestmark = needs_posix

ECHO = ["echo", "{{x}}"]


def test_progress_resuming_and_a_raised_budget(cli):
    write_study(command=ECHO)
    first = cli("run", "study.toml")
    best = min(float(row["x"]) for row in results(cli))
    assert f"Best: {best!r}" in first.out
    assert first.err.splitlines()[-1].startswith("3/3 [")
    assert first.err.endswith(f" left, best {best:.6g}]\n")
    assert "\r" not in first.err
    assert "its budget is spent. Change that" in cli("run", "study.toml").err
    write_study("budget = 5", command=ECHO)
    again = cli("run", "study.toml", "--quiet", "--json")
    assert (again.json["completed"], again.err) == (5, "")
    assert len(os.listdir("study-runs")) == 5
    assert Path(again.json["best"]["folder"], "stdout.log").read_text().strip() == repr(
        again.json["best"]["value"]
    )


def test_spaces_in_folders_and_choices_from_another_folder(cli):
    folder = Path("my study")
    folder.mkdir()
    (folder / "my deck.in").write_text("{{x}}")
    (folder / "my sim").write_text('#!/bin/sh\n[ $# = 2 ] && [ "$1" = "a b" ] && cat "$2"\n')
    (folder / "my sim").chmod(0o755)
    write_study(
        "budget = 3\nworkers = 2",
        f'{X}\nkind = {{ choices = ["a b"] }}',
        ["./my sim", "{{kind}}", "my deck.in"],
        'templates = ["my deck.in"]',
        folder / "study.toml",
    )
    assert cli("run", folder / "study.toml").status == 0
    assert [row["value"] == row["x"] for row in results(cli, folder / "study.toml")] == [True] * 3
    assert os.listdir() == ["my study"]


def test_retries_constraints_metrics_and_kept_folders(cli):
    code = 'case "$PWD" in *000001) exit 9;; esac; echo "{\\"f\\": $1, \\"g\\": 2}" > o; echo m=4'
    rest = """
        keep = "best"
        folder = "out"
        [objective]
        file = "o"
        key = "f"
        [constraints]
        g = { file = "o", key = "g", at_least = 1 }
        [metrics]
        m = { pattern = 'm=(.*)' }
    """
    write_study("budget = 3\nretries = 1", command=sh(code, "{{x}}"), rest=rest)
    best = cli("run", "study.toml", "--json").json["best"]
    assert (best["feasible"], best["metrics"]) == (True, {"g": 2, "m": 4})
    assert [row["attempts"] for row in results(cli)] == ["1", "2", "1"]
    assert set(os.listdir("out")) == {"000001", Path(best["folder"]).name}


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ({}, "run needs a command"),
        ({"command": ECHO, "top": ""}, "needs a budget or a stopping rule"),
        ({"command": ["echo", "{{xx}}"]}, "unknown placeholder. Did you mean 'x'?"),
        ({"command": ["no-such-solver"]}, "'no-such-solver' was not found"),
        ({"command": ECHO, "rest": "files = ['mesh']"}, "mesh, which does not exist"),
        ({"command": ECHO, "rest": "[constraints]\nc = { at_most = 1 }"}, "'c' needs a pattern"),
        ({"command": ECHO, "top": "budget = 3\nworkers = 2000"}, "limit of 1,024 local processes"),
    ],
)
@pytest.mark.parametrize("flags", [[], ["--check"]])
def test_the_study_is_checked_before_anything_is_made(cli, parts, cause, flags):
    write_study(**parts)
    assert cause in cli("run", "study.toml", *flags).refusal()
    assert os.listdir() == ["study.toml"]


def test_check_only_warns_of_an_unused_parameter(cli):
    write_study(command=["echo", "1"])
    answer = cli("run", "study.toml", "--check")
    assert answer.status == 0
    assert answer.err.startswith("warning: No placeholder uses the parameter 'x'.")
    assert os.listdir() == ["study.toml"]


def test_a_study_whose_runs_all_fail_is_an_error(cli):
    write_study("budget = 2", command=sh("echo no licence >&2; exit 4", "{{x}}"))
    answer = cli("run", "study.toml")
    assert (answer.status, answer.out) == (1, "")
    assert answer.err.startswith("Point 0 failed: the command ended with exit status 4; see ")
    assert "All 2 evaluations so far failed" in answer.err.splitlines()[-1]
    assert "'no licence'" in answer.err.splitlines()[-1]


@pytest.mark.parametrize(
    ("name", "workers", "status"),
    [
        ("SIGINT", 1, 130),
        ("SIGINT", 2, 130),
        ("SIGTERM", 1, 143),
        ("SIGKILL", 1, -9),
        ("SIGKILL", 2, -9),
    ],
)
def test_a_stopped_run_leaves_no_process_and_resumes(cli, spawn, tmp_path, name, workers, status):
    pids = tmp_path / "pids"
    code = f'if [ "$2" = 0 ] || [ -e "$1.go" ]; then echo "$3"; exit; fi\n{FAMILY}'
    write_study('budget = 3\nvariant = "pso"', command=sh(code, pids, "{{run_id}}", "{{x}}"))
    process = spawn("run", "study.toml", "--workers", workers)
    wait_for_families(pids, workers)
    os.killpg(process.pid, getattr(signal, name))
    assert not re.search("Traceback|Warning", process.communicate(timeout=PATIENCE)[1])
    assert process.returncode == status
    wait_until_all_gone(pids)
    waiting = cli("status", "study.toml", "--json").json["pending_points"]
    assert [(point["id"], point["state"]) for point in waiting] == [
        (1, "interrupted"),
        (2, "interrupted"),
    ]
    Path("pids.go").touch()
    assert cli("run", "study.toml").status == 0
    assert counts(cli) == (3, 0, 0)
    assert not Path("study-runs/000001-2/ids").exists()
    assert Path("study-runs/000001-2/stdout.log").read_text()
