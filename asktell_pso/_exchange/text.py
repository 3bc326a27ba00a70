"""Decodes text files and cleans their words, whichever program saved them."""

from __future__ import annotations

import codecs
import os
import re
import reprlib
import unicodedata
from typing import NamedTuple

from asktell_pso._checks import show

FilePath = str | os.PathLike[str]


_PIECE_BYTES = 1 << 16

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a ZIP archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"\x1f\x8b": "compressed with gzip",
    b"SQLite format 3": "a database",
}
_BLANK = "".join(map(chr, range(33))) + "\x7f\x85\xa0\u3000"
_UNDECODED = "".join(map(chr, range(0xDC80, 0xDD00)))
# In Windows-1252 these are dashes, powers, fractions and micro, which would change a number.
_PART_OF_A_NUMBER = b"\x89\x96\x97\xb2\xb3\xb5\xb9\xbc\xbd\xbe".decode("ascii", "surrogateescape")
STRAY = _BLANK + "\ufffd" + "".join(c for c in _UNDECODED if c not in _PART_OF_A_NUMBER)

_brief = reprlib.Repr()
_brief.maxstring = 100


class Text(NamedTuple):
    """A file's content, with every line ended by a line feed.

    No file says which code page it is in. One that needs a code page is read as Windows-1252, and
    `doubt` says so: the caller must stop if it would keep a character that `guessed` matches.
    """

    content: str
    doubt: str | None = None
    guessed: str = r"[^\0-\x7f]"


def read_text(
    path: FilePath, encoding: str | None = None, *, max_bytes: int, name: object = None
) -> Text:
    """A byte-order mark outranks `encoding`. Any fault is a `ValueError`, with `name` or `path`."""
    try:
        return decode(read_bytes(path, max_bytes), encoding)
    except ValueError as error:
        raise ValueError(f"{name or path}: {error}") from None


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, if the start of a program's input or output is clearly in one.

    A byte-order mark is not enough here, since stray bytes may look like one.
    """
    head = data[:4096]
    marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), "")
    if marked.startswith("utf-32") and head.count(0) > len(head) / 2:
        return marked
    has_mark = marked.startswith("utf-16")
    return _unmarked_utf16(head) if head.count(0) > len(head) / (8 if has_mark else 3) else None


def trimmed(text: str) -> str:
    """Without the spaces, control characters and undecoded bytes around it."""
    return text.strip(STRAY)


def fold(name: str) -> str:
    """A name without the differences of letter case and spacing that people ignore."""
    plain = unicodedata.normalize("NFKC", name).casefold().replace("\ufeff", "")
    return re.sub(r"(?<=\w)[\s-]+(?=\w)", "_", plain.replace("\u200b", "").strip())


def quoted(text: str) -> str:
    """A program's words, short enough for a message."""
    return _brief.repr(re.sub("[\udc80-\udcff]", "\ufffd", text))


def read_bytes(path: FilePath, limit: int) -> bytes:
    try:
        with open(path, "rb") as file:
            # A pipe has no size, so the read is bounded too. One large read would reserve it all.
            size, pieces = os.fstat(file.fileno()).st_size, []
            while size <= limit and (piece := file.read(_PIECE_BYTES)):
                pieces.append(piece)
                size = max(size, len(piece) + _PIECE_BYTES * (len(pieces) - 1))
            if size <= limit:
                return b"".join(pieces)
    except OSError as error:
        raise ValueError(f"cannot be read ({error.strerror}).") from None
    raise ValueError(f"the file is larger than the limit of {limit / 1e6:g} MB.")


def decode(data: bytes, encoding: str | None) -> Text:
    for start, kind in _NOT_TEXT.items():
        if data.startswith(start):
            raise ValueError(f"the file is {kind}, not text. Save it as plain text, such as CSV.")
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data)
    try:
        text = Text(data.decode(known or "utf-8"))
    except LookupError:
        raise ValueError(
            f"unknown encoding {show(known)}. Examples are utf-8, utf-16, cp1252 and cp932."
        ) from None
    except UnicodeDecodeError as error:
        line = (
            with_line_feeds(data[: error.start].decode(known or "utf-8", "replace")).count("\n") + 1
        )
        if known:
            raise ValueError(f"line {line} is not valid {known}.") from None
        text = _best_guess(data, error.start, line)
    # DOS ends a file with Ctrl-Z, and files that were joined have a mark where each began.
    content = with_line_feeds(text.content.lstrip("\ufeff").rstrip("\x1a")).replace(
        "\n\ufeff", "\n"
    )
    if "\0" in content:
        line = content.count("\n", 0, content.index("\0")) + 1
        raise ValueError(f"line {line} has a zero byte: the file is damaged, or is not text.")
    return text._replace(content=content)


def _best_guess(data: bytes, offset: int, line: int) -> Text:
    """For data that stops being UTF-8 at `offset`."""
    valid = data.decode("utf-8", "ignore")
    if len(valid) - len(valid.encode("ascii", "ignore")) >= len(data) - len(valid.encode()):
        doubt = f"line {line} has a byte that is not UTF-8, although the rest seems to be."
        return Text(data.decode("utf-8", "replace"), doubt, "\ufffd")
    content = data.decode("cp1252", "replace")
    nearby = content[max(0, offset - 12) : offset + 12]
    return Text(
        content,
        f"line {line} is not UTF-8, and the file does not say which code page it is in "
        f"(in Windows-1252 it reads {nearby!r}).",
    )


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits and punctuation leave every other byte of UTF-16 zero."""
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) <= max(len(head) / 8, 4 * min(even, odd)):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def with_line_feeds(content: str) -> str:
    # Python's csv module writes CR CR LF on Windows when newline="" is forgotten.
    return content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
