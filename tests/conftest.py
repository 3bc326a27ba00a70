import os
import signal

import pytest

from tests.driver import one_node_slurm
from tests.driver.support import ROOT


def pytest_configure():
    # A shell starts background jobs with SIGINT ignored, which the tests' children would inherit.
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def slurm_configuration():
    pytest.importorskip("submitit", reason="needs the slurm extra")
    if obstacle := one_node_slurm.obstacle():
        (pytest.fail if os.environ.get("SLURM_TESTS") == "required" else pytest.skip)(obstacle)
    with one_node_slurm.running() as path:
        yield path


@pytest.fixture
def real_slurm(slurm_configuration, monkeypatch):
    """Points Slurm's commands at a private cluster, and away from any that this machine is in."""
    for name in [name for name in os.environ if name.startswith(("SLURM", "SBATCH", "SQUEUE"))]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("SLURM_CONF", slurm_configuration)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
