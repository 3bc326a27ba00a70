"""Reads what a program wrote, from the end and a piece at a time, so that its size is no matter."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from asktell_pso._exchange.text import STRAY, wide_encoding, with_line_feeds

PIECE_BYTES = 1 << 20
OVERLAP_BYTES = 1 << 16
"""No match may be longer than this."""

# Terminal colours and cursor moves, zero bytes, byte-order marks and DOS's end of file.
_INVISIBLE = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]|[\0\ufeff\x1a]+")


def last_line(path: Path) -> str:
    """The last line with something on it, or "". A very long one is cut at its start."""
    for text, start in pieces(path, OVERLAP_BYTES):
        text = text.rstrip(STRAY)
        if len(text) > start:
            return text.rpartition("\n")[2].lstrip(STRAY)
    return ""


def tail(path: Path, size: int) -> str:
    with path.open("rb") as file:
        encoding, end = _inspect(file, "utf-8")
        return _read(file, max(0, end - size) // 4 * 4, end, encoding)


def pieces(path: Path, size: int, narrow: str = "utf-8") -> Iterator[tuple[str, int]]:
    """Pieces from the last to the first, with an overlap on each side, and where each begins."""
    with path.open("rb") as file:
        encoding, end = _inspect(file, narrow)
        for start in reversed(range(0, end, size)):
            first = max(0, start - OVERLAP_BYTES)
            text = _read(file, first, min(end, start + size + OVERLAP_BYTES), encoding)
            # A little early, since a character or a line ending may lie across the border.
            lead = len(_read(file, first, max(first, start - 64), encoding))
            yield text, lead


def _inspect(file: BinaryIO, narrow: str) -> tuple[str, int]:
    return wide_encoding(file.read(4096)) or narrow, os.fstat(file.fileno()).st_size


def _read(file: BinaryIO, start: int, end: int, encoding: str) -> str:
    file.seek(start)
    errors = "replace" if encoding.endswith(("-le", "-be")) else "surrogateescape"
    text = file.read(end - start).decode(encoding, errors)
    if any(character in text for character in "\x1b\0\ufeff\x1a"):  # far quicker than the search
        text = _INVISIBLE.sub("", text)
    return with_line_feeds(text)
