"""Finds the mistakes in a tree that show before any point is known."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any

from asktell_pso._checks import show, suggestion
from asktell_pso._problem.expressions.evaluation import comparable
from asktell_pso._problem.expressions.syntax import Node
from asktell_pso._space import Categorical, Int, Parameter

Domain = frozenset[Any]
"""The values that a name or a part of an expression can take. `float` stands for any number."""

_ANY_NUMBER: Domain = frozenset({float})
_TRUTHS: Domain = frozenset({0.0, 1.0})


def parameter_domain(parameter: Parameter) -> Domain:
    if isinstance(parameter, Categorical):
        return frozenset(map(comparable, parameter.choices))
    is_switch = isinstance(parameter, Int) and (parameter.low, parameter.high) == (0, 1)
    return _TRUTHS if is_switch else _ANY_NUMBER


def domain_of(node: Node, domains: Mapping[str, Domain]) -> Domain:
    """Raises for a part of `node` that cannot be meant as it is written."""
    parts = [(operand, domain_of(operand, domains)) for operand in node.operands]
    match node.kind:
        case "literal":
            return frozenset({comparable(node.detail)})
        case "name":
            return domains[node.detail]
        case "call" | "arithmetic":
            _check_numbers(*parts)
            return _ANY_NUMBER
        case "if":
            check_condition(*parts[0])
            return parts[1][1] | parts[2][1]
        case "in":
            for member in parts[1:]:
                _check_can_be_equal(parts[0], member)
        case "compare":
            for operator, pair in zip(node.detail, itertools.pairwise(parts), strict=True):
                (_check_can_be_equal if operator in ("==", "!=") else _check_numbers)(*pair)
        case _:
            for part in parts:
                check_condition(*part)
    return _TRUTHS


def check_condition(node: Node, domain: Domain) -> None:
    if not domain <= _TRUTHS:
        raise ValueError(f"{show(node.text)} is not true or false. Compare it with something.")


def has_number(domain: Domain) -> bool:
    return any(value is float or type(value) is float for value in domain)


def _check_numbers(*parts: tuple[Node, Domain]) -> None:
    for node, domain in parts:
        if not has_number(domain):
            raise ValueError(f"{show(node.text)} is not a number. Only ==, != and in apply to it.")


def _check_can_be_equal(*pair: tuple[Node, Domain]) -> None:
    (first, domain), (second, other) = sorted(pair, key=lambda part: part[0].kind == "literal")
    are_numbers = has_number(domain) and has_number(other)
    if not domain.isdisjoint(other) or (are_numbers and float in domain | other):
        return
    texts = sorted(value for value in domain if isinstance(value, str))
    if second.kind == "literal" and float not in domain and first.kind == "name":
        hint = f" {suggestion(second.detail, texts)}" if texts else ""
        raise ValueError(f"{show(second.detail)} is not a choice of {show(first.text)}.{hint}")
    cause = "" if has_number(domain) == has_number(other) else ": only one of them is a number"
    raise ValueError(f"{show(first.text)} can never equal {show(second.text)}{cause}.")
