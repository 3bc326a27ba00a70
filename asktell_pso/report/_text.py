"""Numbers and users' text, made fit to show."""

from __future__ import annotations

import functools
import html
import re
from collections.abc import Sequence
from typing import Any

from asktell_pso._engine.metrics import storable_text

TIME_UNITS = {"days": 86400.0, "h": 3600.0, "min": 60.0, "s": 1.0, "ms": 0.001}


def number(value: float) -> str:
    return f"{value:.6g}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[str]) -> str:
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items)


def cut_note(limit: int, total: int, things: str) -> str:
    """The sentence that owns up to a limit, or nothing if all of the `things` are within it."""
    return f"Showing the first {limit} of {total:,} {things}." if total > limit else ""


def time_unit(seconds: float) -> str:
    return next((unit for unit, length in TIME_UNITS.items() if seconds >= 2 * length), "ms")


def choice_name(choice: Any) -> str:
    if isinstance(choice, float):
        return number(choice)
    if isinstance(choice, str):
        return choice if choice.strip() else repr(choice)
    return str(getattr(choice, "__name__", choice))


def shorten(text: str, length: int) -> str:
    """At most `length` characters on one line. Similar names often differ only at the end."""
    text = re.sub(r"[\0-\x1f]+", " ", storable_text(text))
    tail = length // 3
    return text if len(text) <= length else f"{text[: length - tail - 1]}…{text[-tail:]}"


def page_text(text: str, length: int = 400) -> str:
    return html.escape(shorten(text, length))


@functools.lru_cache(maxsize=4096)
def plot_text(text: str, length: int) -> str:
    """Plotly reads tags and entities in every label, and TeX between dollars in a notebook."""
    return html.escape(shorten(text, length), quote=False).replace("$", "&#36;")
