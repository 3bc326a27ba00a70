import os
import re

import pytest

import asktell_pso as pso
from asktell_pso import report
from tests.report.studies import with_values


def page_of(optimizer, folder):
    page = report.write_html(optimizer, folder / "report.html").read_text(encoding="utf-8")
    return page[: page.index("<script")]


def sections(page):
    return re.findall(r'<section id="(\w+)"', page)


def test_the_best_settings_are_exact(tmp_path):
    optimizer = with_values([1.0, 7.25, None], direction="maximize")
    page = page_of(optimizer, tmp_path)
    assert "Result 1, with the value 7.25." in page
    assert f"<td>x0</td><td>{optimizer.best.params['x0']!r}</td>" in page
    assert "<dt>Completed</dt><dd>2</dd>" in page


def test_an_infeasible_best_is_called_so(tmp_path):
    page = page_of(with_values([1.0, 2.0], [3, 0.5]), tmp_path)
    assert "No result is feasible" in page
    assert "0.5 (violated)" in page


def test_empty_and_failed_studies(tmp_path):
    optimizer = pso.Optimizer([(0, 1)], "pso")
    point = optimizer.ask(1)
    page = page_of(optimizer, tmp_path)
    assert "No results yet.</li><li>The study is waiting for 1 point." in page
    assert sections(page) == ["findings"]
    optimizer.fail(point, "no licence")
    page = page_of(optimizer, tmp_path)
    assert "Every evaluation failed.</li><li>1 evaluation failed with “no licence”." in page
    assert sections(page) == ["findings", "results", "timeline", "failures"]
    assert [path.name for path in tmp_path.iterdir()] == ["report.html"]


def test_a_study_file_is_never_replaced(tmp_path):
    optimizer = with_values([1.0], storage=tmp_path / "study.db")
    with pytest.raises(ValueError, match="is a study file"):
        report.write_html(optimizer, tmp_path / "study.db")
    assert pso.Optimizer.load(tmp_path / "study.db").best.value == 1


@pytest.mark.skipif(os.name != "posix", reason="these are POSIX's permissions")
def test_a_page_that_is_written_again_stays_private(tmp_path):
    path = tmp_path / f"{'long' * 62}.html"
    path.touch(mode=0o600)
    report.write_html(pso.Optimizer([(0, 1)], "pso"), path)
    assert "No results yet." in path.read_text("utf-8")
    assert path.stat().st_mode & 0o777 == 0o600


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent.+report\.html'"):
        report.write_html(pso.Optimizer([(0, 1)], "pso"), tmp_path / "absent" / "report.html")
