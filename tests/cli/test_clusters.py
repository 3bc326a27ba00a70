"""run on a real Dask cluster, on a real Slurm, on GPUs, and through an outage."""

import json
import os
import re
import signal
import socket
import subprocess
from pathlib import Path

import pytest

from asktell_pso._cli import executors
from tests.cli.support import counts, results, write_study
from tests.driver.support import PATIENCE, logged, wait_until
from tests.simulator.support import (
    FAMILY,
    needs_posix,
    sh,
    wait_for_families,
    wait_until_all_gone,
)

pytestmark = needs_posix


def test_dask_runs_and_its_simulators_end_with_a_killed_run(cli, spawn, tmp_path):
    distributed = pytest.importorskip("distributed", reason="needs the dask extra")
    pids = tmp_path / "pids"
    code = f'if [ -e "$1.go" ]; then echo "$2"; exit; fi\n{FAMILY}'
    options = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "processes": False}
    with distributed.LocalCluster(
        protocol="tcp", dashboard_address="127.0.0.1:0", **options
    ) as dask:
        table = f"[dask]\nscheduler = '{dask.scheduler_address}'"
        write_study(command=sh(code, pids, "{{x}}"), rest=table)
        process = spawn("run", "study.toml")
        wait_for_families(pids, 2)
        process.send_signal(signal.SIGKILL)
        process.wait(PATIENCE)
        wait_until_all_gone(pids)
        Path("pids.go").touch()
        write_study(command=sh(code, pids, "{{x}}"))
        assert cli("run", "study.toml", "--dask", dask.scheduler_address).status == 0
    assert counts(cli) == (3, 0, 0)
    assert all("Dask" in row["worker"] for row in results(cli))


