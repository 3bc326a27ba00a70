"""Text with `{{name}}`, `{{name:format}}` and `{{name|text if inactive}}` in it."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from asktell_pso._checks import show

MAX_WIDTH = 1000
MAX_PLACEHOLDERS = 1_000_000

_LITERAL = '{{"{{"}}'
_PLACEHOLDER = re.compile(re.escape(_LITERAL) + r"|\{\{([ \t]*[^{}\s][^{}\r\n]*)\}\}")
_WIDTH = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?([0-9]*)[,_]?(?:\.([0-9]+))?")
_STRING_OR_BARE_MANTISSA = re.compile(r'("(?:[^"\\]|\\.)*")|(?<![.0-9])[0-9](?=e[+-])')


class BuiltIn(NamedTuple):
    """The placeholders that are no parameters."""

    run_id: int = 0
    slot: int = 0
    run_folder: str = ""
    study_folder: str = ""


class Placeholder(NamedTuple):
    name: str
    format: str
    if_inactive: str
    where: str
    """Its spelling and place, to begin a message with."""

    def text_for(self, value: Any) -> str:
        if not self.format:
            return spelt(value)
        width = self._width()
        try:
            text = format(value if type(value) in (int, float) else spelt(value), self.format)
        except (ValueError, OverflowError):
            raise ValueError(
                f"{self.where}: {show(value)} cannot be written in the format {show(self.format)}. "
                "Formats are Python's, such as 12.4e, 8.3f, 5d and <10."
            ) from None
        if width and len(text) > width:  # it would shift the next columns of a deck
            raise ValueError(
                f"{self.where}: {text!r} is wider than its {width} columns. "
                "Widen the format, or leave the width out."
            )
        return text

    def text_if_inactive(self) -> str:
        return self.if_inactive.rjust(self._width())

    def _width(self) -> int:
        found = _WIDTH.match(self.format)
        assert found is not None
        width, precision = (float(digits or 0) for digits in found.groups())
        if max(width, precision) > MAX_WIDTH:
            raise ValueError(f"{self.where}: the limit is {MAX_WIDTH:,} columns and digits.")
        return int(width)


class Fillable:
    """Text that is parsed once, so that nothing in a value is ever taken for a placeholder."""

    def __init__(self, text: str, source: str, *, has_lines: bool = False) -> None:
        self._parts: list[str | Placeholder] = []
        line, counted, end = 1, 0, 0
        if text.count("{{") > MAX_PLACEHOLDERS:
            raise ValueError(f"{source} passes the limit of {MAX_PLACEHOLDERS:,} placeholders.")
        for found in _PLACEHOLDER.finditer(text):
            line, counted = line + text.count("\n", counted, found.start()), found.start()
            place = f"{source}, line {line}" if has_lines else source
            self._parts += [text[end : found.start()], _parsed(found, place)]
            end = found.end()
        self._parts.append(text[end:])

    @property
    def placeholders(self) -> list[Placeholder]:
        return [part for part in self._parts if isinstance(part, Placeholder)]

    @property
    def yaml_scalars(self) -> list[Placeholder]:
        """The placeholders that would be a whole, unquoted value if the text were YAML."""
        return [
            part
            for before, part, after in zip(
                self._parts, self._parts[1:], self._parts[2:], strict=False
            )
            if isinstance(part, Placeholder)
            and str(before).endswith(" ")
            and str(before).rstrip(" ").endswith((":", "-"))
            and re.match(r" *(?:[\r\n#]|\Z)", str(after))
        ]

    def filled(self, values: Mapping[str, Any]) -> str:
        return "".join(_filled(part, values) for part in self._parts)


def spelt(value: Any) -> str:
    """Text as it is, and anything else as JSON, whose numbers have full precision.

    A float always has a point: YAML 1.1 reads 5e-05 as text, and Fortran may shift its digits.
    """
    if isinstance(value, str):
        return value
    text = json.dumps(value, ensure_ascii=False, default=str)
    return _STRING_OR_BARE_MANTISSA.sub(lambda found: found[1] or f"{found[0]}.0", text)


def _parsed(found: re.Match[str], place: str) -> str | Placeholder:
    if found[0] == _LITERAL:
        return "{{"
    field, _, if_inactive = found[1].partition("|")
    name, _, spec = field.partition(":")
    where = f"{place}: {found[0][:60]}"
    return Placeholder(name.strip(), spec.rstrip(), if_inactive.strip(), where)


def _filled(part: str | Placeholder, values: Mapping[str, Any]) -> str:
    if isinstance(part, str):
        return part
    return part.text_for(values[part.name]) if part.name in values else part.text_if_inactive()
