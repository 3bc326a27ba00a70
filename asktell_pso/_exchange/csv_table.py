"""Finds the table in a CSV file: its separator, its header and its decimal mark."""

from __future__ import annotations

import contextlib
import csv
import itertools
import re
from collections.abc import Iterator
from typing import Any

from asktell_pso._checks import show, suggestion
from asktell_pso._exchange import cells
from asktell_pso._exchange.choices import Choices
from asktell_pso._exchange.columns import Columns
from asktell_pso._exchange.numerals import PLAIN, Numerals, is_gap
from asktell_pso._exchange.table import MAX_COLUMNS, LineError, Row
from asktell_pso._exchange.text import fold
from asktell_pso._space import Categorical, Space

MAX_TITLE_LINES = 100
MAX_CELL_LENGTH = 10_000_000

_SEPARATORS = ",;\t|"
_NUMPY_SCALAR = re.compile(r"np\.\w+\(([^()]*)\)")
_COMMENT = re.compile(r"(?:[#%]|//)\s*")
_NUMBER_LIKE = re.compile(r"[+-]?[0-9][0-9.,eE+-]*")


@contextlib.contextmanager
def long_cells() -> Iterator[None]:
    """Lift the csv module's limit on a cell, which is one for the whole process."""
    before = csv.field_size_limit(MAX_CELL_LENGTH)
    try:
        yield
    finally:
        csv.field_size_limit(before)