def test_a_scheduler_that_is_not_there(cli, monkeypatch):
    pytest.importorskip("distributed", reason="needs the dask extra")
    monkeypatch.setattr(executors, "SECONDS_TO_CONNECT", 0.3)
    write_study(command=["echo", "{{x}}"])
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        answer = cli("run", "study.toml", "--dask", f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert "Cannot reach the Dask scheduler" in answer.refusal()
    assert os.listdir() == ["study.toml"]


@pytest.mark.usefixtures("real_slurm")
def test_slurm_jobs_get_their_options_and_setup(cli):
    Path("modules").mkdir()
    Path("modules/node-solver").write_text(
        "#!/bin/sh\nscontrol show job $SLURM_JOB_ID > ../../job\necho $1\n"
    )
    Path("modules/node-solver").chmod(0o755)
    table = f"""
        [slurm]
        partition = "spot"
        cpus-per-task = 2
        no-requeue = true
        setup = ['PATH="{Path("modules").absolute()}:$PATH"']
    """
    write_study("budget = 1", command=["node-solver", "{{x}}"], rest=table)
    assert "'node-solver' was not found" in cli("run", "study.toml", "--local").refusal()
    assert cli("run", "study.toml").status == 0
    assert [row["value"] == row["x"] for row in results(cli)] == [True]
    facts = set(Path("job").read_text().split())
    assert {"Partition=spot", "CPUs/Task=2", "Requeue=0", "TimeLimit=UNLIMITED"} <= facts


@pytest.mark.usefixtures("real_slurm")
def test_a_calibration_in_stages_on_slurm(cli):
    Path("observed.csv").write_text("time,flow\n1,3\n")
    Path("slope.in").write_text("{{slope}}")
    solve = '[ $SLURM_JOB_ID ] && printf "time flow\\n0 0\\n2 $(cat mesh)\\n"; exit {{code}}'
    rest = f"""
        [derived]
        slope = "8 * x"
        code = "1 if x > 0 else 2"
        [simulator]
        commands = {json.dumps([["cp", "slope.in", "mesh"], sh(solve)])}
        exit_codes = [0, 1]
        templates = ["*.in"]
        [objective]
        column = "flow"
        against = "observed.csv"
        on = "time"
        [slurm]
    """
    write_study("budget = 1\nstart = [{ x = 0.5 }]", rest=rest)
    assert cli("run", "study.toml", "--json").json["best"]["value"] == 1
    failure = cli("evaluate", "study.toml", "x=0").refusal()
    assert re.search(r"stage 2 \(sh\) ended with exit status 2; see \S+000001/stdout.log", failure)


@pytest.mark.usefixtures("real_slurm")
def test_a_solver_that_calls_srun_outlives_the_warning_of_the_time_limit(cli):
    # Slurm warns a job 90 seconds before its limit, and looks at the limits every 30 seconds. So
    # the script shows who would get that signal, and the step sends it to them and to Python.
    code = """
        scontrol write batch_script $SLURM_JOB_ID ../../script > /dev/null
        srun sh -c "scancel --batch --signal=USR2 $SLURM_JOB_ID; kill -USR2 $(ps -o ppid= $PPID)"
        sleep 1; echo $1
    """
    write_study("budget = 1", command=sh(code, "{{x}}"), rest="[slurm]\ntime = 30")
    assert cli("run", "study.toml").status == 0
    assert counts(cli) == (1, 0, 0)
    assert re.findall("--signal=(.*)", Path("script").read_text()) == ["B:USR2@90"]


@pytest.mark.usefixtures("real_slurm")
def test_a_terminated_run_cancels_its_jobs(cli, spawn, tmp_path):
    command = sh('echo $SLURM_JOB_ID >> "$1"; sleep 600', tmp_path / "jobs", "{{x}}")
    write_study("budget = 2\nworkers = 2", command=command, rest="[slurm]\nexclusive = true")
    process = spawn("run", "study.toml")
    wait_until(lambda: logged(tmp_path / "jobs"))
    process.terminate()
    assert process.wait(PATIENCE) == 143
    wait_until(lambda: not subprocess.check_output(["squeue", "--noheader"]))
    assert (counts(cli), len(logged(tmp_path / "jobs"))) == ((0, 0, 2), 1)


@pytest.mark.usefixtures("real_slurm")
def test_a_job_that_slurm_refuses_spends_nothing(cli):
    write_study(command=["echo", "{{x}}"], rest="[slurm]\npartition = 'closed'")
    answer = cli("run", "study.toml", "-q")
    assert answer.status == 1
    assert "invalid partition" in answer.err.partition("error: The executor")[2]
    assert counts(cli)[:2] == (0, 0)


def test_an_outage_ends_the_run_with_status_1_and_costs_nothing(cli, tmp_path):
    command = sh('cat "$1" && echo $2', tmp_path / "licence", "{{x}}")
    Path("licence").touch()
    write_study("budget = 1\nvariant = 'pso'", command=command)
    assert cli("run", "study.toml").status == 0
    Path("licence").unlink()
    write_study("budget = 18\nvariant = 'pso'", command=command)
    answer = cli("run", "study.toml", "-q")
    assert "Point 0 worked before and fails now" in answer.refusal()
    assert counts(cli)[:2] == (1, 0)
    assert [folder.name for folder in Path("study-runs").glob("000000*")] == ["000000"]
    Path("licence").touch()
    assert cli("run", "study.toml").status == 0
    assert counts(cli) == (18, 0, 0)


def test_gpus_are_dealt_to_simulators(cli, tmp_path):
    code = """
        echo {{slot}} >> "$1"
        while [ $(wc -l < "$1") -lt 2 ]; do sleep 0.05; done
        echo $CUDA_VISIBLE_DEVICES.{{slot}}
    """
    write_study("budget = 2\ngpus = [3, 5]", command=sh(code, tmp_path / "slots", "{{x}}"))
    assert cli("run", "study.toml").status == 0
    assert sorted(float(row["value"]) for row in results(cli)) == [3.0, 5.1]
    write_study("budget = 2\ngpus = 2", command=["echo", "{{x}}"])
    assert "gpus must be a list" in cli("run", "study.toml", "--check").refusal()


def test_without_slurm(cli, monkeypatch):
    pytest.importorskip("submitit", reason="needs the slurm extra")
    monkeypatch.setenv("PATH", "")
    write_study(command=["echo", "{{x}}"], rest="[slurm]")
    assert "give --local" in cli("run", "study.toml").refusal()
