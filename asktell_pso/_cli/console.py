"""Exit statuses, and the two streams: data goes to standard output, messages to standard error."""

from __future__ import annotations

import enum
import json
from typing import Any

from asktell_pso._driver import progress


class Exit(enum.IntEnum):
    OK = 0
    ERROR = 1
    USAGE = 2
    NOTHING_TO_ASK = 3
    INTERRUPTED = 130
    PIPE_CLOSED = 141
    TERMINATED = 143


SIGNALLED = {"interrupted": Exit.INTERRUPTED, "terminated": Exit.TERMINATED}


def say(message: str) -> None:
    """As one line, on standard error."""
    progress.say(printable(" ".join(filter(None, map(str.strip, message.splitlines())))))


def printable(text: str) -> str:
    """Without control characters, which a terminal would obey."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def print_json(data: Any) -> None:
    print(json.dumps(data))


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
