"""Finds a key in the JSON that a program wrote, alone or among its other lines."""

from __future__ import annotations

import contextlib
import json
import re
from pathlib import Path
from typing import Any

from asktell_pso._simulator import logs

MAX_BYTES = 16_000_000

# Each costs a pass over the text.
_MAX_BROKEN_VALUES = 1000
_INDEX = re.compile("-?[0-9]{1,9}")
_OBJECT = re.compile(r'^[ \t]*(\{)\s*["}]', re.MULTILINE)
_OBJECT_OR_LIST = re.compile(r"^[ \t]*([\[{])", re.MULTILINE)
_PART_OF_A_LARGER_VALUE = re.compile(r"\s*[,\]}]")
_NOTHING = object()


def look_up(path: Path, key: str, source: object) -> Any:
    """The key's value in the last JSON value that begins a line and has it."""
    text, first = logs.tail(path, MAX_BYTES), key.partition(".")[0]
    opening = _OBJECT_OR_LIST if _INDEX.fullmatch(first) else _OBJECT
    decoder, position, broken = json.JSONDecoder(), 0, 0
    found, lack = _NOTHING, "holds no valid JSON"
    while start := opening.search(text, position):
        try:
            document, position = decoder.raw_decode(text, start.start(1))
        except (ValueError, RecursionError) as error:
            position = max(start.end(), getattr(error, "pos", 0))
            line_end = text.find("\n", position) % (len(text) + 1)
            if f'"{first}' in text[start.start() : line_end]:  # an earlier value must not stand in
                found, lack = _NOTHING, f"has {key!r} in something that is not valid JSON"
            if (broken := broken + 1) > _MAX_BROKEN_VALUES:
                raise ValueError(f"{source} has too many lines that only look like JSON") from None
            continue
        if not _PART_OF_A_LARGER_VALUE.match(text, position):
            lack = f"has no key {key!r}"
            with contextlib.suppress(LookupError):
                found = _descend(document, key)
    if found is _NOTHING:
        cut = f" in its last {MAX_BYTES / 1e6:g} MB" if path.stat().st_size > MAX_BYTES else ""
        raise ValueError(f"{source} {lack}{cut}")
    return found


def _descend(document: Any, key: str) -> Any:
    if isinstance(document, dict) and key in document:  # a key may have a dot of its own
        return document[key]
    first, dot, rest = key.partition(".")
    if isinstance(document, list) and _INDEX.fullmatch(first):
        inner = document[int(first)]
    elif isinstance(document, dict):
        inner = document[first]
    else:
        raise KeyError(key)
    return _descend(inner, rest) if dot else inner
