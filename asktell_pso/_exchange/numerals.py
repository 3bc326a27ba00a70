"""Reads numbers as programs print them and as spreadsheets save them.

There is one grammar. `parse_number` takes what a program printed, which must be a finite number.
`Numerals` takes a file's cells, which may also be empty or have their thousands separated.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable

from asktell_pso._checks import show
from asktell_pso._exchange.text import quoted, trimmed

_NAMES = {".": "point", ",": "comma"}
_OTHER_MARK = {".": ",", ",": "."}
# Fortran writes D or Q for E, and drops the letter from an exponent of three digits: 2.5-120.
_NUMBER = {
    mark: re.compile(
        rf"(?P<digits>[+-]?(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+))"
        r"(?:[edq](?P<exponent>[+-]?[0-9]+)|(?P<bare>[+-][0-9]{3}))?",
        re.IGNORECASE,
    )
    for mark in _NAMES
}
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9][0-9]{{0,2}}([{other} '])[0-9]{{3}}(?:\1[0-9]{{3}})*(?:[{mark}][0-9]*)?"
    )
    for mark, other in _OTHER_MARK.items()
}
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_NOT_FINITE = re.compile(r"[+-]?(?:nan\S*|inf(?:inity)?|1\.#(?:inf|ind|[qs]nan)0*)", re.IGNORECASE)
_INFINITE = re.compile(r"[+-]?inf(inity)?")
_NO_NUMBER = {
    *("", "-", "--", "?", "na", "n/a", "nan", "-nan", "null", "none", "<na>"),
    *("#n/a", "#nv", "#div/0!", "#num!", "#value!", "#ref!"),
}
_MINUS_SIGNS = str.maketrans("\u2212\u2013\udc96", "---")
_WIDE_OR_SPACE = re.compile(r"[\uff01-\uff5e\xa0\u2009\u202f]")


class NotFinite(ValueError):
    """The text is a number, but NaN or an infinity."""


def parse_number(text: str, decimal: str = ".") -> float:
    """A finite number, or a `ValueError` that quotes the text."""
    text = trimmed(text)
    spelt = text.translate(_MINUS_SIGNS)
    if spelt.endswith((",", ";")):  # as `(\S+)` captures from "error = 1.5, step = 3"
        spelt = spelt[:-1]
    number = _parse(spelt, decimal)
    if number is not None and math.isfinite(number):
        return number
    if number is not None or _NOT_FINITE.fullmatch(spelt):
        raise NotFinite(f"{quoted(text)} is not a finite number")
    if "**" in text and not text.strip("*+-.,"):
        raise ValueError(f"{quoted(text)} is a number that overflowed its field")
    if _parse(spelt, _OTHER_MARK[decimal]) is not None:
        raise ValueError(f"{quoted(text)} is not a number with the decimal mark {decimal!r}")
    raise ValueError(f"{quoted(text)} is not a number")


def is_gap(cell: str) -> bool:
    """Whether a cell is empty, or says that it has no number, as "N/A" does."""
    return cell.lower() in _NO_NUMBER


def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark."""
    return any(_parse_cell(_respelt(cell), mark) is not None for mark in _NAMES)


class Numerals:
    """How one file writes numbers.

    `mark` is its decimal mark, or None if nothing shows it. `grouped` says that the other mark is
    known to separate thousands. Without that knowledge, a number such as 1,234 is refused.
    """

    def __init__(self, mark: str | None, *, grouped: bool = False) -> None:
        self._mark, self._grouped = mark, grouped

    @classmethod
    def given(cls, decimal: str) -> Numerals:
        for mark, name in _NAMES.items():
            if decimal in (mark, name):
                return cls(mark, grouped=True)
        raise ValueError(f"The decimal mark must be '.' or ',', not {show(decimal)}.")

    @classmethod
    def shown_by(
        cls, cells: Iterable[str], default: str | None, *, grouped: bool = False
    ) -> Numerals:
        """The style of the first of `cells` that can be read in one way only, or the default."""
        for cell in (cell for cell in cells if "." in cell or "," in cell):
            text = _respelt(cell)
            marks = [mark for mark in _NAMES if _parse_cell(text, mark) is not None]
            if len(marks) == 1:
                return cls(
                    marks[0],
                    grouped=_OTHER_MARK[marks[0]] in text or (grouped and marks == [default]),
                )
        return cls(default, grouped=grouped)

    def read(self, cell: str, option: str = "--decimal") -> float:
        """The number in a cell, or NaN for a gap. `option` is where users can give the mark."""
        if self._mark and (plain := _NUMBER[self._mark].fullmatch(cell)) and plain.lastindex == 1:
            return float(cell.replace(",", "."))
        text = _respelt(cell)
        if text in _NO_NUMBER:
            return math.nan
        if _INFINITE.fullmatch(text):
            return float(text)
        either = _EITHER_WAY.fullmatch(text)
        if either and either[1] != self._mark and not self._grouped:
            raise ValueError(
                f"{show(cell)} could be {text.replace(',', '.')} or "
                f"{text.replace(either[1], '')}. Give the decimal mark with {option}."
            )
        mark = self._mark or "."
        if (number := _parse_cell(text, mark)) is not None:
            return number
        if _parse_cell(text, _OTHER_MARK[mark]) is not None:
            raise ValueError(
                f"{show(cell)} has a decimal {_NAMES[_OTHER_MARK[mark]]}, but the file is read "
                f"with a decimal {_NAMES[mark]}. Use one mark throughout, or see {option}."
            )
        raise ValueError(f"{show(cell)} is not a number.")


PLAIN = Numerals(".")
"""Numbers as programs write them."""


def _parse(text: str, mark: str) -> float | None:
    found = _NUMBER[mark].fullmatch(text)
    if found is None or (found["bare"] and mark not in text):
        return None
    return float(f"{found['digits'].replace(',', '.')}e{found['exponent'] or found['bare'] or 0}")


def _parse_cell(text: str, mark: str) -> float | None:
    if grouped := _GROUPED[mark].fullmatch(text):
        text = text.replace(grouped[1], "")
    return _parse(text, mark)


def _respelt(cell: str) -> str:
    """Without typographic signs and spaces, or a spreadsheet's leading apostrophe."""
    # Not all of Unicode's folding, which would turn a superscript power into a further digit.
    text = _WIDE_OR_SPACE.sub(lambda found: unicodedata.normalize("NFKC", found[0]), cell)
    return text.lower().translate(_MINUS_SIGNS).replace("\u2019", "'").removeprefix("'")
