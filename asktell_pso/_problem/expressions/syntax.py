"""Parses an expression's text into a tree. The grammar and its precedence are Python's."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from asktell_pso._checks import show, suggestion
from asktell_pso._problem.expressions.functions import FUNCTIONS

MAX_LENGTH = 20_000
MAX_DEPTH = 100

_TOKEN = re.compile(
    r"""(?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
    | (?P<symbol>\*\*|//|[<>=!]=|[-+*/%^<>()\[\],]|(?:not\s+in|and|or|not|if|else|in)\b(?!\.\w))
    | (?P<word>[^\W\d]\w*(?:\.\w+)*)
    | (?P<name>`[^`]*`)
    | (?P<text>"[^"]*"|'[^']*')
    | (?P<other>&&|\|\||\S)""",
    re.VERBOSE,
)
_CONSTANTS = {"pi": math.pi, "None": None, "True": True, "true": True}
_CONSTANTS |= {"False": False, "false": False}
_HINTS = {
    "=": "Compare with ==.",
    **dict.fromkeys(("&", "&&"), "Write and."),
    **dict.fromkeys(("|", "||"), "Write or."),
    **dict.fromkeys("!~", "Write not."),
    **dict.fromkeys("\"'`", "The quotation is not closed."),
    **dict.fromkeys("{}", "Write names without braces."),
}

# How tightly each operator binds.
_IF, _OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _SIGN, _POWER = range(9)
_LEVELS = {
    "if": _IF,
    "or": _OR,
    "and": _AND,
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "!=", "in", "not in"), _COMPARE),
    **dict.fromkeys(("+", "-"), _SUM),
    **dict.fromkeys(("*", "/", "//", "%"), _PRODUCT),
    **dict.fromkeys(("**", "^"), _POWER),
}


class Node(NamedTuple):
    """One operation. What `detail` holds depends on its `kind`.

    | kind | detail | operands |
    | "literal", "name" | the value, the name | none |
    | "call" | the function's name | its arguments |
    | "arithmetic", "compare" | the operators | the terms that they stand between |
    | "in" | None | the value, and each member of the list |
    | "and", "or", "not" | None | the conditions |
    | "if" | None | the condition, the value if it holds, and the other |
    """

    kind: str
    detail: Any
    operands: tuple[Node, ...]
    text: str
    height: int

    def walk(self) -> Iterator[Node]:
        waiting = [self]
        while waiting:
            yield (node := waiting.pop())
            waiting += reversed(node.operands)


class _Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


def parse(text: str) -> Node:
    if len(text) > MAX_LENGTH:
        raise ValueError(f"it is longer than the limit of {MAX_LENGTH:,} characters.")
    return _Parser(text).whole()


