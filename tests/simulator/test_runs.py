"""Whole runs: their results, their failures and their folders."""

import json
import re
from pathlib import Path

import pytest

import asktell_pso as pso
from tests.simulator.support import needs_posix, python, sh

pytestmark = needs_posix

SPACE = {"x": (0, 1)}


def minimize(simulator, **options):
    return pso.minimize(simulator, SPACE, variant="pso", seed=0, **options)


def kept():
    return sorted(path.name for path in Path("runs").iterdir())


def test_fortran_numbers_and_overflow_stars():
    code = "case $1 in 0) echo ' -2.5-241';; 1) echo 1.5D+03;; *) echo '********';; esac"
    first, second, third = minimize(
        pso.Simulator(sh(code, "{{run_id}}", "{{x}}")), budget=3
    ).history
    assert (first.value, second.value, third.status) == (-2.5e-241, 1500, "failed")
    assert "'********'" in third.reason
    assert str(Path("runs/000002/stdout.log").absolute()) in third.reason


def test_constraints_and_metrics():
    code = """echo 'cost 3 stress 260 gain 5 slack -1'; echo '{"mass": {"dry": 12}}' > out.json"""
    outcome = pso.Simulator(
        sh(code),
        objective=pso.Output(r"cost (\S+)"),
        constraints={
            "stress": pso.Output(r"stress (\S+)", at_most=250),
            "gain": pso.Output(r"gain (\S+)", at_least=3, at_most=9),
            "slack": pso.Output(r"slack (\S+)"),
        },
        metrics={"mass": pso.Output(file=Path("out.json"), key="mass.dry")},
    )({})
    assert outcome == pso.Outcome(
        3, [10, -2, -1], {"stress": 260, "gain": 5, "slack": -1, "mass": 12}
    )


@pytest.mark.parametrize(
    ("code", "options", "reason"),
    [
        ("echo 1; echo no licence >&2; exit 3", {}, r"status 3; see .*stderr.log.*'no licence'"),
        ("echo diverged; exit 1", {}, r"status 1; see .*stdout.log, which ends 'diverged'"),
        ("echo oh >&2; exit 1", {"keep": "none"}, "the log is not kept, but ends 'oh'"),
        ("echo 1; kill -KILL $$", {}, "killed by SIGKILL"),
        ("true", {}, "the output is empty; see .*stdout.log"),
        ("echo 1", {"objective": pso.Output(file="out.txt")}, "wrote no file out.txt"),
        ("echo 1", {"metrics": {"m": pso.Output("m=(.*)")}}, "metric 'm': nothing in the output"),
    ],
)
def test_a_failure_gives_its_reason_and_its_log(code, options, reason):
    with pytest.raises(pso.SimulatorError, match=reason):
        pso.Simulator(sh(code), **options)({})


def test_a_program_that_cannot_start():
    with pytest.raises(pso.SimulatorError, match="cannot start 'no-such-solver'"):
        pso.Simulator(["no-such-solver"])({})


@pytest.mark.parametrize("resumed", [False, True])
def test_a_failed_attempts_output_is_never_read(resumed, tmp_path):
    code = '[ -e "$1" ] && exit 0; touch "$1"; echo 0.5 > out.txt; exit 1'
    command = sh(code, tmp_path / "tried", "{{x}}")
    simulator = pso.Simulator(command, objective=pso.Output(file="out.txt"))
    for budget in (1, 2) if resumed else (1,):
        with pytest.raises(pso.RunError) as error:
            minimize(simulator, budget=budget, retries=int(not resumed), storage="s.db")
    history = error.value.result.history
    assert all(result.status == "failed" for result in history)
    assert "wrote no file out.txt" in history[-1].reason
    assert kept() == ["000000", "000001" if resumed else "000000-2"]


def test_a_result_that_was_copied_in_is_not_read():
    Path("case").mkdir()
    Path("case/out.txt").write_text("1\n")
    options = {"files": ["case"], "objective": pso.Output(file="case/out.txt")}
    with pytest.raises(pso.SimulatorError, match="still the copied input"):
        pso.Simulator(sh("true"), **options)({})
    assert pso.Simulator(sh("echo 2 > case/out.txt"), **options)({}).value == 2


def test_floods_and_prompts_block_nothing():
    code = """
        import sys
        assert sys.stdin.read() == ""
        for stream in (sys.stdout, sys.stderr):
            stream.write("step\\n" * 1_000_000)
        print(4)
    """
    assert pso.Simulator(python(code), keep="none", timeout=120)({}).value == 4
    assert kept() == []


FAILS_AT_TWO = sh('[ "$1" != 2 ] && echo "$2"', "{{run_id}}", "{{x}}")


@pytest.mark.parametrize("entry", [pso.minimize, pso.maximize])
def test_keeping_the_best_and_the_failed_across_a_resume(entry):
    simulator = pso.Simulator(FAILS_AT_TWO, keep="best")
    for budget in (1, 3, 7):
        result = entry(simulator, SPACE, budget=budget, variant="pso", seed=1, storage="s.db")
    assert kept() == sorted(["000002", f"{result.best.id:06d}"])
    assert json.loads(Path(f"runs/{result.best.id:06d}/params.json").read_text()) == result.params


def test_another_studys_folders_are_left_alone():
    pso.minimize(pso.Simulator(FAILS_AT_TWO), SPACE, budget=2, variant="pso", seed=5)
    result = minimize(pso.Simulator(FAILS_AT_TWO, keep="best"), budget=2)
    assert kept() == sorted(["000000", "000001", f"{result.best.id:06d}-2"])


def test_the_drivers_timeout_names_the_log():
    simulator = pso.Simulator(sh('[ "$1" = 0 ] && sleep 600; echo "$2"', "{{run_id}}", "{{x}}"))
    with pytest.raises(pso.RunError, match=re.escape(str(Path("runs/000000/stdout.log")))):
        minimize(simulator, budget=1, timeout=1)
