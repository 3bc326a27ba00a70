"""run on a real Dask cluster, and through submitit on stand-ins for Slurm's commands."""

import os
import signal
import socket
from pathlib import Path

import pytest

from asktell_pso._cli import executors
from tests.cli.support import counts, results, write_study
from tests.driver.support import PATIENCE
from tests.simulator.support import (
    FAMILY,
    needs_posix,
    sh,
    wait_for_families,
    wait_until_all_gone,
)

pytestmark = needs_posix

SBATCH = """#!/bin/sh
cp "$1" "$0.script"
if grep -q partition=closed "$1"; then echo "sbatch: error: invalid partition" >&2; exit 1; fi
SLURM_JOB_ID=$$ bash "$0.script" > "$0.$$.log" 2>&1 &
echo "Submitted batch job $$"
"""


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    pytest.importorskip("submitit", reason="needs the slurm extra")
    programs = tmp_path / "bin"
    programs.mkdir()
    for name in ("sbatch", "srun", "sacct", "scancel"):
        (programs / name).write_text(SBATCH if name == "sbatch" else "#!/bin/sh\n")
        (programs / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{programs}{os.pathsep}{os.environ['PATH']}")
    return programs / "sbatch.script"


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


def test_slurm_jobs_get_their_options_and_setup(cli, slurm):
    Path("modules").mkdir()
    Path("modules/node-solver").write_text("#!/bin/sh\necho $1\n")
    Path("modules/node-solver").chmod(0o755)
    table = f"""
        [slurm]
        partition = "compute"
        cpus-per-task = 8
        exclusive = true
        setup = ['PATH="{Path("modules").absolute()}:$PATH"']
    """
    write_study("budget = 2", command=["node-solver", "{{x}}"], rest=table)
    assert "'node-solver' was not found" in cli("run", "study.toml", "--local").refusal()
    assert cli("run", "study.toml").status == 0
    assert [row["value"] == row["x"] for row in results(cli)] == [True] * 2
    flags = {line[8:] for line in slurm.read_text().splitlines() if line.startswith("#SBATCH")}
    assert {"--partition=compute", "--cpus-per-task=8", "--exclusive"} <= flags
    assert not any(flag.startswith("--time") for flag in flags)


def test_a_job_that_slurm_refuses_spends_nothing(cli, slurm):
    write_study(command=["echo", "{{x}}"], rest="[slurm]\npartition = 'closed'")
    answer = cli("run", "study.toml", "-q")
    assert answer.status == 1
    assert answer.err.splitlines()[-1].endswith("sbatch: error: invalid partition")
    assert counts(cli)[:2] == (0, 0)


def test_without_slurm(cli, monkeypatch):
    pytest.importorskip("submitit", reason="needs the slurm extra")
    monkeypatch.setenv("PATH", "")
    write_study(command=["echo", "{{x}}"], rest="[slurm]")
    assert "give --local" in cli("run", "study.toml").refusal()
