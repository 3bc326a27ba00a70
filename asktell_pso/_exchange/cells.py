"""Text and plain data as CSV cells that read back exactly and never become formulas."""

from __future__ import annotations

import json
import math
import re
from typing import Any

from asktell_pso._exchange.numerals import PLAIN, Numerals

MAX_DEPTH = 100
TOO_DEEP = f"the JSON is nested too deeply. The limit is {MAX_DEPTH} levels."

# Where lists are separated by semicolons, a spreadsheet starts a new cell after each of them.
_FORMULA = r"""(?=[' "]*[=+\-@\uff1d\uff0b\uff0d\uff20])"""
_UNESCAPED = re.compile(rf"(^|;){_FORMULA}")
_ESCAPED = re.compile(rf"(^|;)'{_FORMULA}")
_INTEGER = re.compile(r"-?(?:0|[1-9][0-9]{0,400})")


def escape_formulas(text: str) -> str:
    """Put an apostrophe wherever a spreadsheet could see the start of a formula."""
    return _UNESCAPED.sub(r"\1'", text)


def _unescaped(cell: str) -> str:
    return _ESCAPED.sub(r"\1", cell) if "'" in cell else cell


def as_json(data: Any) -> str:
    """JSON on one line, with letters as they are unless the text has invisible characters."""
    text = json.dumps(data, ensure_ascii=False, allow_nan=False)
    return text if text.isprintable() else json.dumps(data)


def is_bare(text: str) -> bool:
    """Whether text survives in a cell as it is. Other text is written as a JSON string."""
    return text != "" and text == text.strip() and text.isprintable() and text[0] != '"'


def write_number(number: float) -> str:
    return "'-inf" if number == -math.inf else repr(number)


def write_string(text: str) -> str:
    return escape_formulas(text if is_bare(text) else as_json(text))


def read_string(cell: str) -> str:
    text = _unescaped(cell)
    return _from_json(text) if text.startswith('"') else text


def write_data(data: Any) -> str:
    """A metric's cell. A string that would read back as something else is quoted."""
    if type(data) in (int, float):
        return repr(data)
    if isinstance(data, str) and is_bare(data) and read_data(escape_formulas(data), PLAIN) == data:
        return escape_formulas(data)
    return escape_formulas(as_json(data))


def read_data(cell: str, numerals: Numerals) -> Any:
    if _INTEGER.fullmatch(cell):
        return int(cell)
    try:
        if math.isfinite(number := numerals.read(cell)):
            return number
    except ValueError:
        pass
    return _from_json(_unescaped(cell))


def _from_json(text: str) -> Any:
    try:
        data = json.loads(text)
    except (ValueError, RecursionError):
        return text
    return text if is_too_deep(data, text) else data


def is_too_deep(data: Any, text: str) -> bool:
    """Whether `data`, which was parsed from `text`, is nested past the limit."""
    if text.count("[") + text.count("{") <= MAX_DEPTH:
        return False
    level = [data]
    for _ in range(MAX_DEPTH):
        nested = (each for each in level if isinstance(each, list | dict))
        level = [
            item for each in nested for item in (each.values() if isinstance(each, dict) else each)
        ]
    return any(isinstance(each, list | dict) for each in level)
