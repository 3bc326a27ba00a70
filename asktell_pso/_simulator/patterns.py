"""Finds what a user's regular expression captures in a log, within a limit on time."""

from __future__ import annotations

import contextlib
import marshal
import re
import subprocess
import sys
from pathlib import Path

from asktell_pso._exchange.text import quoted
from asktell_pso._simulator import logs

MAX_LENGTH = 10_000

_SCRIPT = str(Path(__file__).with_name("matcher.py"))
_REST_OF_A_NUMBER = re.compile(r"[EeDdQq][+-]?[0-9]+|[+-][0-9]{3}(?![0-9.])")


def check_pattern(pattern: str) -> None:
    if len(pattern) > MAX_LENGTH:
        raise ValueError(f"pattern is longer than the limit of {MAX_LENGTH:,} characters.")
    if "\b" in pattern:
        raise ValueError(
            f"pattern {quoted(pattern)} holds a backspace. Keep its backslashes, with single "
            "quotes in TOML or a raw string in Python."
        )
    try:
        groups = re.compile(pattern).groups
    except (re.error, OverflowError, RecursionError) as error:
        raise ValueError(
            f"pattern {quoted(pattern)} is not a regular expression: {error}."
        ) from None
    if groups > 1:
        raise ValueError(
            f"pattern {quoted(pattern)} has {groups} groups. Put one around the number, and "
            "write the others as (?:...)."
        )


class Matcher:
    """Searches in another process, because Python cannot interrupt a search in this one.

    Each piece of a log may take `seconds`. The process starts at the first search.
    """

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._process: subprocess.Popen[bytes] | None = None

    def close(self) -> None:
        if self._process is not None:
            with contextlib.suppress(OSError), self._process:
                self._process.kill()

    def captured(self, path: Path, pattern: str, source: object) -> str:
        """The pattern's group in its last match."""
        # Words such as "Résultat" may have been written in the commonest code page.
        for narrow in ("utf-8",) if pattern.isascii() else ("utf-8", "cp1252"):
            for text, lead in logs.pieces(path, logs.PIECE_BYTES, narrow):
                spans = self._last_match(pattern, text)
                if spans and spans[0] >= lead:
                    return _whole_number(text, *spans[1:])
        raise ValueError(f"nothing in {source} matches the pattern '{pattern}'")

    def _last_match(self, pattern: str, text: str) -> tuple[int, int, int, int] | None:
        process = self._process = self._process or subprocess.Popen(
            [sys.executable, "-I", "-S", _SCRIPT],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C must not look like a slow pattern
        )
        assert process.stdin is not None
        assert process.stdout is not None
        # Programs pad their lines with spaces, which nobody sees.
        padded = re.sub(r"(?<!\\)\$\Z", r"[ \\t]*$", pattern)
        try:
            marshal.dump((padded, text, self._seconds), process.stdin)
            process.stdin.flush()
            return marshal.load(process.stdout)
        except (EOFError, BrokenPipeError):
            raise ValueError(
                f"the search for the pattern '{pattern}' timed out after {self._seconds:g} s. "
                "Begin it with fixed words, and nest no + or * in another"
            ) from None


def _whole_number(text: str, match_end: int, start: int, end: int) -> str:
    """A narrow group of digits and points would silently turn 1.5D+03 into 1.5."""
    group = text[start:end]
    rest = end == match_end and _REST_OF_A_NUMBER.match(text, end)
    if rest and re.fullmatch(r"\s*[+-]?[0-9.,]+", group):
        raise ValueError(
            f"the pattern captures only {quoted(group)} of {quoted(group + rest[0])}: use (\\S+)"
        )
    return group
