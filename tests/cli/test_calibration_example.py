"""The calibration example recovers the values that its data was made with."""

import shutil

import pytest

from tests.driver.support import ROOT

pytestmark = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not on PATH")


def test_the_circuit_is_recovered_from_its_curve(cli):
    for name in ("study.toml", "cell.cir", "measured.csv"):
        shutil.copy(ROOT / "examples" / "calibration" / name, name)
    answer = cli("run", "study.toml", "--json", "--workers", 1)
    assert "2 of its 60 rows lack a measurement" in answer.err
    assert (answer.json["stop_reason"], answer.json["failed"]) == ("target", 0)
    made_with = {"capacitance": 110, "r_series": 0.012, "r_pores": 0.008, "tau": 3}
    assert answer.json["best"]["params"] == pytest.approx(made_with, rel=0.03)
