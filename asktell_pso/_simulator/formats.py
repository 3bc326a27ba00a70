"""Tries a placeholder's format across its range, since a format can change what a value means."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from asktell_pso._checks import show
from asktell_pso._simulator.placeholders import Placeholder, spelt
from asktell_pso._simulator.ranges import Range, Ranges

MOST_ZEROED = 0.1
"""The share of a range that a format may turn into zero, where the range has no zero of its own."""
FEWEST_TEXTS = 0.25
"""A format is coarse if it has fewer texts than this for each distinct value of the sample."""

_ADVICE = "Use more digits, or a format with an exponent such as 12.5e."
_ZERO = re.compile(r"[\s+-]*[0.]+%?\s*")
_NOT_TEXT_IN_YAML = re.compile(r"yes|no|on|off|~|[0-9]+(:[0-5]?[0-9])+|0[0-9]+", re.IGNORECASE)
_TEXT_IN_YAML = re.compile(r"[+-]?[0-9]+e[+-]?[0-9]+", re.IGNORECASE)


def check_format(placeholder: Placeholder, ranges: Ranges) -> Iterator[str]:
    """Raise if the simulator would not get what the search means, and yield lesser doubts."""
    if not placeholder.format:
        return
    values, rare, is_choice = ranges[placeholder.name]
    texts = [placeholder.text_for(value) for value in values]
    yield from _check_zeros(placeholder, values, texts)
    meanings: dict[str, dict[str, Any]] = {}
    for text, value in zip(texts, values, strict=True):
        meanings.setdefault(text, {})[spelt(value)] = value
    text, alike = max(meanings.items(), key=lambda item: len(item[1]), default=("", {}))
    if len(alike) > 1:
        first, second, *_ = map(show, alike.values())
        clash = f"{placeholder.where} writes both {first} and {second} as {text.strip()!r}"
        if is_choice or len(meanings) == 1:
            raise ValueError(f"{clash}, so the simulator cannot tell them apart. {_ADVICE}")
        if len(meanings) < FEWEST_TEXTS * sum(map(len, meanings.values())):
            yield f"{clash}, so runs will repeat. Use more digits, or give the parameter a step."
    try:
        for value in rare:
            placeholder.text_for(value)
    except ValueError as error:
        yield f"{error} A run with a value this close to zero will fail."


def yaml_doubts(placeholder: Placeholder, values: Range) -> Iterator[str]:
    """Where YAML 1.1, as PyYAML reads it, would change a value's type."""
    for value in (*values.typical, *values.rare):
        if isinstance(value, str) and _NOT_TEXT_IN_YAML.fullmatch(value):
            yield f"{placeholder.where}: YAML may not read {value!r} as text. Put it in quotes."
            return
        if isinstance(value, float) and placeholder.format:
            text = format(value, placeholder.format).strip()
            if _TEXT_IN_YAML.fullmatch(text):
                yield f"{placeholder.where}: YAML may read {text} as text. Leave the format out."
                return


def _check_zeros(placeholder: Placeholder, values: list[Any], texts: list[str]) -> Iterator[str]:
    numbers = [(v, text) for v, text in zip(values, texts, strict=True) if type(v) in (int, float)]
    zeroed = [(value, text) for value, text in numbers if _ZERO.fullmatch(text)]
    if zeroed and (all(v > 0 for v, _ in numbers) or all(v < 0 for v, _ in numbers)):
        share = len(zeroed) / len(numbers)
        value, text = zeroed[0]
        extent = f", and so {share:.0%} of its range" if len(zeroed) > 1 else ""
        problem = f"{placeholder.where} writes {value:.3g} as {text.strip()}{extent}. {_ADVICE}"
        if share > MOST_ZEROED:
            raise ValueError(problem)
        yield problem
