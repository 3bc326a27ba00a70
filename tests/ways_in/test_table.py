"""Each cell of the table in docs/ways-in.md: it works, or is refused with its reason."""

import re
from functools import partial
from pathlib import Path

import moocore
import numpy as np
import pytest
from scipy.optimize import OptimizeWarning

import asktell_pso as pso
from tests.studies import ROOT
from tests.ways_in.task import STEPS, Task
from tests.ways_in.ways import STORAGE, WAYS

SWARM = pso.variants.get("pso", size=6)
PAGE = (ROOT / "docs" / "ways-in.md").read_text("utf-8").partition("## What each supports")[2]
HEAD, _, *ROWS = (
    [cell.strip() for cell in line.split("|")[1:-1]]
    for line in PAGE.splitlines()
    if line.startswith("|")
)
CELLS = {
    (feature, way): cell
    for feature, *cells in ROWS
    for way, cell in zip(HEAD[1:], cells, strict=True)
}
REASONS = {
    f"no ({number})": " ".join(text.replace("`", "").split())
    for number, text in re.findall(r"^(\d+)\. (.*(?:\n +.*)*)", PAGE, re.M)
}


def several_objectives(run):
    answer = run(task := Task(objectives=2))
    front = moocore.is_nondominated([(x + y, 1 - x + y) for x, y in task.asked])
    assert set(answer.points) == {task.asked[row] for row in np.flatnonzero(front)}


def limited_by(limit, run):
    """Both limits allow `x` from 0.5 to 0.9."""
    answer = run(task := Task(), constraints={"c": limit})
    best = min((point for point in task.asked if 0.5 <= point[0] <= 0.9), key=sum)
    assert answer.points == [best] != [min(task.asked, key=sum)]


def known_beforehand(run):
    run(task := Task(), require=["x >= y"])
    assert [x >= y for x, y in task.asked] == [True] * task.budget


def early_stopping(run):
    task = Task()
    task.budget = 30
    answer = run(task, max_step=STEPS)
    assert len(task.asked) == 30
    assert task.steps < 0.9 * 30 * STEPS
    assert answer.points == [min(task.asked, key=sum)]


def noise(run):
    answer = run(task := Task(noise=0.5), noisy=True)
    assert np.isclose(task.asked, answer.points[0]).all(axis=1).any()
    assert min(task.told) < answer.estimate < np.median(task.told)


def screening(run):
    run(plain := Task())
    Path(STORAGE).unlink(missing_ok=True)
    run(screened := Task(), variant=pso.variants.get(SWARM, screened=True))
    assert screened.asked != plain.asked
    assert min(map(sum, screened.asked)) < 0.1


def halfway(run, low=0.0, **options):
    run(task := Task(), storage=STORAGE)
    task.low, task.budget = low, task.budget + 3
    return task, run(task, storage=STORAGE, **options)


def resuming(run):
    task, answer = halfway(run)
    assert len(task.asked) == len(set(task.asked)) == task.budget
    assert answer.points == [min(task.asked, key=sum)]


def changing(run):
    task, answer = halfway(run, low=0.5, adapt=True)
    assert min(task.asked[-3:])[0] >= 0.5 > min(task.asked)[0]
    assert answer.points == [min((point for point in task.asked if point[0] >= 0.5), key=sum)]


def redoing(run):
    task, _ = halfway(run, redo=[1])
    assert len(task.asked) == task.budget + 1
    assert task.asked[-4] == task.asked[1]


def context(run):
    run(task := Task(reads_context=True))
    assert task.contexts == [(id, 0) for id in range(task.budget)]


def the_report(run):
    run(task := Task()).write_report("page.html")
    assert f"The best value is {min(map(sum, task.asked)):.6g}" in Path("page.html").read_text(
        "utf-8"
    )


FEATURES = {
    "Several objectives": several_objectives,
    "Limits on measurements": partial(limited_by, pso.Limit(0.9, 0.5)),
    "Equalities": partial(limited_by, pso.Limit(equals=0.7, tolerance=0.2)),
    "Constraints known beforehand": known_beforehand,
    "Early stopping": early_stopping,
    "Noise": noise,
    "Screening": screening,
    "Resuming": resuming,
    "Changing the space halfway": changing,
    "Redoing a result": redoing,
    "The evaluation's id and slot": context,
    "The report": the_report,
}


def test_the_table_is_whole():
    assert set(CELLS) == {(feature, way) for feature in FEATURES for way in WAYS}
    assert set(CELLS.values()) == {"yes", *REASONS}


@pytest.mark.parametrize(("feature", "way"), CELLS)
def test_a_cell(feature, way, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    attempt, cell = (
        partial(FEATURES[feature], partial(WAYS[way], variant=SWARM)),
        CELLS[feature, way],
    )
    if cell == "yes":
        attempt()
    else:
        refusals = ValueError, TypeError, AttributeError, RuntimeError, OptimizeWarning
        with pytest.raises(refusals, match=re.escape(REASONS[cell])):
            attempt()
