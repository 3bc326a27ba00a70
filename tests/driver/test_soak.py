import subprocess
import sys

import pytest

from tests.driver.support import ROOT


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_a_short_soak_with_every_kind_of_fault():
    command = [sys.executable, "-m", "benchmarks.soak", "--faults", "10", "--seed", "0"]
    soak = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (soak.returncode, soak.stderr) == (0, "")
    assert "Every check held" in soak.stdout
