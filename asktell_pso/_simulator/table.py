"""Takes columns out of a table as simulators and spreadsheets write it.

Around and between its rows there may be titles, units, comments, rules and messages. These are
skipped. A line that may be a damaged row is an error, so that no number is lost in silence.
"""

from __future__ import annotations

import collections
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from asktell_pso._checks import show, suggestion
from asktell_pso._exchange.numerals import is_gap
from asktell_pso._exchange.text import read_text
from asktell_pso._simulator import table_header
from asktell_pso._simulator.table_header import COMMENT, SEPARATORS, SPACES, Column, Header, split

MAX_BYTES = 100_000_000
MAX_LINES = 2_000_000
MAX_LINE_LENGTH = 1_000_000

_MAX_READINGS = 50
_FILLER = re.compile(r'[-=_+|:,;"\s]*')
_NUMBER_LIKE = re.compile(r"'?[-+\u2212\u2013]?(?:[.,]?\d|(?:nan|inf(?:inity)?)\b)|\*\*+$", re.I)
_TWO_WORDS = re.compile(r"[ \t;|](?!\d\d:)")  # but for a date and its time


class Extract(NamedTuple):
    cells: list[list[str]]
    """A list for each wanted column."""
    lines: list[int]
    """The line on which each row begins."""
    separator: str
    width: int


def read_table(path: Path, columns: Sequence[Column], source: object) -> Extract:
    """Every fault is a `ValueError` that begins with `source`."""
    content, doubt, _ = read_text(path, max_bytes=MAX_BYTES, name=source)
    if content.count("\n") > MAX_LINES:
        raise ValueError(f"{source} has more than the limit of {MAX_LINES:,} lines")
    scanner = _Scanner(content.split("\n"), columns)
    try:
        header = scanner.find_start()
        if header and (table := scanner.read_rows(header)).lines:
            return table
    except ValueError as error:
        raise ValueError(f"{source}, line {scanner.position + 1}: {error}") from None
    advice = f" ({doubt} Save it as UTF-8)" if doubt else ""
    raise ValueError(f"{source} {scanner.why_not_found()}{advice}")


class _Scanner:
    """After an error, `position` is the index of the line at fault."""

    def __init__(self, lines: list[str], columns: Sequence[Column]) -> None:
        self._lines, self._columns = lines, columns
        self._names = [column for column in columns if isinstance(column, str)]
        self._has_header = False
        self.position = 0

    def find_start(self) -> Header | None:
        """Go to the first row, under the last line before it that names the wanted columns."""
        if max(map(len, self._lines)) > MAX_LINE_LENGTH:
            self.position = self._lines.index(max(self._lines, key=len))
            raise ValueError(f"it passes the limit of {MAX_LINE_LENGTH:,} characters")
        headers: list[Header] = []
        fault: tuple[int, ValueError] | None = None
        unread = self._filled(0)
        for self.position, line in unread:
            try:
                if self._names and (named := table_header.headers_in(line, self._columns)):
                    # A comment under the header may speak of the columns too.
                    earlier = headers[:_MAX_READINGS] if COMMENT.match(line) else []
                    headers, self._has_header, fault = named + earlier, True, None
                    continue
            except table_header.Ambiguous as error:
                if not (headers and COMMENT.match(line)):
                    headers, fault = [], (self.position, error)
            if fault or COMMENT.match(line):
                continue
            readings = headers if self._names else self._unnamed_readings(line)
            rows = [(split(line, header.separator), header) for header in readings]
            starts = [row[1] for row in rows if _fits(*row) and self._is_first_row(*row)]
            if starts:
                return _undisputed(starts)
            if not any(_fits(*row) for row in rows):
                damaged = (_wrong_width(*row) for row in rows if _mostly_numbers(row[0]))
                fault = next(((self.position, error) for error in damaged), None)
        if fault:
            self.position, complaint = fault
            raise complaint
        return None

    def read_rows(self, header: Header) -> Extract:
        table = Extract([[] for _ in header.places], [], header.separator, header.width)
        _, first = next(self._filled(self.position))
        has_labels = not _NUMBER_LIKE.match(split(first, header.separator)[0])
        unread, interruption = self._filled(self.position), None
        for self.position, line in unread:
            if line == header.line:  # each page of a listing repeats it
                interruption = None
            if line == header.line or COMMENT.match(line):
                continue
            cells = split(line, header.separator, _continuation(unread) if '"' in line else ())
            if len(cells) == 1 and header.width == 2 and _mostly_numbers(cells):
                cells.append("")  # whichever of the two is missing, it is a gap
            if not _fits(cells, header):
                if _resembles_a_row(cells, header):
                    raise _wrong_width(cells, header)
            elif not (has_labels or _NUMBER_LIKE.match(cells[0]) or is_gap(cells[0])):
                if self._lines[self.position - 1].strip(" \f") == header.line:  # its units
                    continue
                if _resembles_a_row(cells, header):
                    raise ValueError(f"{show(cells[0])} is not a number. Begin a comment with #")
                interruption = interruption or f"{show(line)} on line {self.position + 1}"
            elif interruption:
                raise ValueError(
                    f"numbers follow the text {interruption}. Keep one table in a file, and begin "
                    "comments with #"
                )
            else:
                table.lines.append(self.position + 1)
                for column, place in zip(table.cells, header.places, strict=True):
                    column.append(cells[place])
        return table

    def why_not_found(self) -> str:
        if self._has_header:
            return "has no row of numbers under its header"
        if not any(self._filled(0)):
            return "is empty"
        if not self._names:
            return f"has no row of {max(self._columns)} or more numbers"
        names = _likely_names(line for _, line in self._filled(0))
        for column in self._columns if names else ():
            if isinstance(column, int) and column > len(names):
                return f"has only {len(names)} columns"
            if not table_header.is_among(column, names):
                return f"has no column {show(column)}. {suggestion(column, names).rstrip('.')}"
        return f"has no header that names {show(self._names)[1:-1]}. Give columns by their numbers"

    def _filled(self, start: int) -> Iterator[tuple[int, str]]:
        for position in range(start, len(self._lines)):
            if not _FILLER.fullmatch(line := self._lines[position]):
                yield position, line.strip(" \f")

    def _unnamed_readings(self, line: str) -> Iterator[Header]:
        """With only numbers for columns, a line that is mostly numbers shows the layout."""
        places = [int(column) - 1 for column in self._columns]
        for separator in SEPARATORS:
            cells = split(line, separator)
            while cells and not cells[-1] and len(cells) > max(places) + 1:
                cells.pop()
            if (len(cells) > 1 or separator == SPACES) and _mostly_numbers(cells):
                if max(places) < len(cells):
                    yield Header(separator, len(cells), places)
                return

    def _is_first_row(self, cells: list[str], header: Header) -> bool:
        """A row of units may hold 1 or 1/s, but then has text where the next row has a number."""
        numbers = [cell for cell in cells if _NUMBER_LIKE.match(cell)]
        if not all(re.fullmatch("1(/.+)?", cell) for cell in numbers):
            return True
        _, below = next(self._filled(self.position + 1), (0, ""))
        return bool(numbers) and not any(
            _NUMBER_LIKE.match(under) and cell != "1" and not is_gap(cell)
            for cell, under in zip(cells, split(below, header.separator), strict=False)
        )


