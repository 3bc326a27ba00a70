"""Stand-ins for Slurm's commands, for what one node without accounts cannot produce."""

import os
import sys
from concurrent.futures import BrokenExecutor

import pytest

from asktell_pso._driver.executors import slurm as slurm_module
from asktell_pso._driver.executors.slurm import Slurm

submitit = pytest.importorskip("submitit", reason="needs the slurm extra")
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs sh")

# The job state codes in the manuals of squeue and sacct.
UNFINISHED = [
    *("CONFIGURING", "COMPLETING", "PENDING", "RUNNING", "RESV_DEL_HOLD", "REQUEUE_FED"),
    *("REQUEUE_HOLD", "REQUEUED", "RESIZING", "REVOKED", "SIGNALING", "SPECIAL_EXIT"),
    *("STAGE_OUT", "STOPPED", "SUSPENDED"),
]
THE_JOBS_FAULT = ["CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "OUT_OF_MEMORY", "TIMEOUT"]
THE_CLUSTERS_FAULT = ["BOOT_FAIL", "NODE_FAIL", "PREEMPTED"]

POLICY = (
    "sbatch: error: Batch job submission failed: Job violates accounting/QOS policy "
    "(job submit limit, user's size and/or time limits)"
)

# Each prints the file named after it, and fails if there is one that ends in ".error".
PROGRAM = """#!/bin/sh
echo "$@" >> "$0.calls"
if [ -e "$0.error" ]; then cat "$0.error" >&2; exit 1; fi
cat "$0.says" 2>/dev/null || true
"""


class StandIn:
    def __init__(self, folder):
        self.folder, self.said = folder, []
        for name in ("sbatch", "srun", "squeue", "sacct", "scancel"):
            (folder / name).write_text(PROGRAM)
            (folder / name).chmod(0o755)
        self.answer("sbatch", "Submitted batch job 5")

    def answer(self, program, text, kind="says"):
        (self.folder / f"{program}.error").unlink(missing_ok=True)
        (self.folder / f"{program}.{kind}").write_text(f"{text}\n")

    def calls(self, program):
        return (self.folder / f"{program}.calls").read_text().splitlines()

    def submit(self, **options):
        executor = submitit.SlurmExecutor(self.folder / "logs")
        executor.update_parameters(**options)
        job = Slurm(executor, self.said.append).submit(abs)
        (self.folder / "logs" / "5_0_log.out").touch()
        return job


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    for name in ("SECONDS_FOR_FILES", "_SECONDS_BETWEEN_LOOKS"):
        monkeypatch.setattr(slurm_module, name, -1)
    for name in ("_SECONDS_BETWEEN_QUERIES", "_SECONDS_BETWEEN_REFUSALS"):
        monkeypatch.setattr(slurm_module, name, (0, 0))
    return StandIn(tmp_path)


@pytest.mark.parametrize("program", ["squeue", "sacct"])
def test_unfinished_jobs_are_waited_for(cluster, program):
    job = cluster.submit()
    for state in UNFINISHED:
        cluster.answer(program, f"5|{state}")
        assert (job.done(), job.running()) == (False, state == "RUNNING")
    assert len(cluster.calls("sbatch")) == 1


@pytest.mark.parametrize(
    ("program", "state"), [*(("squeue", s) for s in THE_JOBS_FAULT), ("sacct", "CANCELLED by 0")]
)
def test_a_job_that_ended_without_a_result_fails(cluster, program, state):
    cluster.answer(program, f"5|{state}")
    job = cluster.submit()
    assert job.done()
    with pytest.raises(RuntimeError, match=f"job 5 ended as {state.split()[0]}.*5_0_log.out"):
        job.result()


@pytest.mark.parametrize("state", THE_CLUSTERS_FAULT)
def test_a_job_that_the_cluster_lost_is_submitted_again_but_not_for_ever(cluster, state):
    cluster.answer("squeue", f"5|{state}")
    job = cluster.submit()
    assert [job.done() for _ in range(4)] == [False, False, False, True]
    assert len(cluster.calls("sbatch")) == 4


def test_the_queue_overrules_the_accounts_and_silence_ends_nothing(cluster):
    job = cluster.submit(additional_parameters={"clusters": "north"})
    cluster.answer("sacct", "5|PREEMPTED")
    cluster.answer("squeue", "CLUSTER: north\n5|PENDING")
    assert not job.done()
    cluster.answer("sacct", "Slurm accounting storage is disabled", "error")
    cluster.answer("squeue", "slurm_load_jobs error: Unable to contact slurm controller", "error")
    assert not job.done()
    cluster.answer("squeue", "slurm_load_jobs error: Invalid job id specified", "error")
    assert job.done()
    assert len(cluster.calls("sbatch")) == 1
    assert all(call.endswith("--clusters=north") for call in cluster.calls("squeue"))


@pytest.mark.parametrize(
    "refusal",
    [
        f"sbatch: error: QOSMaxSubmitJobPerUserLimit\n{POLICY}",
        f"sbatch: error: AssocMaxSubmitJobLimit\n{POLICY}",
        POLICY,
        "sbatch: error: Batch job submission failed: Socket timed out on send/recv operation",
    ],
)
def test_a_passing_refusal_is_waited_out(cluster, refusal):
    cluster.answer("squeue", "5|PENDING")
    cluster.answer("sbatch", refusal, "error")
    job = cluster.submit()
    assert not job.done()
    cluster.answer("sbatch", "Submitted batch job 5")
    assert not any(job.done() for _ in range(3))
    assert (len(cluster.calls("sbatch")), len(cluster.said)) == (3, 1)


def test_a_limit_that_no_wait_will_lift_ends_the_run(cluster):
    cluster.answer("sbatch", f"sbatch: error: QOSMaxWallDurationPerJobLimit\n{POLICY}", "error")
    with pytest.raises(BrokenExecutor, match="QOSMaxWall"):
        cluster.submit().result()
