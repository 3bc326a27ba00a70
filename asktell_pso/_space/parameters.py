"""The three kinds of parameter."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from asktell_pso._checks import flag, real_number, show, suggestion, whole_number

# Codes are floats, and cell edges lie halfway between integers.
MAX_INTEGER = 2**52
MAX_CHOICES = 100_000

When = Mapping[str, Any]


@dataclass(frozen=True)
class Float:
    """A real number from `low` to `high`, both included.

    `log=True` searches its logarithm, and `step` keeps it to `low`, `low + step`, and so on.
    With `when={parent: [values]}` it is active only while `parent` takes one of those values.
    """

    low: float
    high: float
    log: bool = False
    step: float | None = None
    when: When | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        _check_range(self, real_number)

    @cached_property
    def _levels(self) -> int:
        return 1 if self.low == self.high else _count_steps(self)

    @cached_property
    def _decimals(self) -> int:
        """The decimals that a stepped float is written with, so that 0.1 + 0.2 comes out as 0.3."""
        if self.step is None:
            return 0
        exponents = (Decimal(repr(n)).as_tuple().exponent for n in (self.low, self.step))
        decimals = -min(map(int, exponents))
        exact = 0 < decimals <= 22 and max(-self.low, self.high) * 10**decimals < 1e15
        return decimals if exact else 0

    def _code(self, value: Any) -> float:
        number = _numeric_code(self, value)
        if self.step is None:
            return number
        # Each step has one code, the one that `ask` gives, or a `when` would miss it.
        number = self.low + round((number - self.low) / self.step) * self.step
        if self._decimals:
            number = float(np.round(number, self._decimals)) + 0.0
        return min(number, self.high)

    def _value(self, code: float) -> float:
        return code


@dataclass(frozen=True)
class Int:
    """An integer from `low` to `high`, both included. The options are those of `Float`."""

    low: int
    high: int
    log: bool = False
    step: int = 1
    when: When | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        if self.step is None:
            object.__setattr__(self, "step", 1)
        _check_range(self, whole_number)
        if max(-self.low, self.high, self.step) > MAX_INTEGER:
            label = f"Int({show(self.low)}, {show(self.high)})"
            raise ValueError(f"{label}: the bounds and the step must lie within ±2**52.")

    @cached_property
    def _levels(self) -> int:
        return _count_steps(self)

    def _code(self, value: Any) -> float:
        return _numeric_code(self, value)

    def _value(self, code: float) -> int:
        return int(code)


@dataclass(frozen=True)
class Categorical:
    """One of `choices`, which may be any objects and come back as themselves.

    `ordered=True` says that neighbours in the list are alike. `when` is as for `Float`.
    """

    choices: Sequence[Any]
    ordered: bool = False
    when: When | None = field(default=None, hash=False)

    def __post_init__(self) -> None:
        choices: Any = self.choices
        if isinstance(choices, np.ndarray) and choices.ndim == 1:
            choices = choices.tolist()
        # A set's order changes from process to process, which would break seeds and resuming.
        if isinstance(choices, str | bytes | set | frozenset) or not isinstance(choices, Iterable):
            raise ValueError(f"Categorical: choices must be a list, not {show(choices)}.")
        choices = tuple(c for _, c in zip(range(MAX_CHOICES + 1), choices, strict=False))
        if not choices:
            raise ValueError("Categorical: choices must not be empty.")
        if len(choices) > MAX_CHOICES:
            raise ValueError(f"Categorical: the limit is {MAX_CHOICES:,} choices. Use an Int.")
        object.__setattr__(self, "choices", choices)
        object.__setattr__(self, "ordered", flag("Categorical: ordered", self.ordered))
        object.__setattr__(self, "when", _checked_when(self.when))

    @property
    def _levels(self) -> int:
        return len(self.choices)

    def _code(self, value: Any) -> float:
        # From strict to lax, so that True, 1 and 1.0 can be different choices.
        for matches in (_identical, _equal_in_type, equal):
            for position, choice in enumerate(self.choices):
                if matches(choice, value):
                    return float(position)
        texts = [choice for choice in self.choices if isinstance(choice, str)]
        hint = f" {suggestion(value, texts)}" if len(texts) == len(self.choices) else ""
        raise ValueError(f"{show(value)} is not among the choices {show(self.choices)}.{hint}")

    def _value(self, code: float) -> Any:
        return self.choices[int(code)]

    def _twins(self, code: float) -> list[float]:
        """The codes of a choice that may be listed more than once."""
        value = self._value(code)
        return [
            float(position)
            for position, choice in enumerate(self.choices)
            if choice is value or _equal_in_type(choice, value)
        ]


Parameter = Float | Int | Categorical


def _check_range(parameter: Float | Int, number: Callable[..., float]) -> None:
    label = f"{type(parameter).__name__}({show(parameter.low)}, {show(parameter.high)})"
    low, high = number(f"{label}: low", parameter.low), number(f"{label}: high", parameter.high)
    log = flag(f"{label}: log", parameter.log)
    step = None if parameter.step is None else number(f"{label}: step", parameter.step)
    if low > high:
        raise ValueError(f"{label}: the bounds are reversed; low must not exceed high.")
    if log and low <= 0:
        raise ValueError(f"{label}: log=True needs a positive low.")
    if step is not None and step <= 0:
        raise ValueError(f"{label}: step must be positive, not {step}.")
    if isinstance(step, float) and max(-low, high) / step > MAX_INTEGER:
        raise ValueError(f"{label}: step {step} is too fine for floats of this size.")
    when = _checked_when(parameter.when)
    for name, value in {"low": low, "high": high, "log": log, "step": step, "when": when}.items():
        object.__setattr__(parameter, name, value)


def _checked_when(when: Any) -> When | None:
    if when is None:
        return None
    if not isinstance(when, Mapping):
        raise ValueError(f"when must be a dict such as {{'parent': [values]}}, not {show(when)}.")
    several = list | tuple | set | frozenset | range | np.ndarray
    listed = {name: list(v) if isinstance(v, several) else [v] for name, v in when.items()}
    for parent, values in listed.items():
        if not values:
            raise ValueError(f"when lists no value for {parent!r}, so it could never hold.")
    return listed or None


def _count_steps(parameter: Float | Int) -> int:
    """How many values the parameter has, or 0 if it is continuous."""
    if parameter.step is None:
        return 0
    low, high, step = (Fraction(repr(n)) for n in (parameter.low, parameter.high, parameter.step))
    slack = 0 if isinstance(parameter, Int) else Fraction(1, 10**9)  # for steps such as 1 / 3
    return math.floor((high - low) / step + slack) + 1


def _numeric_code(parameter: Float | Int, value: Any) -> float:
    number = real_number("the value", value)
    if not parameter.low <= number <= parameter.high:
        raise ValueError(f"{show(value)} is outside the bounds {parameter.low}, {parameter.high}.")
    if parameter.step is not None:
        off_grid = abs(math.remainder(number - parameter.low, parameter.step))
        rounding = 1e-6 * parameter.step + 4 * math.ulp(max(-parameter.low, parameter.high))
        if off_grid > (0 if isinstance(parameter, Int) else rounding):
            raise ValueError(
                f"{show(value)} is not {parameter.low} plus a multiple of {parameter.step}."
            )
    return number


def _identical(choice: Any, value: Any) -> bool:
    return choice is value


def _equal_in_type(choice: Any, value: Any) -> bool:
    return type(choice) is type(value) and equal(choice, value)


def equal(choice: Any, value: Any) -> bool:
    if isinstance(choice, np.ndarray) or isinstance(value, np.ndarray):
        return np.array_equal(choice, value)
    if isinstance(choice, float) and isinstance(value, float) and math.isnan(choice):
        return math.isnan(value)
    try:
        return bool(choice == value)
    except (TypeError, ValueError):  # containers of arrays have no single truth value
        return False
