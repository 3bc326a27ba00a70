import json
import subprocess
import sys
from typing import NamedTuple

import pytest

from asktell_pso._cli import main


class Answer(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    def refusal(self, status=1):
        """The message, which must be one line and all that was printed."""
        assert (self.status, self.out, self.err.count("\n")) == (status, "", 1), self
        return self.err


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command in this process and in `tmp_path`."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        status = main([str(argument) for argument in arguments])
        return Answer(status, *capsys.readouterr())

    return call


@pytest.fixture
def spawn(tmp_path):
    """Starts a command as a process of its own."""
    started = []

    def start(*arguments, **options):
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        command = [sys.executable, "-m", "asktell_pso", *map(str, arguments)]
        started.append(
            subprocess.Popen(command, cwd=tmp_path, text=True, start_new_session=True, **streams)
        )
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()
