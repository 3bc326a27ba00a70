"""Checks of users' arguments, with errors that name the cause."""

from __future__ import annotations

import contextlib
import math
import numbers
import reprlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

# Coordinates in one swarm or batch: 400 MB an array, and a swarm holds several.
MAX_COORDINATES = 50_000_000


def show(value: object) -> str:
    """A repr short enough for an error message."""
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value)


def suggestion(word: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or lists the names."""
    import difflib

    by_lower_case = {name.lower(): name for name in known}
    close = difflib.get_close_matches(str(word).lower(), by_lower_case, n=1)
    if close:
        return f"Did you mean {by_lower_case[close[0]]!r}?"
    names = [repr(name) if len(name) <= 60 else show(name) for name in by_lower_case.values()]
    return f"Expected one of: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."


@contextlib.contextmanager
def inside(where: object) -> Iterator[None]:
    """Begin any error's message with its place."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{where}: {error}") from None


def reject_unknown(given: Iterable[Any], known: Iterable[str], what: str) -> None:
    """Raise for the first of `given` that is not in `known`."""
    known = dict.fromkeys(known)
    for name in given:
        if name not in known:
            raise ValueError(f"Unknown {what} {show(name)}. {suggestion(name, known)}")


def one_of(name: str, value: Any, known: Iterable[str]) -> str:
    known = list(known)
    if not isinstance(value, str) or value not in known:
        raise ValueError(f"Unknown {name} {show(value)}. {suggestion(value, known)}")
    return value


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {show(value)}.")
    return bool(value)


def real_number(
    name: str,
    value: Any,
    *,
    at_least: float = -math.inf,
    above: float = -math.inf,
    at_most: float = math.inf,
) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"{name} must be a number, not {show(value)}.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, not {show(value)}.")
    if number < at_least:
        raise ValueError(f"{name} must be at least {at_least:g}, not {show(value)}.")
    if number <= above:
        raise ValueError(f"{name} must be above {above:g}, not {show(value)}.")
    if number > at_most:
        raise ValueError(f"{name} must be at most {at_most:g}, not {show(value)}.")
    return number


def whole_number(name: str, value: Any, *, at_least: float = -math.inf) -> int:
    """`value` as an int; floats such as 1e4 pass."""
    if type(value) is int and value >= at_least:
        return value
    if not real_number(name, value, at_least=at_least).is_integer():
        raise ValueError(f"{name} must be a whole number, not {show(value)}.")
    return int(value)


def check_fits_memory(what: str, rows: int, columns: int) -> None:
    if rows * columns > MAX_COORDINATES:
        raise ValueError(
            f"{what} is too large: {rows:,} points in {columns:,} dimensions pass the limit of "
            f"{MAX_COORDINATES:,} coordinates."
        )
