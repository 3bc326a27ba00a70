"""Reads one number as programs print it."""

from __future__ import annotations

import math
import re
import reprlib

from asktell_pso._simulator.logs import trimmed

# Fortran drops the letter from an exponent of three digits: 2.5-120.
_NUMBER = re.compile(
    r"(?P<digits>[+-]?(?:[0-9]+(?P<point>\.[0-9]*)?|(?P<fraction>\.[0-9]+)))"
    r"(?:[edq](?P<exponent>[+-]?[0-9]+)|(?P<bare>[+-][0-9]{3}))?",
    re.IGNORECASE,
)
_NOT_FINITE = re.compile(r"[+-]?(?:nan\S*|inf(?:inity)?|1\.#(?:inf|ind|[qs]nan)0*)", re.IGNORECASE)
_MINUS_SIGNS = str.maketrans("\u2212\u2013\udc96", "---")

_brief = reprlib.Repr()
_brief.maxstring = 100


class NotFinite(ValueError):
    """The text is a number, but NaN or an infinity."""


def read_number(text: str, decimal: str = ".") -> float:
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
    other = "," if decimal == "." else "."
    if _parse(spelt, other) is not None:
        raise ValueError(f"{quoted(text)} is not a number with the decimal mark {decimal!r}")
    raise ValueError(f"{quoted(text)} is not a number")


def quoted(text: str) -> str:
    return _brief.repr(re.sub("[\udc80-\udcff]", "\ufffd", text))


def _parse(text: str, decimal: str) -> float | None:
    if decimal == ",":
        text = text.translate(str.maketrans(",.", ".,"))
    found = _NUMBER.fullmatch(text)
    if found is None or (found["bare"] and not (found["point"] or found["fraction"])):
        return None
    return float(f"{found['digits']}e{found['exponent'] or found['bare'] or 0}")
