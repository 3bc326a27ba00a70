"""Recognises a linear function of the parameters."""

from __future__ import annotations

from collections import defaultdict

from asktell_pso._problem.expressions.evaluation import evaluate
from asktell_pso._problem.expressions.syntax import Node

Terms = dict[str | None, float]
"""The coefficient of each name. That of None is the constant."""


class NotLinear(Exception):
    pass


def linear_terms(node: Node) -> Terms:
    if not any(part.kind == "name" for part in node.walk()):
        constant = evaluate(node, {})
        if constant.dtype == object:
            raise NotLinear
        return {None: float(constant[0])}
    if node.kind == "name":
        return {node.detail: 1.0}
    if node.kind == "call" and node.detail in ("+", "-"):
        return _scaled(linear_terms(node.operands[0]), float(f"{node.detail}1"))
    if node.kind != "arithmetic":
        raise NotLinear
    first, *rest = map(linear_terms, node.operands)
    terms: Terms = defaultdict(float, first)
    for operator, other in zip(node.detail, rest, strict=True):
        if operator in ("+", "-"):
            for name, coefficient in _scaled(other, float(f"{operator}1")).items():
                terms[name] += coefficient
        elif operator == "*" and terms.keys() == {None}:
            terms = _scaled(other, terms[None])
        elif operator == "*" and other.keys() == {None}:
            terms = _scaled(terms, other[None])
        elif operator == "/" and other.keys() == {None} and other[None]:
            terms = _scaled(terms, 1 / other[None])
        else:
            raise NotLinear
    return terms


def _scaled(terms: Terms, factor: float) -> Terms:
    return defaultdict(float, {name: each * factor for name, each in terms.items()})
