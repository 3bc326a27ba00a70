"""Reads a TOML file, whichever editor saved it."""

from __future__ import annotations

import re
import tomllib
import unicodedata
from typing import Any

from asktell_pso._exchange.text import FilePath, decode, read_bytes

MAX_BYTES = 10_000_000
MAX_KEYS = 100_000
MAX_DEPTH = 32

_DECLARATION = re.compile(rb"\A(?:.*\n)?[ \t]*#[ \t*-]*(?:en)?coding[:=][ \t]*([\w.-]+)")
_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]++|\\.|""?(?!"))*+"*'
    r"|'''(?:[^']++|''?(?!'))*+'*"
    r'|"(?:[^"\\\n]++|\\.)*+"?'
    r"|'[^'\n]*+'?|#[^\n]*",
    re.DOTALL,
)
_BRACKET_OR_WORDS = re.compile(r"([\[{])|([\]}])|[\w.-][\w. \t-]*+(?=([=\]])|)")


def read_toml(path: FilePath, encoding: str | None = None) -> dict[str, Any]:
    """Parse a TOML file, which may name its code page in a first line `# encoding: cp1252`."""
    try:
        data = read_bytes(path, MAX_BYTES)
        declared = _DECLARATION.match(data)
        # An editor that saves the file again as UTF-8 leaves the comment as it is.
        if encoding is None and declared and not _is_utf8(data):
            encoding = declared[1].decode()
        content, doubt, guessed = decode(data, encoding)
        _check_size(content)
        document = tomllib.loads(content)
        if doubt and repr(document) != repr(tomllib.loads(re.sub(guessed, "?", content))):
            raise ValueError(
                f"{doubt} Save the file as UTF-8, or begin it with a line such as "
                "'# encoding: cp1252'."
            )
    except tomllib.TOMLDecodeError as error:
        raise ValueError(
            f"{path} is not valid TOML: {error}.{_toml_hint(content, error)}"
        ) from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    return document


def _check_size(content: str) -> None:
    """The parser's time and memory grow with the square of a key's parts, so look first."""
    bare, depth, keys = _STRING_OR_COMMENT.sub(_blanked, content), 0, 0
    for found in _BRACKET_OR_WORDS.finditer(bare):
        opens, closes, ends_key = map(bool, found.groups())
        parts = found[0].count(".") + 1
        depth, keys = depth + opens - closes, keys + parts * ends_key
        if max(depth, parts) > MAX_DEPTH:
            line = bare.count("\n", 0, found.start()) + 1
            raise ValueError(f"line {line} is nested too deeply. The limit is {MAX_DEPTH} levels.")
        if keys > MAX_KEYS:
            raise ValueError(f"the file passes the limit of {MAX_KEYS:,} keys.")


def _blanked(found: re.Match[str]) -> str:
    return "" if found[0].startswith("#") else "x" + "\n" * found[0].count("\n")


def _toml_hint(content: str, error: tomllib.TOMLDecodeError) -> str:
    """For mistakes that TOML's own message does not make plain."""
    place = re.search(r"at line (\d+), column (\d+)", str(error))
    if place is None:
        return ""
    line, column = content.split("\n")[int(place[1]) - 1], int(place[2]) - 1
    if not (character := line[column : column + 1]).isascii():
        name = unicodedata.name(character, ascii(character)).lower()
        return f" The character there is a {name}: retype it, or put it inside plain quotes."
    if "\\" in line[max(0, column - 2) : column]:
        return " Put a pattern or a path with backslashes in 'single quotes'."
    return ""


def _is_utf8(data: bytes) -> bool:
    return data.decode("utf-8", "ignore").encode() == data
