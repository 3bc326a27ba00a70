"""Where a number is in what a program wrote."""

from __future__ import annotations

import json
import math
import os
import re
from dataclasses import KW_ONLY, dataclass
from pathlib import Path

from asktell_pso._checks import one_of, real_number, show
from asktell_pso._exchange.numerals import read_number
from asktell_pso._exchange.text import quoted
from asktell_pso._simulator import json_keys, logs
from asktell_pso._simulator.process import STDOUT

_REST_OF_A_NUMBER = re.compile(r"[EeDdQq][+-]?[0-9]+|[+-][0-9]{3}(?![0-9.])")


@dataclass(frozen=True)
class Output:
    """One number that a `Simulator` reads. By default it is the last line of standard output.

    Args:
        pattern: A regular expression. The number is its group in the last match.
        key: Instead of a pattern, a key in JSON. Dots lead into objects and lists: "drag.0".
        file: The file to read, relative to the run's folder.
        decimal: The decimal mark, "." or ",".
        at_least, at_most: A constraint's limits. Without either it is feasible at 0 or below.
    """

    pattern: str | None = None
    _: KW_ONLY
    key: str | None = None
    file: str | os.PathLike[str] | None = None
    decimal: str = "."
    at_least: float | None = None
    at_most: float | None = None

    def __post_init__(self) -> None:
        if isinstance(self.file, os.PathLike):
            object.__setattr__(self, "file", os.fspath(self.file))
        for name in ("pattern", "key", "file"):
            text = getattr(self, name)
            if text is not None and not (isinstance(text, str) and text):
                raise ValueError(f"{name} must be text, not {show(text)}.")
        if self.pattern is not None and self.key is not None:
            raise ValueError("Give a pattern or a key, not both.")
        if self.pattern is not None:
            _check_pattern(self.pattern)
        if os.path.isabs(self._file) or os.pardir in Path(self._file).parts:
            raise ValueError(
                f"file {self._file!r} must lie in the run's folder, or runs would read each "
                "other's results."
            )
        one_of("decimal mark", self.decimal, ".,")
        for name in ("at_least", "at_most"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, real_number(name, getattr(self, name)))
        if self.at_least is not None and self.at_most is not None and self.at_least > self.at_most:
            raise ValueError(f"at_least {self.at_least:g} is above at_most {self.at_most:g}.")

    @property
    def _file(self) -> str:
        return str(self.file or STDOUT)

    @property
    def _has_limits(self) -> bool:
        return self.at_least is not None or self.at_most is not None

    def _excess(self, measured: float) -> float:
        """By how much a measurement passes the limits: 0 or less if it is within them."""
        if not self._has_limits:
            return measured
        return max(
            -math.inf if self.at_least is None else self.at_least - measured,
            -math.inf if self.at_most is None else measured - self.at_most,
        )

    def _read(self, folder: Path) -> float:
        path, source = folder / self._file, self.file or "the output"
        if not path.is_file():
            raise ValueError(f"the command wrote no file {source}")
        if self.pattern is not None:
            text = _captured(path, self.pattern, source)
        elif self.key is not None:
            found = json_keys.look_up(path, self.key, source)
            if not isinstance(found, str):
                return read_number(json.dumps(found))
            text = found
        elif not (text := logs.last_line(path)):
            raise ValueError(f"{source} is empty")
        return read_number(text, self.decimal)


def _check_pattern(pattern: str) -> None:
    if "\b" in pattern:
        raise ValueError(
            f"pattern {quoted(pattern)} holds a backspace. Keep its backslashes, with single "
            "quotes in TOML or a raw string in Python."
        )
    try:
        groups = re.compile(pattern).groups
    except (re.error, OverflowError) as error:
        raise ValueError(
            f"pattern {quoted(pattern)} is not a regular expression: {error}."
        ) from None
    if groups > 1:
        raise ValueError(
            f"pattern {quoted(pattern)} has {groups} groups. Put one around the number, and "
            "write the others as (?:...)."
        )


def _captured(path: Path, pattern: str, source: object) -> str:
    # Programs pad their lines with spaces, which nobody sees.
    compiled = re.compile(re.sub(r"(?<!\\)\$\Z", r"[ \\t]*$", pattern), re.MULTILINE)
    found = logs.last_match(path, compiled)
    if found is None:
        raise ValueError(f"nothing in {source} matches the pattern '{pattern}'")
    text, end = found[compiled.groups] or "", found.end(compiled.groups)
    # A narrow pattern such as ([\d.]+) would silently turn 1.5D+03 into 1.5.
    rest = end == found.end() and _REST_OF_A_NUMBER.match(found.string, end)
    if rest and re.fullmatch(r"\s*[+-]?[0-9.,]+", text):
        raise ValueError(
            f"the pattern captures only {quoted(text)} of {quoted(text + rest[0])}: use (\\S+)"
        )
    return text
