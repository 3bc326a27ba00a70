import signal
from pathlib import Path

import pytest

from tests.cli.support import write_study
from tests.driver.support import PATIENCE, wait_until

pytest.importorskip("plotly", reason="needs the plot extra")


def shows(text):
    return lambda: Path("study.html").exists() and text in Path("study.html").read_text("utf-8")


def test_watch_follows_a_study_from_before_it_begins(cli, spawn):
    write_study()
    watch = spawn("report", "study.toml", "--watch")
    assert "keeping it current" in watch.stderr.readline()
    assert shows("No results yet.")()
    assert not shows('data-live=""')()
    assert not Path("study.db").exists()

    Path("study.toml").write_text("budget = ")
    assert "the page stays as it was" in watch.stderr.readline()
    write_study()
    cli("ask", "study.toml")
    cli("tell", "study.toml", 0, 1.25)
    stored = Path("study.db").read_bytes()
    wait_until(shows("The best value is 1.25"))

    watch.send_signal(signal.SIGTERM)
    assert watch.wait(PATIENCE) == 0
    assert shows('data-live=""')()
    assert Path("study.db").read_bytes() == stored
    assert sorted(path.name for path in Path().iterdir()) == [
        "study.db",
        "study.html",
        "study.toml",
    ]
