"""Checks for the kinds of option that several variants have."""

from __future__ import annotations

from typing import Any

from asktell_pso._checks import one_of, real_number, show, whole_number
from asktell_pso.swarm import walls

NumberOrPair = float | tuple[float, float]


def weight(name: str, value: Any) -> float:
    return real_number(name, value, at_least=0, at_most=100)


def probability(name: str, value: Any) -> float:
    return real_number(name, value, at_least=0, at_most=1)


def count(name: str, value: Any, *, at_least: int = 0, at_most: int = 10**9) -> int:
    real_number(name, value, at_most=at_most)
    return whole_number(name, value, at_least=at_least)


def number_or_pair(name: str, value: Any, *, at_most: float = 100) -> NumberOrPair:
    """A constant, or the two ends of a schedule or of a range to draw from."""
    if not isinstance(value, tuple | list):
        return real_number(name, value, at_least=0, at_most=at_most)
    if len(value) != 2:
        raise ValueError(f"{name} must be a number or a pair of numbers, not {show(value)}.")
    first, last = (real_number(name, end, at_least=0, at_most=at_most) for end in value)
    return first, last


def any_pair(*values: NumberOrPair) -> bool:
    return any(isinstance(value, tuple) for value in values)


def speed_limit(name: str, value: Any) -> float | None:
    """A share of each parameter's range, or None for no limit."""
    return None if value is None else real_number(name, value, above=0, at_most=100)


def wall_rule(name: str, value: Any) -> str:
    return one_of(name, value, walls.RULES)
