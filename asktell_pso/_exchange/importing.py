"""Adds the results in a file to a study, all of them or none."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from asktell_pso._access import Access
from asktell_pso._checks import show
from asktell_pso._engine.ranking import judge
from asktell_pso._engine.readings import Readings
from asktell_pso._engine.records import Records
from asktell_pso._exchange.columns import Columns
from asktell_pso._exchange.csv_table import CsvTable, long_cells
from asktell_pso._exchange.json_table import JsonTable, is_json
from asktell_pso._exchange.numerals import Numerals
from asktell_pso._exchange.results import ImportedResults
from asktell_pso._exchange.text import FilePath, read_text
from asktell_pso._optimizer import Optimizer
from asktell_pso._problem.problem import Problem
from asktell_pso._space.description import describe

MAX_BYTES = 250_000_000
MAX_LINES = 1_000_000

_FURTHER = ("curves", "stopped", "misfits", "redone")


@dataclass(frozen=True)
class ImportSummary:
    """What an import did. Its `str` is one line for the user."""

    completed: int
    failed: int
    already_present: int
    unfinished: int
    ignored_columns: tuple[str, ...]
    stopped: int
    outside: int
    unmeasured: int

    def __str__(self) -> str:
        added = self.completed + self.failed + self.stopped
        failed = f" ({self.failed:,} failed)" if self.failed else ""
        parts = [f"Imported {added:,} result{'' if added == 1 else 's'}{failed}."]
        if self.outside:
            parts.append(
                f"Outside the space or its requirements, and never best: {self.outside:,}."
            )
        if self.unmeasured:
            parts.append(f"Without a constraint's measurement, so infeasible: {self.unmeasured:,}.")
        if self.already_present:
            parts.append(f"Skipped {self.already_present:,} that the study already has.")
        if self.unfinished:
            parts.append(f"Skipped {self.unfinished:,} marked as unfinished.")
        if names := self.ignored_columns:
            more = f" and {len(names) - 10:,} more" if len(names) > 10 else ""
            parts.append(f"Ignored columns: {', '.join(map(show, names[:10]))}{more}.")
        return " ".join(parts)


def import_results(
    optimizer: Optimizer,
    path: FilePath,
    *,
    value_column: str | Sequence[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    assume: Mapping[str, Any] | None = None,
    begin: Callable[[], Optimizer] | None = None,
) -> ImportSummary:
    """Add the results of a CSV or JSON Lines file, except those that the study already has.

    Any fault is a `ValueError` of one line, and leaves the study as it was. For a study that is yet
    to be stored, `begin` makes the optimizer that takes the results once they have passed.
    """
    problem = Access(optimizer).problem
    value_columns = [value_column] if isinstance(value_column, str) else value_column or ()
    columns = Columns(problem, value_columns, assume or {})
    numerals = None if decimal is None else Numerals.given(decimal)
    content, doubt, guessed = read_text(path, encoding, max_bytes=MAX_BYTES)
    advice = doubt and f"{doubt} Save it as UTF-8, or give --encoding, such as cp1252."
    try:
        results = _read(content, columns, numerals)
    except ValueError as error:
        also = f" Also, {advice}" if advice else ""
        raise ValueError(f"{path}: {error}{also} Nothing was imported.") from None
    records = results.records()
    # Names and choices that matched confirm the code page for themselves. Free text cannot.
    free_text = [records.column("notes").tolist(), records.column("misfits").tolist()]
    if advice and re.search(guessed, json.dumps(free_text, ensure_ascii=False)):
        raise ValueError(f"{path}: {advice} Nothing was imported.")
    if len(records.ids):
        records = _add_new(Access(optimizer if begin is None else begin()), problem, records)
    return ImportSummary(
        completed=int(records.completed.sum()),
        failed=int(records.failed.sum()),
        already_present=results.count - len(records.ids),
        unfinished=results.unfinished,
        ignored_columns=tuple(results.ignored),
        stopped=int(records.column("stopped").sum()),
        outside=int(records.outside.sum()),
        unmeasured=sum(results.unmeasured[row] for row in records.ids.tolist()),
    )


def _read(content: str, columns: Columns, numerals: Numerals | None) -> ImportedResults:
    if content.count("\n") > MAX_LINES:
        raise ValueError(f"the file has more than the limit of {MAX_LINES:,} lines. Split it.")
    if is_json(content):
        return ImportedResults(JsonTable(content, columns, numerals), columns)
    with long_cells():
        return ImportedResults(CsvTable(content, columns, numerals), columns)


def _add_new(study: Access, problem: Problem, records: Records) -> Records:
    """Each stored result stands for one equal row, so repeats within a file are kept."""
    with study.writing():
        if describe(study.problem.space) != describe(problem.space):
            raise ValueError("The study's space changed during the import. Nothing was imported.")
        stored = Counter(_keys(problem, study.observations()[0]))
        is_new = []
        for key in _keys(problem, records):
            is_new.append(stored[key] <= 0)
            stored[key] -= 1
        new = records.take(np.flatnonzero(is_new))
        notes = [note or {} for note in new.column("notes")]
        readings = Readings(new.values, notes, new.column("measured").tolist())
        further = {name: new.column(name) for name in _FURTHER if new.column(name).any()}
        study.add(new.codes, readings, **further)
    return new


def _keys(problem: Problem, records: Records) -> list[bytes]:
    table = np.column_stack([records.codes, records.values, judge(problem, records)[0].real])
    table += 0.0  # -0.0 and 0.0 are one number, and so are all NaNs
    table[np.isnan(table)] = np.nan
    return [row.tobytes() for row in table]
