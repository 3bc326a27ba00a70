"""import, export and report."""

import json
import os
from pathlib import Path

import pytest

from tests.cli.support import X, counts, results, write_study
from tests.driver.support import PATIENCE

RIPPLE = "[constraints]\nripple = { at_most = 1 }"


def test_the_flags_of_import_and_export(cli, spawn):
    write_study(parameters='x = { low = 0, high = 9 }\nkind = { choices = ["щ"] }')
    Path("lab.csv").write_bytes("x;kind;drag;note\r\n1,250;щ;2,500;a\r\n".encode("cp1251"))
    assert "Nothing was imported" in cli("import", "study.toml", "lab.csv").refusal()
    flags = "--value-column", "drag", "--encoding", "cp1251", "--decimal", ","
    answer = cli("import", "study.toml", "lab.csv", *flags)
    assert answer == (0, "", "Imported 1 result. Ignored columns: 'note'.\n")
    record = json.loads(cli("export", "study.toml", "--format", "jsonl").out)
    assert (record["params"], record["value"]) == ({"x": 1.25, "kind": "щ"}, 2.5)
    narrow = os.environ | {"PYTHONIOENCODING": "ascii"}
    process = spawn("export", "study.toml", env=narrow, encoding="utf-8")
    assert ",1.25,щ," in process.communicate(timeout=PATIENCE)[0]


@pytest.mark.parametrize("column", ["Ripple", "metric_ripple", "constraint_ripple"])
def test_imported_measurements_are_held_to_the_studys_limits(cli, column):
    write_study(rest=RIPPLE)
    Path("lab.csv").write_text(f"x;value;{column}\n0;1;1,5\n1;2;0,5\n1;;\n")
    cli("import", "study.toml", "lab.csv")
    found = [(r["feasible"], r["constraint_1"], r["metric_ripple"]) for r in results(cli)]
    assert found == [("false", "0.5", "1.5"), ("true", "-0.5", "0.5"), ("false", "", "")]


@pytest.mark.parametrize("text", ["x,value\n0,1\n", "x,value,ripple\n0,1,\n"])
def test_a_result_without_the_studys_constraint_is_not_taken_for_feasible(cli, text):
    write_study(rest=RIPPLE)
    Path("lab.csv").write_text(text)
    assert "line 2, column 'ripple'" in cli("import", "study.toml", "lab.csv").refusal()
    assert counts(cli) == (0, 0, 0)


@pytest.mark.parametrize("format", ["csv", "jsonl"])
def test_an_export_imports_again_under_the_same_or_new_limits(cli, format):
    write_study(rest=RIPPLE)
    cli("ask", "study.toml")
    cli("tell", "study.toml", 0, 5, "--constraint", "ripple=1.5")
    Path("all").write_text(cli("export", "study.toml", "--format", format).out)
    assert "Skipped 1 that the study already has" in cli("import", "study.toml", "all").err
    write_study(parameters=X, rest=RIPPLE.replace("1", "2"), path="looser.toml")
    cli("import", "looser.toml", "all")
    assert [row["feasible"] for row in results(cli, "looser.toml")] == ["true"]


def test_a_refused_file_does_not_fix_the_bounds(cli):
    write_study()
    Path("lab.csv").write_text("x,value\n2,1\n")
    assert "outside the bounds" in cli("import", "study.toml", "lab.csv").refusal()
    write_study(parameters="x = { low = 0, high = 2 }")
    assert cli("import", "study.toml", "lab.csv").status == 0
    assert counts(cli) == (1, 0, 0)


def test_report(cli):
    pytest.importorskip("plotly", reason="needs the plot extra")
    write_study()
    cli("ask", "study.toml")
    cli("tell", "study.toml", 0, 1.25)
    assert cli("report", "study.toml") == (0, "", "Wrote study.html.\n")
    assert "with the value 1.25" in Path("study.html").read_text("utf-8")
    cli("report", "study.toml", "-o", "named.html", "--title", "A & B")
    assert "<title>A &amp; B" in Path("named.html").read_text("utf-8")
    for taken in ("study.toml", "study.db"):
        assert "another name" in cli("report", "study.toml", "-o", taken).refusal()
    assert "nowhere" in cli("report", "study.toml", "-o", "nowhere/r.html").refusal()
