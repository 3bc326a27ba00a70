import subprocess
import sys

import pytest


@pytest.mark.parametrize(
    ("extra", "host"),
    [
        ("optuna", "optuna"),
        ("sklearn", "sklearn"),
        ("nevergrad", "nevergrad"),
        ("gest", "gest_api"),
    ],
)
def test_import_without_the_host_names_the_extra(extra, host):
    script = f"import sys; sys.modules[{host!r}] = None; import asktell_pso_{extra}"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.stderr.splitlines()[-1].startswith("ModuleNotFoundError")
    assert f"pip install 'asktell-pso[{extra}]'" in run.stderr
