"""The ngspice example: several workers, killed and resumed, to its specification."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.cli.support import counts, results
from tests.driver.support import PATIENCE, ROOT, wait_until

pytestmark = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not on PATH")


def gain(capacitors, frequencies):
    """In dB, from the stages' transfer function with a 1 MHz op-amp, and not from ngspice."""
    s, r, response = 2j * math.pi * frequencies, 10e3, 1
    follower = 1 / (1 + s / (2e6 * math.pi))
    for stage in (1, 2):
        c1, c2 = (capacitors[f"stage{stage}_c{number}"] for number in (1, 2))
        response *= follower / ((s * r) ** 2 * c1 * c2 + s * r * (2 * c2 + c1 * (1 - follower)) + 1)
    return 20 * np.log10(abs(response))


def test_the_filter_meets_its_specification_after_a_kill(cli, spawn):
    for name in ("study.toml", "filter.cir", "opamp.lib"):
        shutil.copy(ROOT / "examples" / "filter" / name, name)
    process = spawn("run", "study.toml")
    wait_until(lambda: Path("study.db").exists() and counts(cli)[0] >= 4)
    process.kill()
    assert "Warning" not in process.communicate(timeout=PATIENCE)[1]
    before = results(cli)
    assert before
    assert not cli("status", "study.toml", "--json").json["done"]

    status = cli("run", "study.toml", "--json").json
    assert (status["stop_reason"], status["failed"], status["pending"]) == ("target", 0, 0)
    after = results(cli)
    assert after[: len(before)] == before
    assert len({row["worker"] for row in after[len(before) :]}) > 1
    best = status["best"]
    assert best["metrics"]["attenuation"] >= 40
    assert best["metrics"]["ripple"] <= 1
    passband = gain(best["metrics"], np.linspace(1, 10e3, 101))
    assert np.ptp(passband) == pytest.approx(best["metrics"]["ripple"], abs=0.1)
    assert -gain(best["metrics"], np.array(30e3)) == pytest.approx(
        best["metrics"]["attenuation"], abs=0.5
    )