def _undisputed(headers: list[Header]) -> Header:
    """The nearest to the rows. If that is a comment, no plain line above may disagree with it."""
    nearest = headers[0]
    for other in headers:
        is_rival = other.line != nearest.line and not COMMENT.match(other.line or "")
        if is_rival and other.places != nearest.places:
            raise ValueError(
                f"both {show(other.line)} and {show(nearest.line)} could be its header"
            )
    return nearest


def _continuation(lines: Iterator[tuple[int, str]]) -> Iterator[str]:
    for _, line in lines:
        yield f" {line}"
    raise ValueError("a quotation mark is not closed")


def _fits(cells: list[str], header: Header) -> bool:
    """A separator may end the row."""
    return len(cells) >= header.width and not any(cells[header.width :])


def _resembles_a_row(cells: list[str], header: Header) -> bool:
    is_delimited = header.separator != SPACES and len(cells) > 1
    return any(map(_is_lone_number, cells)) if is_delimited else _mostly_numbers(cells)


def _is_lone_number(cell: str) -> bool:
    return bool(_NUMBER_LIKE.match(cell)) and not _TWO_WORDS.search(cell)


def _mostly_numbers(cells: list[str]) -> bool:
    numbers = sum(map(_is_lone_number, cells))
    return numbers > sum(not is_gap(cell) for cell in cells) / 2


def _wrong_width(cells: list[str], header: Header) -> ValueError:
    return ValueError(f"the row has {len(cells)} cells, but the table has {header.width} columns")


def _likely_names(lines: Iterable[str]) -> list[str]:
    """Those of a line shortly above the first row of numbers that has as many cells."""
    above: collections.deque[str] = collections.deque(maxlen=2)
    for line in itertools.islice(lines, 1000):
        rows = [(mark, split(line, mark)) for mark in SEPARATORS]
        separator, cells = max(rows, key=lambda row: sum(map(_is_lone_number, row[1])))
        if _mostly_numbers(cells) and not COMMENT.match(line):
            readings = itertools.chain(*map(table_header.names_in, above))
            fitting = (n for mark, n in readings if mark == separator and len(n) == len(cells))
            return next(fitting, [])
        above.append(line)
    return []
