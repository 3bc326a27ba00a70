"""Adds the results in a file to a study, all of them or none."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from asktell_pso._access import Access
from asktell_pso._checks import show
from asktell_pso._engine.outcomes import Readings
from asktell_pso._engine.records import Records
from asktell_pso._exchange.columns import Columns, Limits
from asktell_pso._exchange.csv_table import CsvTable, long_cells
from asktell_pso._exchange.json_table import JsonTable, is_json
from asktell_pso._exchange.numerals import Numerals
from asktell_pso._exchange.results import Results
from asktell_pso._exchange.text import FilePath, read_text
from asktell_pso._optimizer import Optimizer
from asktell_pso._problem.limits import violation_of
from asktell_pso._space import Space

MAX_BYTES = 250_000_000
MAX_LINES = 1_000_000


@dataclass(frozen=True)
class ImportSummary:
    """What an import did. Its `str` is one line for the user."""

    completed: int
    failed: int
    already_present: int
    unfinished: int
    ignored_columns: tuple[str, ...]

    def __str__(self) -> str:
        added = self.completed + self.failed
        failed = f" ({self.failed:,} failed)" if self.failed else ""
        parts = [f"Imported {added:,} result{'' if added == 1 else 's'}{failed}."]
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
    value_column: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    limits: Limits | None = None,
    begin: Callable[[], Optimizer] | None = None,
) -> ImportSummary:
    """Add the results of a CSV or JSON Lines file, except those that the study already has.

    Any fault is a `ValueError` of one line, and leaves the study as it was. For a study that is yet
    to be stored, `begin` makes the optimizer that takes the results once they have passed.
    """
    space = Access(optimizer).problem.space
    numerals = None if decimal is None else Numerals.given(decimal)
    content, doubt, guessed = read_text(path, encoding, max_bytes=MAX_BYTES)
    advice = doubt and f"{doubt} Save it as UTF-8, or give --encoding, such as cp1252."
    try:
        results = _read(content, space, Columns(space.names, value_column, limits or {}), numerals)
    except ValueError as error:
        also = f" Also, {advice}" if advice else ""
        raise ValueError(f"{path}: {error}{also} Nothing was imported.") from None
    if not results.outcomes:
        return ImportSummary(0, 0, 0, results.unfinished, (*results.ignored,))
    readings = results.readings()
    # Names and choices that matched confirm the code page for themselves. Free text cannot.
    if advice and re.search(guessed, json.dumps(readings.notes, ensure_ascii=False)):
        raise ValueError(f"{path}: {advice} Nothing was imported.")
    study = Access(optimizer if begin is None else begin())
    with study.writing():
        new = _new_rows(study.observations()[0], results.codes, readings)
        study.add(results.codes[new], readings.take(new))
    failed, values = int(readings.failed[new].sum()), readings.values
    return ImportSummary(
        len(new) - failed, failed, len(values) - len(new), results.unfinished, (*results.ignored,)
    )


def _read(content: str, space: Space, columns: Columns, numerals: Numerals | None) -> Results:
    if content.count("\n") > MAX_LINES:
        raise ValueError(f"the file has more than the limit of {MAX_LINES:,} lines. Split it.")
    if is_json(content):
        return Results(JsonTable(content, columns, numerals), space, columns)
    with long_cells():
        return Results(CsvTable(content, space, columns, numerals), space, columns)


def _new_rows(records: Records, codes: np.ndarray, readings: Readings) -> np.ndarray:
    """Each stored result stands for one equal row, so repeats within a file are kept."""
    stored = Counter(_keys(records.codes, records.values, _violations(records.column("measured"))))
    values, violations = readings.values, _violations(readings.measured or [None] * len(codes))
    new = []
    for row, key in enumerate(_keys(codes, values, violations)):
        if stored[key]:
            stored[key] -= 1
        else:
            new.append(row)
    return np.array(new, dtype=np.intp)


def _violations(measured: Iterable[Any]) -> np.ndarray:
    return np.array([violation_of(told) if isinstance(told, list) else 0.0 for told in measured])


def _keys(*columns: np.ndarray) -> list[bytes]:
    table = np.column_stack(columns) + 0.0  # -0.0 and 0.0 are one number, and so are all NaNs
    table[np.isnan(table)] = np.nan
    return [row.tobytes() for row in table]
