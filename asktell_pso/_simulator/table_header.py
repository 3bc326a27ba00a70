"""Splits the lines of a table into cells, and finds where its columns are."""

from __future__ import annotations

import contextlib
import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from asktell_pso._checks import show
from asktell_pso._exchange.text import fold, trimmed

Column = str | int
"""A name in the header, or a position that counts from 1."""

SPACES = " "
SEPARATORS = (";", "\t", ",", "|", SPACES)

# A spreadsheet's #N/A and Fortran's overflow stars are cells.
COMMENT = re.compile(r'"?(?:#(?!N/A|NV\b|[A-Z/0]+[!?])|%|!|//|\*(?!\*))+')
_INLINE_COMMENT = re.compile(r"\s#(?:\s.*)?$")
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+)')
_SPACED_NAME = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^()\[\]]*[)\]])?)')
_UNIT = re.compile(r"[(\[][^()\[\]]*[)\]]$")


class Header(NamedTuple):
    """One way to read the lines that follow."""

    separator: str
    width: int
    places: list[int]
    """Where each wanted column is, counted from 0."""
    line: str | None = None


def split(line: str, separator: str, following: Iterable[str] = ()) -> list[str]:
    """A quoted cell may go on in the `following` lines."""
    if '"' not in line:
        line = _INLINE_COMMENT.sub("", line) if "#" in line else line
        cells = line.split(None if separator == SPACES else separator)
    elif separator == SPACES:
        cells = ["".join(groups) for groups in _SPACED_CELL.findall(line)]
    else:
        lines = itertools.chain([line], following)
        try:
            cells = next(csv.reader(lines, delimiter=separator, skipinitialspace=True))
        except csv.Error:
            raise ValueError("a quoted cell is too long, or is not closed") from None
    return [trimmed(cell) for cell in cells]


def names_in(line: str) -> Iterator[tuple[str, list[str]]]:
    """Each way to read a line as a header: its separator, and the names."""
    if comment := COMMENT.match(line):
        line = line if comment[0].startswith('"') else line[comment.end() :]
    for separator in SEPARATORS[:-1]:
        names = split(line, separator)
        while names and not names[-1]:
            names.pop()
        yield separator, names
    yield SPACES, ["".join(groups) for groups in _SPACED_NAME.findall(line)]
    yield SPACES, re.split(r"\s{2,}|\t", line.strip())


def headers_in(line: str, columns: Sequence[Column]) -> list[Header]:
    """The readings of a line that give it every wanted column."""
    folded = fold(line)
    if not all(fold(column) in folded for column in columns if isinstance(column, str)):
        return []
    headers, doubt = [], None
    for separator, names in names_in(line):
        if all(is_among(column, names) for column in columns):
            try:
                places = [_place(column, names) for column in columns]
                headers.append(Header(separator, len(names), places, line))
            except Ambiguous as error:
                doubt = doubt or error
    if doubt and not headers:
        raise doubt
    return headers


def is_among(column: Column, names: list[str]) -> bool:
    with contextlib.suppress(Ambiguous):
        return 0 <= _place(column, names) < len(names)
    return True


def _place(column: Column, names: list[str]) -> int:
    """The exact name, or else one that differs in case and spacing, or by a unit in brackets."""
    if isinstance(column, int):
        return column - 1
    loose = fold(column)
    for is_meant in (
        lambda name: name == column,
        lambda name: fold(name) == loose,
        lambda name: fold(_UNIT.sub("", name)) == loose,
    ):
        found = [place for place, name in enumerate(names) if is_meant(name)]
        if len(found) > 1:
            raise Ambiguous(
                f"columns {found[0] + 1} and {found[1] + 1} could both be {show(column)}. "
                "Give the column's number"
            )
        if found:
            return found[0]
    return -1


class Ambiguous(ValueError):
    """A line names a wanted column twice. That is no fault if it is only a title."""
