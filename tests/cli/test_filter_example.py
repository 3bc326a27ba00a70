"""The ngspice example: several workers, killed and resumed, to its specification."""

import math
import shutil
from pathlib import Path

import numpy as np
import pytest

from tests.cli.support import counts, edit, results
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


def copy_example():
    for name in ("study.toml", "filter.cir", "opamp.lib"):
        shutil.copy(ROOT / "examples" / "filter" / name, name)


def test_the_filter_meets_its_specification_after_a_kill(cli, spawn):
    copy_example()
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
    assert best["value"] >= 40
    assert best["metrics"]["ripple"] <= 1
    passband = gain(best["metrics"], np.linspace(1, 10e3, 101))
    assert np.ptp(passband) == pytest.approx(best["metrics"]["ripple"], abs=0.1)
    assert -gain(best["metrics"], np.array(30e3)) == pytest.approx(best["value"], abs=0.5)


def test_the_filter_goes_on_under_a_tighter_limit_and_a_narrower_range(cli, spawn):
    copy_example()
    edit("target = 40", "target = 99")
    process = spawn("run", "study.toml")
    wait_until(lambda: Path("study.db").exists() and counts(cli)[0] >= 30)
    process.terminate()
    process.communicate(timeout=PATIENCE)
    paid = [(row["id"], row["value"], row["f1"]) for row in results(cli)]
    assert any(float(f1) > 9e3 for _, _, f1 in paid)

    edit("target = 99", "target = 40")
    edit("at_most = 1 ", "at_most = 0.5 ")
    edit("f1 = { low = 3e3, high = 15e3", "f1 = { low = 3e3, high = 9e3")
    assert "--adapt" in cli("run", "study.toml").refusal()
    status = cli("run", "study.toml", "--adapt", "--json").json
    rows = results(cli)
    assert [(row["id"], row["value"], row["f1"]) for row in rows[: len(paid)]] == paid
    assert (status["stop_reason"], status["pending"]) == ("target", 0)
    allowed = [r for r in rows if float(r["metric_ripple"]) <= 0.5 and float(r["f1"]) <= 9e3]
    assert status["best"]["value"] == max(float(row["value"]) for row in allowed)
    assert status["best"]["feasible"]


def test_the_filter_trades_attenuation_against_ripple(cli):
    copy_example()
    text = (ROOT / "examples" / "filter" / "tradeoff.toml").read_text("utf-8")
    Path("study.toml").write_text(text.replace("budget = 150", "budget = 80"), "utf-8")
    front = cli("run", "study.toml", "--json").json["front"]
    values = sorted((each["values"]["ripple"], each["values"]["attenuation"]) for each in front)
    ripples, attenuations = zip(*values, strict=True)
    assert len(front) >= 3
    assert list(attenuations) == sorted(attenuations)
    assert ripples[-1] <= 3
    assert attenuations[-1] >= 40
    assert {int(run.name) for run in Path("study-runs").glob("0*")} == {r["id"] for r in front}
