"""The operators and functions that an expression may use. All work on columns of floats."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Function(NamedTuple):
    apply: Callable[..., Any]
    fewest: int = 1
    most: float = 1

    @property
    def arity(self) -> str:
        if self.fewest == self.most:
            return f"{self.fewest} argument{'s' * (self.fewest > 1)}"
        return f"{self.fewest} or {'more' if self.most == math.inf else self.most} arguments"


def _power(base: Any, exponent: Any) -> Any:
    # NumPy takes NaN ** 0 and 1 ** NaN for 1, which would hide an undefined operand.
    return np.where(np.isnan(base) | np.isnan(exponent), np.nan, np.power(base, exponent))


def _log(x: Any, base: Any = None) -> Any:
    return np.log(x) if base is None else np.log(x) / np.where(base > 0, np.log(base), np.nan)


def _round(x: Any, digits: Any = 0.0) -> Any:
    scale = 10.0 ** np.abs(np.trunc(digits))
    return np.where(digits < 0, np.rint(x / scale) * scale, np.rint(x * scale) / scale)


def _folded(pairwise: np.ufunc) -> Function:
    return Function(lambda *columns: functools.reduce(pairwise, columns), 2, math.inf)


OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "//": np.floor_divide,
    "%": np.mod,
    "**": _power,
}
COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
_TRIGONOMETRIC = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_AS_IN_NUMPY = "abs sign sqrt cbrt exp expm1 log2 log10 log1p floor ceil trunc degrees radians"
FUNCTIONS = {
    "-": Function(np.negative),
    "+": Function(np.positive),
    "min": _folded(np.minimum),
    "max": _folded(np.maximum),
    "log": Function(_log, 1, 2),
    "round": Function(_round, 1, 2),
    "int": Function(np.trunc),
    "float": Function(np.positive),
    "pow": Function(_power, 2, 2),
    "hypot": _folded(np.hypot),
    "atan2": Function(np.arctan2, 2, 2),
    **{name: Function(getattr(np, name)) for name in (*_AS_IN_NUMPY.split(), *_TRIGONOMETRIC)},
    **{f"a{name}": Function(getattr(np, f"arc{name}")) for name in _TRIGONOMETRIC},
}
