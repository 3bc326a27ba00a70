"""The value of a tree at one point, with the type that Python would give it."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from asktell_pso._checks import show
from asktell_pso._problem.expressions.evaluation import column_of, evaluate, reads_inactive
from asktell_pso._problem.expressions.syntax import Node

MAX_EXACT = 2**53
"""Whole numbers are computed as floats, so beyond this they are floats."""

_ALWAYS_WHOLE = {"floor", "ceil", "trunc", "int", "sign"}
_KEEP_WHOLE = {"+", "-", "*", "//", "%", "abs"}


class Inactive(LookupError):
    """An expression has no value, because it reads an inactive parameter."""


def value_at(tree: Node, names: Iterable[str], values: Mapping[str, Any]) -> Any:
    point = _Point(names, values)
    if reads_inactive(tree, point.columns)[0]:
        raise Inactive(tree.text)
    if point.is_undefined(tree):
        raise ValueError(point.why_undefined(tree))
    return point.typed(tree)


class _Point:
    def __init__(self, names: Iterable[str], values: Mapping[str, Any]) -> None:
        self._values = values
        self.columns = {name: column_of([values.get(name, np.nan)]) for name in names}

    def is_undefined(self, node: Node) -> bool:
        value = self._plain(node)
        return bool(value != value)

    def why_undefined(self, node: Node) -> str:
        while culprit := next(filter(self.is_undefined, self._used(node)), None):
            node = culprit
        read = dict.fromkeys(part.detail for part in node.walk() if part.kind == "name")
        at = [f"{name} = {show(self._values[name])}" for name in read if name in self._values]
        where = f" at {', '.join(at[:5])}" if at else ""
        return f"{show(node.text)} is undefined or too large{where}."

    def typed(self, node: Node) -> Any:
        match node.kind:
            case "literal":
                return node.detail
            case "name":
                return self._values[node.detail]
            case "if":
                return self.typed(self._used(node)[1])
            case "call" | "arithmetic":
                number = float(self._plain(node))
                return int(number) if abs(number) <= MAX_EXACT and self._is_whole(node) else number
        return bool(self._plain(node))

    def _is_whole(self, node: Node) -> bool:
        operations = {node.detail} if node.kind == "call" else set(node.detail)
        operands = [self.typed(operand) for operand in node.operands]
        are_whole = [isinstance(operand, numbers.Integral) for operand in operands]
        if operations <= {"min", "max"}:
            return are_whole[list(map(float, operands)).index(self._plain(node))]
        if operations == {"round"}:
            return len(operands) == 1 or are_whole[0]
        if operations <= {"**", "pow"}:
            return all(are_whole) and operands[1] >= 0
        return operations <= _ALWAYS_WHOLE or (operations <= _KEEP_WHOLE and all(are_whole))

    def _used(self, node: Node) -> tuple[Node, ...]:
        """The operands, without the branch of an `if` that is not taken."""
        if node.kind != "if":
            return node.operands
        condition, chosen, other = node.operands
        return condition, chosen if self._plain(condition) else other

    def _plain(self, node: Node) -> Any:
        return evaluate(node, self.columns)[0]
