import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[3] / "examples" / "simulator_ensemble.py"


@pytest.mark.skipif(find_spec("libensemble") is None, reason="needs libEnsemble")
def test_libensemble_drives_the_generator_on_worker_processes(tmp_path):
    run = subprocess.run(
        [sys.executable, EXAMPLE], cwd=tmp_path, capture_output=True, text=True, timeout=120
    )
    assert run.returncode == 0, run.stderr
    report = dict(line.split(": ") for line in run.stdout.splitlines())
    assert int(report["simulations"]) == 100
    # The optimum is 4.127. Results arrive in no fixed order, so the run varies.
    assert 4.12 < float(report["lightest"]) < 6
