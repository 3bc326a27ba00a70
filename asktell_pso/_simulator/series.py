"""A table's column as numbers: reduced to one, or set beside measurements."""

from __future__ import annotations

import contextlib
import itertools
import math
import re
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from asktell_pso._checks import show
from asktell_pso._exchange.numerals import Numerals, is_gap, is_number
from asktell_pso._simulator.table import read_table
from asktell_pso._simulator.table_header import Column

REDUCTIONS: dict[str, Callable[[np.ndarray], float]] = {
    "last": lambda column: column[-1],
    "min": np.min,
    "max": np.max,
    "mean": lambda column: np.sum(column / len(column)),
}
MISFITS: dict[str, Callable[[np.ndarray], float]] = {
    "rmse": lambda errors: math.hypot(*(errors / math.sqrt(len(errors))).tolist()),
    "mae": lambda errors: np.sum(np.abs(errors) / len(errors)),
}

_DATE = re.compile(r"\d{4}-\d\d-\d\d")


class Series(NamedTuple):
    """A column's numbers, and where each lies on another column, or else its row."""

    values: np.ndarray
    at: np.ndarray
    """Floats, dates or text."""
    rows: int
    """Gaps included."""


class Comparison(NamedTuple):
    """A run's curve and the measurements, for a plot. `on` and `column` name the axes."""

    on: str
    column: str
    simulated_at: np.ndarray
    simulated: np.ndarray
    observed_at: np.ndarray
    observed: np.ndarray


def read_simulated(
    path: Path, source: object, column: Column, on: Column | None = None, *, only_last: bool = False
) -> Series:
    """A program has no reason to leave a gap, so one is an error."""
    table = read_table(path, [column] if on is None else [column, on], source)
    rows = slice(-1 if only_last else 0, None)
    columns = [cells[rows] for cells in table.cells]
    # Programs do not separate thousands, so a comma within a cell is a decimal mark.
    every = list(itertools.chain(*columns))
    numerals = Numerals.shown_by(every, "," if any("," in cell for cell in every) else ".")
    cells = _Cells(source, table.lines[rows], numerals)
    values = cells.numbers(columns[0], column, gaps=False)
    at = _row_numbers(values) if on is None else cells.places(columns[1], on, gaps=False)
    return Series(values, at, len(values))


def read_observed(
    path: Path, source: object, column: Column, on: Column | None, decimal: str | None
) -> Series:
    """The measurements, without their gaps."""
    table = read_table(path, [column] if on is None else [column, on], source)
    # A spreadsheet that writes semicolons or tabs may mean 1234 by 1.234.
    usual = decimal or (None if table.separator in ";\t" and table.width > 1 else ".")
    numerals = Numerals.shown_by(itertools.chain(*table.cells), usual, grouped=decimal is not None)
    cells = _Cells(source, table.lines, numerals)
    values = cells.numbers(table.cells[0], column, gaps=True)
    at = _row_numbers(values) if on is None else cells.places(table.cells[1], on, gaps=True)
    present = ~np.isnan(values) & (at != "" if at.dtype == object else at == at)
    if not present.any():
        raise ValueError(f"{source} has no measurement in the column {show(column)}")
    return Series(values[present], at[present], len(values))


def _row_numbers(values: np.ndarray) -> np.ndarray:
    return np.arange(1.0, len(values) + 1)


class _Cells:
    """Converts a table's columns. An error names the line."""

    def __init__(self, source: object, lines: list[int], numerals: Numerals) -> None:
        self._source, self._lines, self._numerals = source, lines, numerals

    def numbers(self, cells: list[str], name: Column, *, gaps: bool) -> np.ndarray:
        return np.array(self._converted(cells, name, self._number, math.nan, gaps))

    def places(self, cells: list[str], name: Column, *, gaps: bool) -> np.ndarray:
        """Numbers, ISO dates or labels, as most of the first cells are."""
        first = list(itertools.islice(itertools.filterfalse(is_gap, cells), 9))
        if sum(bool(_DATE.match(cell)) for cell in first) > len(first) / 2:
            return np.array(self._converted(cells, name, _date, None, gaps), "datetime64[us]")
        if sum(map(is_number, first)) >= len(first) / 2:
            return self.numbers(cells, name, gaps=gaps)
        return np.array(self._converted(cells, name, str, "", gaps), object)

    def _converted(
        self, cells: list[str], name: Column, read: Callable[[str], object], gap: object, gaps: bool
    ) -> list[object]:
        converted = []
        for line, cell in zip(self._lines, cells, strict=True):
            try:
                if is_gap(cell) and not gaps:
                    raise ValueError(f"{show(cell)} is not a finite number")
                converted.append(gap if is_gap(cell) else read(cell))
            except ValueError as error:
                cause = str(error).rstrip(".") if cell else "the cell is empty"
                where = f"{self._source}, line {line}, column {show(name)}"
                raise ValueError(f"{where}: {cause}") from None
        return converted

    def _number(self, cell: str) -> float:
        if cell.startswith("**"):
            raise ValueError(f"{show(cell)} is a number that overflowed its field")
        if not math.isfinite(number := self._numerals.read(cell, "the key decimal")):
            raise ValueError(f"{show(cell)} is not a finite number")
        return number


def _date(cell: str) -> datetime:
    with contextlib.suppress(ValueError, OverflowError):
        date = datetime.fromisoformat(cell)
        return date.astimezone(UTC).replace(tzinfo=None) if date.tzinfo else date
    raise ValueError(f"{show(cell)} is not a date such as 2024-05-31 or 2024-05-31T12:00")