class _Parser:
    def __init__(self, text: str) -> None:
        self._text, self._position, self._depth = text, 0, 0
        self._tokens = [
            _Token(str(found.lastgroup), found[0], *found.span()) for found in _TOKEN.finditer(text)
        ]
        self._tokens.append(_Token("end", "", len(text), len(text)))

    def whole(self) -> Node:
        node = self._expression()
        if self._next.kind != "end":
            raise self._unexpected("an operator")
        return node

    @property
    def _next(self) -> _Token:
        return self._tokens[self._position]

    @property
    def _symbol(self) -> str:
        return " ".join(self._next.text.split()) if self._next.kind == "symbol" else ""

    def _take(self, *symbols: str) -> str:
        """Pass the next token if it is one of these symbols, and return it."""
        if (symbol := self._symbol) not in symbols:
            return ""
        self._position += 1
        return symbol

    def _expect(self, symbol: str) -> None:
        if not self._take(symbol):
            raise self._unexpected(repr(symbol))

    def _expression(self, lowest: int = _IF) -> Node:
        """As much as is joined by operators that bind at least as tightly as `lowest`."""
        self._depth += 1
        _check_depth(self._depth)
        start = self._next.start
        if lowest <= _NOT and self._take("not"):
            node = self._node(start, "not", None, self._expression(_NOT))
        elif sign := self._take("-", "+"):
            node = self._node(start, "call", sign, self._expression(_SIGN))
        else:
            node = self._atom()
        while (level := _LEVELS.get(self._symbol, -1)) >= lowest:
            node = self._joined(start, node, level)
        self._depth -= 1
        return node

    def _joined(self, start: int, first: Node, level: int) -> Node:
        if self._take("if"):
            condition = self._expression(_OR)
            self._expect("else")
            return self._node(start, "if", None, condition, first, self._expression())
        if self._take("**", "^"):
            return self._node(start, "arithmetic", ("**",), first, self._expression(_SIGN))
        if word := self._take("in", "not in"):
            if not (opening := self._take("[", "(")):
                raise self._unexpected("a list such as ['a', 'b']")
            members = self._list("]" if opening == "[" else ")")
            if _LEVELS.get(self._symbol) == _COMPARE:
                raise self._unexpected("and or or")
            node = self._node(start, "in", None, first, *members)
            return node if word == "in" else self._node(start, "not", None, node)
        # A run of like operators is one node, so that a long sum is not a deep tree.
        operators, operands = [], [first]
        while _LEVELS.get(self._symbol) == level:
            if self._symbol.endswith("in"):
                raise self._unexpected("and or or")
            operators.append(self._take(self._symbol))
            operands.append(self._expression(level + 1))
        if level in (_OR, _AND):
            return self._node(start, operators[0], None, *operands)
        kind = "compare" if level == _COMPARE else "arithmetic"
        return self._node(start, kind, tuple(operators), *operands)

    def _atom(self) -> Node:
        if self._take("("):
            node = self._expression()
            self._expect(")")
            return node
        kind, text, start, _ = self._next
        if kind in ("symbol", "other", "end"):
            raise self._unexpected("a number or a name")
        self._position += 1
        if kind == "number":
            return self._node(start, "literal", _number(text))
        if kind != "word":
            return self._node(start, "literal" if kind == "text" else "name", text[1:-1])
        if self._take("("):
            return self._call(start, text)
        if text in _CONSTANTS:
            return self._node(start, "literal", _CONSTANTS[text])
        return self._node(start, "name", text)

    def _call(self, start: int, name: str) -> Node:
        if name not in FUNCTIONS:
            hint = suggestion(name, filter(str.isidentifier, FUNCTIONS))
            raise ValueError(f"{show(name)} is not a function. {hint}")
        arguments, function = self._list(")"), FUNCTIONS[name]
        if not function.fewest <= len(arguments) <= function.most:
            raise ValueError(f"{name} takes {function.arity}, not {len(arguments)}.")
        return self._node(start, "call", name, *arguments)

    def _list(self, closing: str) -> list[Node]:
        items = [self._expression()]
        while self._take(",") and self._symbol != closing:
            items.append(self._expression())
        self._expect(closing)
        return items

    def _node(self, start: int, kind: str, detail: Any, *operands: Node) -> Node:
        height = 1 + max((operand.height for operand in operands), default=0)
        _check_depth(height)
        text = self._text[start : self._tokens[self._position - 1].end]
        return Node(kind, detail, operands, text, height)

    def _unexpected(self, wanted: str) -> ValueError:
        kind, text, start, _ = self._next
        if kind == "end":
            return ValueError(f"it ends where {wanted} should follow.")
        hint = f" {_HINTS[text]}" if kind == "other" and text in _HINTS else ""
        return ValueError(f"expected {wanted} at character {start + 1}, not {show(text)}.{hint}")


def _number(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(f"the number {show(text)} is too large.")
    return int(number) if text.replace("_", "").isdigit() else number


def _check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise ValueError(f"it is nested deeper than the limit of {MAX_DEPTH} levels.")
