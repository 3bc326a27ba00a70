"""Runs on a real Slurm. What one node cannot produce is in `test_slurm_states.py`."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import asktell_pso as pso
from tests.driver.one_node_slurm import CPUS
from tests.driver.support import BOX, PATIENCE, hang, log, logged, reasons, this_id, wait_until

pytestmark = pytest.mark.usefixtures("real_slurm")


def slurm(*command):
    return subprocess.check_output(list(map(str, command)), text=True).strip()


def executor_for(folder, **options):
    import submitit

    executor = submitit.AutoExecutor(folder / "logs", cluster="slurm")
    executor.update_parameters(timeout_min=10, **options)
    return executor


@pytest.fixture
def begin(tmp_path):
    """Starts a run in the background. Each evaluation first logs its job's id to `jobs`."""

    def start(f, budget=1, **options):
        def objective(x):
            import os

            log(tmp_path / "jobs", os.environ["SLURM_JOB_ID"])
            return f(x)

        settings = {"budget": budget, "workers": budget, "variant": "pso"}
        executor = executor_for(tmp_path, **options)
        return background.submit(pso.minimize, objective, BOX, executor=executor, **settings)

    with ThreadPoolExecutor(1) as background:
        yield start


def test_cancelled_and_killed_jobs_are_noticed_without_accounting(begin, tmp_path, capfd):
    def f(x):
        import os

        log(tmp_path / f"pid{this_id()}", os.getpid())
        return hang() if this_id() < 2 else 1.0

    run = begin(f, budget=3, cpus_per_task=CPUS // 2)
    (pid,) = wait_until(lambda: logged(tmp_path / "pid0") and logged(tmp_path / "pid1"))
    queued = wait_until(lambda: slurm("squeue", "-h", "--states=PENDING", "-o", "%i"))
    slurm("scancel", queued)
    slurm("kill", "-9", pid)
    slurm("scancel", min(logged(tmp_path / "jobs")))
    result = run.result(PATIENCE)
    assert sorted(reasons(result)) == [0, 1]
    assert "CANCELLED" in reasons(result)[0]
    assert "FAILED" in reasons(result)[1]
    assert (result.best.id, result.best.attempts) == (2, 1)
    assert int(queued) not in logged(tmp_path / "jobs")
    assert "accounting" not in capfd.readouterr().err


@pytest.mark.parametrize(("partition", "jobs"), [("compute", 1), ("spot", 2)])
def test_the_second_run_of_a_preempted_job_counts(begin, tmp_path, partition, jobs):
    def f(x):
        runs = len(logged(tmp_path / "jobs"))
        if runs == 1:  # Slurm ends the solver first, and the objective lives to return something
            subprocess.run(["sh", "-c", f"echo 1 > {tmp_path}/solving; exec sleep 600"])
        return runs

    run = begin(f, slurm_partition=partition, cpus_per_task=CPUS)
    wait_until(lambda: logged(tmp_path / "solving"))
    slurm("sbatch", "--partition=urgent", "--output=/dev/null", "--wrap=true")
    assert run.result(PATIENCE).history.values.tolist() == [2]
    assert len(set(logged(tmp_path / "jobs"))) == jobs


def test_a_suspended_job_is_waited_for(begin, tmp_path):
    run = begin(lambda x: wait_until(lambda: len(logged(tmp_path / "go"))))
    (job,) = wait_until(lambda: logged(tmp_path / "jobs"))
    slurm("scontrol", "suspend", job)
    with pytest.raises(TimeoutError):
        run.result(3)
    slurm("scontrol", "resume", job)
    log(tmp_path / "go", 1)
    assert run.result(PATIENCE).value == 1


def test_a_driver_in_an_array_job_passes_none_of_its_place_on(tmp_path):
    script = tmp_path / "driver.py"
    script.write_text(f"""
import os, pathlib, asktell_pso as pso
from tests.driver.test_slurm import executor_for
f = lambda x: sum("ARRAY" in name for name in os.environ) + int(os.environ["SLURM_NTASKS"])
executor = executor_for(pathlib.Path("{tmp_path}"))
print(pso.minimize(f, [(0, 1)], budget=1, variant="pso", executor=executor).value)
""")
    output = tmp_path / "output"
    options = ("--wait", "--array=7", "--ntasks=2", f"--output={output}")
    slurm("sbatch", *options, f"--wrap={sys.executable} {script}")
    assert output.read_text() == "1.0\n"
