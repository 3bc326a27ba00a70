"""Exit statuses, and the two streams: data goes to standard output, messages to standard error."""

from __future__ import annotations

import enum
import json
import sys
from typing import Any


class Exit(enum.IntEnum):
    OK = 0
    ERROR = 1
    USAGE = 2
    NOTHING_TO_ASK = 3
    INTERRUPTED = 130
    PIPE_CLOSED = 141
    TERMINATED = 143


def say(message: str) -> None:
    """One line, above the progress bar if there is one."""
    line = printable(" ".join(filter(None, map(str.strip, message.splitlines()))))
    if "tqdm" in sys.modules and sys.stderr.isatty():
        sys.modules["tqdm"].tqdm.write(line, file=sys.stderr)
    else:
        print(line, file=sys.stderr)


def printable(text: str) -> str:
    """Without control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def print_json(data: Any) -> None:
    print(json.dumps(data))


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
