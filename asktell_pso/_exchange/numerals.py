"""Reads numbers written with a decimal point or a decimal comma."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable

from asktell_pso._checks import show

_NO_NUMBER = frozenset(
    {"", "-", "na", "n/a", "nan", "-nan", "null", "none", "<na>", "#n/a", "#nv", "#div/0!", "#num!"}
)
_INFINITE = re.compile(r"[+-]?inf(inity)?")
_SPELLING = str.maketrans("\u2212\u2013\u2019d", "--'e")
_WIDE_OR_SPACE = re.compile(r"[\uff01-\uff5e\xa0\u2009\u202f]")
_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"
_PLAIN = {
    mark: re.compile(rf"[+-]?(?:[0-9]+(?:[{mark}][0-9]*)?|[{mark}][0-9]+){_EXPONENT}")
    for mark in ".,"
}
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9][0-9]{{0,2}}([{other} '])[0-9]{{3}}(?:\1[0-9]{{3}})*(?:[{mark}][0-9]*)?"
    )
    for mark, other in (".,", ",.")
}
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")
_NAMES = {".": "point", ",": "comma"}


class Numerals:
    """How one file writes numbers.

    `mark` is its decimal mark, or None if nothing shows it. `grouped` says that the other mark is
    known to separate thousands. Without that knowledge, a number such as 1,234 is refused.
    """

    def __init__(self, mark: str | None, *, grouped: bool = False) -> None:
        self._mark, self._grouped = mark, grouped
        self._plain = _PLAIN[mark].fullmatch if mark else re.compile("[+-]?[0-9]+").fullmatch

    @classmethod
    def given(cls, decimal: str) -> Numerals:
        for mark, name in _NAMES.items():
            if decimal in (mark, name):
                return cls(mark, grouped=True)
        raise ValueError(f"The decimal mark must be '.' or ',', not {show(decimal)}.")

    @classmethod
    def shown_by(cls, cells: Iterable[str], default: str | None) -> Numerals:
        """The style of the first of `cells` that can be read in one way only."""
        for cell in cells:
            text = _respelt(cell)
            marks = [mark for mark in ".," if _parse(text, mark) is not None]
            if len(marks) == 1:
                return cls(marks[0], grouped=".,".replace(marks[0], "") in text)
        return cls(default)

    def read(self, cell: str) -> float:
        """The number in a cell. An empty cell, "N/A" and the like are NaN."""
        if self._plain(cell):
            return float(cell.replace(",", "."))
        text = _respelt(cell)
        if cell.lower() in _NO_NUMBER or text in _NO_NUMBER:
            return math.nan
        if _INFINITE.fullmatch(text):
            return float(text)
        either = _EITHER_WAY.fullmatch(text)
        if either and either[1] != self._mark and not self._grouped:
            raise ValueError(
                f"{show(cell)} could be {text.replace(',', '.')} or "
                f"{text.replace(either[1], '')}. Give the decimal mark with --decimal."
            )
        if (number := _parse(text, self._mark or ".")) is not None:
            return number
        for mark, name in _NAMES.items():
            if _parse(text, mark) is not None:
                raise ValueError(
                    f"{show(cell)} has a decimal {name}, but the file is read with a decimal "
                    f"{_NAMES[self._mark or '.']}. Use one mark throughout, or see --decimal."
                )
        raise ValueError(f"{show(cell)} is not a number.")


def _respelt(cell: str) -> str:
    """Without typographic signs and spaces, Fortran's D, or a spreadsheet's leading apostrophe."""
    # Not all of Unicode's folding, which would turn a superscript power into a further digit.
    text = _WIDE_OR_SPACE.sub(lambda found: unicodedata.normalize("NFKC", found[0]), cell)
    return text.lower().translate(_SPELLING).removeprefix("'")


def _parse(text: str, mark: str) -> float | None:
    if grouped := _GROUPED[mark].fullmatch(text):
        text = text.replace(grouped[1], "")
    return float(text.replace(",", ".")) if _PLAIN[mark].fullmatch(text) else None