class CsvTable:
    def __init__(self, content: str, columns: Columns, numerals: Numerals | None) -> None:
        self._lines = [f"{line}\n" for line in content.split("\n")]
        self._start, self._separator = self._find_header(columns)
        if self._separator == " ":
            self._lines = list(map(_aligned, self._lines))
        line, self._header = next(self._records(self._start))
        self._header = _uncommented(self._header, columns, self._separator)
        try:
            self._layout = columns.layout([cells.read_string(cell) for cell in self._header])
            self._check_complete(columns)
        except ValueError as error:
            raise LineError(line, error) from None
        self._check_title()
        self._numerals = numerals or Numerals.shown_by(
            self._numeric_cells(columns.problem.space),
            default="." if self._separator in ", " else None,
        )
        self.number = self._numerals.read

    def rows(self) -> Iterator[Row]:
        header = self._header
        named = max(index for index, name in enumerate(header) if name) + 1
        value_name = fold(header[self._layout.values[0] or 0])
        width = None
        for line, row in itertools.islice(self._records(self._start), 1, None):
            if _COMMENT.match(row[0]) and not is_gap(row[0]) and not self._fits(row):
                continue
            if value_name in map(str.casefold, row) or row == header:
                names = set(map(fold, header))
                if sum(fold(cell) in names for cell in row if cell) > named / 2:
                    raise LineError(line, "this is a second header. Remove it, or split the file.")
            # A separator may end every row, but one row longer than the rest has slipped a cell.
            width = width or len(row)
            surplus = len(row) > len(header) and (any(row[len(header) :]) or len(row) != width)
            if len(row) < named or surplus:
                cause = f"the row has {len(row)} cells, but the header has {len(header)}."
                raise LineError(line, cause, None if surplus else header[len(row)])
            yield Row(line, self._layout, row)

    def _fits(self, row: list[str]) -> bool:
        """Whether a row that begins like a comment may be a result with a label such as #1."""
        first_is_text = 0 not in (*self._layout.values, *self._layout.constraints)
        return first_is_text and len(row) == len(self._header) and any(row[1:])

    def numbers(self, cell: str) -> list[float]:
        if cell[:1] + cell[-1:] in ("[]", "()") and (cell[0] == "[" or "," in cell or cell == "()"):
            items = _NUMPY_SCALAR.sub(r"\1", cell[1:-1]).split(",")  # as pandas writes a sequence
            return [PLAIN.read(item.strip()) for item in items if item]
        return [self.number(cell)] if cell else []

    def choice(self, cell: str, choices: Choices) -> int:
        return choices.from_cell(cell, self._numerals)

    def text(self, cell: str) -> str:
        return cells.read_string(cell)

    def data(self, row: Row, columns: dict[str, int]) -> dict[str, Any]:
        return {
            name: cells.read_data(row.cells[index], self._numerals)
            for name, index in columns.items()
            if row.cells[index]
        }

    def _records(self, start: int) -> Iterator[tuple[int, list[str]]]:
        """Each row that is not empty, trimmed, with the number of its first line."""
        lines = itertools.islice(self._lines, start, None)
        reader = csv.reader(lines, delimiter=self._separator, skipinitialspace=True, strict=True)
        line = start + 1
        while True:
            try:
                row = next(reader)
            except StopIteration:
                return
            except csv.Error as error:
                row = self._padded_row(line, start + reader.line_num, error)
            if any(row := [cell.strip() for cell in row]):
                yield line, row
            line = start + reader.line_num + 1

    def _padded_row(self, first: int, last: int, error: csv.Error) -> list[str]:
        """A row whose only fault is space after a closing quote."""
        if "limit" in str(error):
            raise LineError(first, f"a cell passes the limit of {MAX_CELL_LENGTH:,} characters.")
        if first == last:
            tight = re.sub(rf'" +(?=[{self._separator}\n])', '"', self._lines[first - 1])
            with contextlib.suppress(csv.Error):
                options: Any = {"delimiter": self._separator, "skipinitialspace": True}
                return next(csv.reader([tight], strict=True, **options))
        raise LineError(first, "a quotation mark is not closed, or text follows the closing one.")

    def _find_header(self, columns: Columns) -> tuple[int, str]:
        """The first line, and the separator, that give the most known names."""
        filled = (index for index, line in enumerate(self._lines) if line.strip())
        starts = list(itertools.islice(filled, MAX_TITLE_LINES + 1))
        if not starts:
            raise ValueError("the file is empty.")
        best, found = 0, (0, "")
        # Spaces come last, or a title in words could pass for the header.
        tries = [*itertools.product(starts, _SEPARATORS), *itertools.product(starts, " ")]
        for start, separator in tries:
            if separator == " " and len(self._lines[start].split(None, MAX_COLUMNS)) > MAX_COLUMNS:
                continue
            if separator != " " and self._lines[start].count(separator) >= MAX_COLUMNS:
                raise LineError(start + 1, f"the row passes the limit of {MAX_COLUMNS:,} columns.")
            row = _uncommented(self._loose_row(start, separator), columns, separator)
            names = [cells.read_string(cell) for cell in row]
            known = columns.count_known(names) if len(names) > 1 else 0
            if known > best or (known == best and found[1] == " "):  # a title precedes its header
                best, found = known, (start, separator)
        if not best:
            raise ValueError(
                f"no header was found: a line that names the parameters "
                f"{show(list(columns.labels))} and the value, separated by commas, semicolons, "
                f"tabs or spaces. The first line is {show(self._lines[starts[0]].strip())}."
            )
        return found

    def _loose_row(self, start: int, separator: str) -> list[str]:
        lines = self._lines[start : start + 20]  # a name may have line breaks in it
        lines = [_aligned(lines[0])] if separator == " " else lines
        with contextlib.suppress(csv.Error):
            row = next(csv.reader(lines, delimiter=separator, skipinitialspace=True))
            return [cell.strip() for cell in row]
        return []

    def _check_complete(self, columns: Columns) -> None:
        layout, space = self._layout, columns.problem.space
        for (name, parameter), index in zip(
            space.parameters.items(), layout.parameters, strict=True
        ):
            if (
                index is None
                and not (parameter.when or name in columns.assume)
                and parameter._levels != 1
            ):
                hint = f" {suggestion(name, layout.ignored)}" if layout.ignored else ""
                hint = hint.replace("Expected one of", "The columns left over are")
                raise ValueError(f"there is no column for the parameter {name!r}.{hint}")
        if None in layout.values:
            raise ValueError(columns.no_value(layout))

    def _check_title(self) -> None:
        """Results above the header must not be dropped as if they were a title."""
        needed = [i for i in (*self._layout.values, *self._layout.parameters) if i is not None]
        for start in range(self._start):
            row = self._loose_row(start, self._separator)
            used = [row[index] for index in needed if index < len(row)]
            numbers = sum(bool(_NUMBER_LIKE.fullmatch(cell)) for cell in used)
            if len(used) == len(needed) and numbers > (0 if all(used) and len(used) > 2 else 1):
                raise LineError(
                    start + 1,
                    f"this looks like a result, but the header is line {self._start + 1}.",
                )

    def _numeric_cells(self, space: Space) -> Iterator[str]:
        layout = self._layout
        parameters = zip(space.parameters.values(), layout.parameters, strict=True)
        numeric = [index for kind, index in parameters if not isinstance(kind, Categorical)]
        numeric += [*layout.values, *layout.constraints, *layout.measured.values()]
        indices = [i for i in numeric if i is not None]
        for row in self.rows():
            yield from (row.cells[i] for i in indices)


def _aligned(line: str) -> str:
    """A line of a table that is set in columns by spaces and tabs."""
    return line.replace("\t", " ").strip() + "\n"


def _uncommented(header: list[str], columns: Columns, separator: str) -> list[str]:
    """Without the sign by which Dakota and NumPy make the header a comment."""
    sign = header and _COMMENT.match(header[0])
    if not sign or columns.count_known(header[:1]):
        return header
    first = header[0][sign.end() :]
    return [first, *header[1:]] if first or separator != " " else header[1:]
