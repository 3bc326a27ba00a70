"""Prints the papers' figures against ours."""

import math

from .agreement import judge

_LINE = "{:<70} {:>9} {:>4} {:>15} {:>15} {:>8}  {}"
HEADER = _LINE.format("cell", "asked", "runs", "paper", "ours", "±", "agrees")


def line(cell, runs):
    verdict = judge(cell, runs)
    return _LINE.format(
        cell.name,
        cell.setup.form,
        len(runs),
        _figure(cell, cell.figure, cell.success_percent),
        _figure(cell, verdict.figure, verdict.success_percent),
        _figure(cell, verdict.standard_error),
        "yes" if verdict.agrees else "NO",
    )


def summary(results):
    parts = []
    for singly, what in ((False, "cells"), (True, "checks run singly")):
        agree = [judge(*result).agrees for result in results if result[0].setup.singly == singly]
        if agree:
            parts.append(
                f"{sum(agree)} of {len(agree)} {what} agree ({sum(agree) / len(agree):.1%})."
            )
    runs_of = {cell.setup: runs for cell, runs in results}
    seconds = sum(run.cpu_seconds for runs in runs_of.values() for run in runs)
    return " ".join([*parts, f"Their runs took {seconds / 60:.1f} core-minutes."])


def markdown(results):
    """A table for each paper, laid out as in the paper, and one for the checks run singly."""
    tables = {}
    for cell, runs in results:
        setup = cell.setup
        row, column = f"{setup.function}, n={setup.dimension}", setup.column
        if setup.singly:
            row, column = f"{setup.paper}, {column}: {row}", "one at a time"
        elif setup.paper == "han":
            column = f"{column}, {cell.metric}"
        rows = tables.setdefault("singly" if setup.singly else setup.paper, {})
        rows.setdefault(row, {})[column] = _entry(cell, runs)
    return "\n\n".join(map(_grid, tables.values()))


def _grid(rows):
    columns = sorted({column for row in rows.values() for column in row})
    lines = [["Function", *columns], ["---"] * (len(columns) + 1)]
    lines += [[name, *(row.get(column, "") for column in columns)] for name, row in rows.items()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _entry(cell, runs):
    verdict = judge(cell, runs)
    paper = _figure(cell, cell.figure, cell.success_percent)
    ours = _figure(cell, verdict.figure, verdict.success_percent)
    text = f"{paper} → {ours} [{len(runs)}]"
    return text if verdict.agrees else f"**{text} ✗**"


def _figure(cell, value, success_percent=None):
    if math.isnan(value):
        text = "-"
    elif cell.metric == "mean":
        text = f"{value:.3g}"
    else:
        text = f"{value:.0f}%" if cell.metric == "success" else f"{value:,.0f}"
    return text if success_percent in (None, 100) else f"{text} ({success_percent:.0f}%)"
