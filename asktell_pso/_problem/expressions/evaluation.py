"""Evaluates a tree for many points at once.

A column holds floats, with 1 and 0 for true and false, or objects if some choices are no numbers.
NaN is a parameter that is inactive, or a result that is undefined.
"""

from __future__ import annotations

import contextlib
import functools
import itertools
import math
import numbers
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from asktell_pso._problem.expressions.functions import COMPARISONS, FUNCTIONS, OPERATORS
from asktell_pso._problem.expressions.syntax import Node

Columns = Mapping[str, np.ndarray]

_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
_SMALLEST_EXCESS = np.finfo(float).tiny


def comparable(value: Any) -> float | str | tuple[str] | None:
    """A choice as a column holds it. A list or an object can only be equal to its like."""
    if isinstance(value, numbers.Real | np.bool_):
        with contextlib.suppress(OverflowError):
            return float(value)
        return math.nan
    return value if value is None or isinstance(value, str) else (repr(value),)


def column_of(values: Iterable[Any]) -> np.ndarray:
    items = [comparable(value) for value in values]
    return np.fromiter(items, float if all(type(i) is float for i in items) else object)


def evaluate(node: Node, columns: Columns) -> np.ndarray:
    """The result has one row if `node` reads no name."""
    match node.kind:
        case "literal":
            return column_of([node.detail])
        case "name":
            return columns[node.detail]
        case "call":
            arguments = (_numbers(evaluate(operand, columns)) for operand in node.operands)
            return _defined(FUNCTIONS[node.detail].apply(*arguments))
        case "arithmetic":
            terms = (_numbers(evaluate(operand, columns)) for operand in node.operands)
            result = next(terms)
            for operator, term in zip(node.detail, terms, strict=True):
                result = _defined(OPERATORS[operator](result, term))
            return result
        case "if":
            condition, *branches = (evaluate(operand, columns) for operand in node.operands)
            return _chosen(_numbers(condition), *branches, undefined=np.nan)
        case "not":
            return 1 - np.abs(np.sign(_numbers(evaluate(node.operands[0], columns))))
        case "compare" | "in":
            truths = (_compared(*comparison) for comparison in _comparisons(node, columns))
        case _:
            truths = (np.abs(np.sign(_numbers(evaluate(o, columns)))) for o in node.operands)
    # One false settles an "and", and one true an "or", even if the others are undefined.
    settling = float(node.kind in ("or", "in"))
    return functools.reduce(
        lambda a, b: np.where((a == settling) | (b == settling), settling, np.maximum(a, b)), truths
    )


def reads_inactive(node: Node, columns: Columns) -> np.ndarray:
    """Where an inactive parameter is read. As in Python, `if`, `and` and `or` may skip parts."""
    if node.kind == "name":
        return _is_nan(columns[node.detail])
    reads = [reads_inactive(operand, columns) for operand in node.operands]
    if node.kind == "if":
        condition = _numbers(evaluate(node.operands[0], columns))
        return reads[0] | _chosen(condition, reads[1], reads[2], undefined=False)
    found, settled = np.zeros(1, bool), np.zeros(1, bool)
    for operand, read in zip(node.operands, reads, strict=True):
        found = found | (read & ~settled)
        if node.kind in ("and", "or"):
            truth = np.abs(np.sign(_numbers(evaluate(operand, columns))))
            settled = settled | (truth == (node.kind == "or"))
    return found


def excess(node: Node, columns: Columns, negated: bool = False) -> np.ndarray:
    """At most 0 exactly where the condition is true, or where it is false if `negated`."""
    match node.kind:
        case "not":
            return excess(node.operands[0], columns, not negated)
        case "and" | "or":
            parts = (excess(operand, columns, negated) for operand in node.operands)
        case "compare" | "in":
            parts = (
                _difference(_OPPOSITES[operator] if negated else operator, left, right)
                for operator, left, right in _comparisons(node, columns)
            )
        case "if":
            condition = _numbers(evaluate(node.operands[0], columns))
            branches = (excess(operand, columns, negated) for operand in node.operands[1:])
            return _chosen(condition, *branches, undefined=np.inf)
        case _:
            flat = (1.0, -1.0) if negated else (-1.0, 1.0)
            return _chosen(_numbers(evaluate(node, columns)), *flat, undefined=np.inf)
    needs_all = (node.kind in ("and", "compare")) != negated
    return functools.reduce(np.maximum if needs_all else np.minimum, parts)


def _comparisons(node: Node, columns: Columns) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    values = (evaluate(operand, columns) for operand in node.operands)
    if node.kind == "in":
        value = next(values)
        return (("==", value, member) for member in values)
    return ((o, *pair) for o, pair in zip(node.detail, itertools.pairwise(values), strict=True))


def _compared(operator: str, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    if operator not in ("==", "!="):
        left, right = _numbers(left), _numbers(right)
    return np.where(_is_nan(left) | _is_nan(right), np.nan, COMPARISONS[operator](left, right))


def _difference(operator: str, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Its size is the distance between the sides, or 1 if they have none; its sign the verdict."""
    distance = np.abs(_numbers(left) - _numbers(right))
    distance = np.where(np.isfinite(distance), distance, 1.0)
    truth = _compared(operator, left, right)
    return _chosen(truth, 0.0 - distance, np.maximum(distance, _SMALLEST_EXCESS), undefined=np.inf)


def _chosen(condition: np.ndarray, *branches: Any, undefined: Any) -> np.ndarray:
    return np.where(np.isnan(condition), undefined, np.where(condition != 0, *branches))


def _numbers(column: np.ndarray) -> np.ndarray:
    if column.dtype != object:
        return column
    return np.array([item if type(item) is float else np.nan for item in column.tolist()])


def _defined(column: np.ndarray) -> np.ndarray:
    return np.where(np.isinf(column), np.nan, column)


def _is_nan(column: np.ndarray) -> np.ndarray:
    return column != column
