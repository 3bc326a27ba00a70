import os
import subprocess
import sys
import textwrap

import pytest

from tests.driver.support import ROOT

PRELUDE = "import os, sys, time\nimport asktell_pso as pso\nfrom tests.driver.support import *\n"


@pytest.fixture
def launch(tmp_path):
    """Starts Python on some code in `tmp_path`, as a script without a main guard or with -c."""
    started = []

    def start(code, *, as_script=True, options=()):
        source = PRELUDE + textwrap.dedent(code)
        script = tmp_path / f"script{len(started)}.py"
        script.write_text(source)
        process = subprocess.Popen(
            [sys.executable, *options, *([script] if as_script else ["-c", source])],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": str(ROOT)},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        started.append(process)
        return process

    yield start
    for process in started:
        with process:
            process.kill()
