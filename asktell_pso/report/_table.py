"""The table of results, as data that the page's script sorts and filters."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np

from asktell_pso.report._runs import Runs
from asktell_pso.report._study import Study, evenly
from asktell_pso.report._text import choice_name, shorten

MAX_ROWS = 3000
MAX_CELLS = 50_000
MAX_COLUMNS = 200
"""Of each kind: constraints, parameters and metrics."""
MAX_FOLDERS = 200

TABLE_HTML = """
<input id="filter" type="search" aria-label="Filter the results" autocomplete="off"
 placeholder="Filter by words, or as in: id &gt;= 10, feasible = yes">
<p class="note" id="matches" role="status"></p>
<div class="scroll" id="sheet"><table><thead></thead><tbody></tbody></table></div>
<button id="more" type="button" hidden>Show more</button>"""


def results_table(study: Study, runs: Runs) -> dict[str, Any]:
    """The names of the columns, the rows with the best first, and a note of any thinning."""
    constraints, names = study.constraints[:MAX_COLUMNS], study.space.names[:MAX_COLUMNS]
    rows = _rows(study, len(study.objectives) + len(constraints) + len(names) + 3)
    results = [study.result(row) for row in rows]
    params = [result.params for result in results]
    measured = {constraint.name for constraint in constraints}
    metrics = dict.fromkeys(n for result in results for n in result.metrics if n not in measured)
    room = min(MAX_COLUMNS, max(10, MAX_CELLS // 2 // max(1, len(rows))))
    leading = np.isin(rows, study.leaders)
    folders = [
        runs.run_folder(result.id, result.params) if index < MAX_FOLDERS else None
        for index, result in enumerate(results)
    ]
    columns: list[tuple[str, Any]] = [
        ("id", study.ids[rows].tolist()),
        ("status", study.statuses[rows].tolist()),
        ("front", _yes_or_no(leading) if study.has_front else []),
        *((each.name, each.values[rows].tolist()) for each in study.objectives),
        ("feasible", _yes_or_no(study.feasible[rows]) if constraints else []),
        *((n, [_cell(each[n]) if n in each else None for each in params]) for n in names),
        *((each.name, each.measured[rows].tolist()) for each in constraints),
        *((n, [r.metrics.get(n) for r in results]) for n in itertools.islice(metrics, room)),
        ("last step", [result.curve[-1][0] if result.curve else None for result in results]),
        ("cost", [result.cost for result in results] if any(study.detail("cost")) else []),
        ("reason", [result.reason for result in results]),
        ("folder", [folder and str(folder) for folder in folders]),
    ]
    filled = [
        (shorten(name, 60), cells)
        for name, given in columns
        for cells in [[None if _is_blank(data) else _cell(data) for data in given]]
        if any(cell is not None for cell in cells)
    ]
    notes = [
        f"The table holds {len(rows):,} of {len(study):,} results: the best, and an even sample "
        "of the rest." * (len(rows) < len(study)),
        "Some columns are left out; an export has them all."
        * (
            len(metrics) > room or max(len(study.constraints), len(study.space.names)) > MAX_COLUMNS
        ),
    ]
    return {
        "columns": [name for name, _ in filled],
        "rows": list(zip(*(cells for _, cells in filled), strict=True)),
        "note": " ".join(filter(None, notes)),
    }


def _rows(study: Study, width: int) -> np.ndarray:
    """Those that the plots draw, as far as there is room, so that any point can be looked up."""
    limit = min(MAX_ROWS, MAX_CELLS // width)
    completed, others = study.sample(limit), np.flatnonzero(~study.completed)
    if len(study) > limit:
        statuses = np.unique(study.statuses[others])
        kept = [evenly(study.rows_with(status), limit // 6) for status in statuses]
        others = np.concatenate([others[:0], *kept])
    return np.concatenate((completed[np.argsort(study.ranks[completed])], others))


def _yes_or_no(flags: np.ndarray) -> list[str]:
    return ["yes" if flag else "no" for flag in flags]


def _is_blank(data: Any) -> bool:
    return data is None or (isinstance(data, float) and math.isnan(data))


def _cell(data: Any) -> float | str:
    """A number where JavaScript can hold it exactly, and otherwise text."""
    if isinstance(data, float) and math.isfinite(data):
        return data
    if type(data) is int and abs(data) <= 2**53:
        return data
    return shorten(choice_name(data), 200)
