"""Arithmetic and conditions on a point's parameters. They are parsed, and never run as code."""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from asktell_pso._checks import show, suggestion
from asktell_pso._problem.expressions import checks, evaluation, single
from asktell_pso._problem.expressions.checks import Domain
from asktell_pso._problem.expressions.evaluation import Columns, column_of
from asktell_pso._problem.expressions.linear import NotLinear, linear_terms
from asktell_pso._problem.expressions.single import Inactive
from asktell_pso._problem.expressions.syntax import Node, parse
from asktell_pso._space import Categorical, Space

__all__ = ["Domain", "Equality", "Expression", "Inactive", "columns_of"]


class Equality(NamedTuple):
    """An `==` between numbers that a condition needs. If linear, `coefficients·x = constant`."""

    text: str
    names: tuple[str, ...]
    column: int
    """Its place among the excesses, where it is the distance between its two sides."""
    coefficients: dict[str, float] | None
    """None if it is not linear."""
    constant: float


class Expression:
    """Every error is a `ValueError` that quotes the text. `names` are those that it reads."""

    def __init__(self, text: str) -> None:
        if not isinstance(text, str):
            raise ValueError(f'An expression must be text, such as "a + b", not {show(text)}.')
        self.text = text
        with self._quoted_in_errors():
            self._tree = parse(text)
        self.names = _names(self._tree)
        self._clauses = list(_clauses(self._tree))

    def __repr__(self) -> str:
        return f"Expression({self.text!r})"

    def check(self, space: Space, others: Mapping[str, Domain] | None = None) -> Domain:
        """Refuse unknown names and choices, and text taken for a number.

        `others` are further names that may be read, each with what its own `check` returned.
        """
        with self._quoted_in_errors():
            return checks.domain_of(self._tree, self._domains(space, others or {}))

    def check_condition(self, space: Space) -> None:
        """As `check`, and the expression must be true or false."""
        domain = self.check(space)
        with self._quoted_in_errors():
            checks.check_condition(self._tree, domain)

    def value(self, values: Mapping[str, Any]) -> Any:
        """The value at one point. Raises `Inactive` if it reads a name that `values` lacks."""
        with self._quoted_in_errors(), np.errstate(all="ignore"):
            return single.value_at(self._tree, self.names, values)

    def evaluate(self, columns: Columns) -> np.ndarray:
        """The value for each row: 1 and 0 for true and false, and NaN where there is none."""
        with np.errstate(all="ignore"):
            return np.resize(evaluation.evaluate(self._tree, columns), _rows(columns))

    def excesses(self, columns: Columns) -> np.ndarray:
        """A row for each point, which is all at most 0 exactly where the condition holds.

        Each comparison of an outermost `and` or chain has a column. A comparison of choices is
        ±1, an undefined one is infinite, and a row that reads an inactive parameter is all -1.
        """
        excesses = np.empty((_rows(columns), len(self._clauses)))
        with np.errstate(all="ignore"):
            for place, clause in enumerate(self._clauses):
                excesses[:, place] = evaluation.excess(clause, columns)
            if any((columns[name] != columns[name]).any() for name in self.names):
                excesses[evaluation.reads_inactive(self._tree, columns)] = -1.0
        return excesses

    def equalities(self, space: Space) -> list[Equality]:
        """Each outermost `==` that reads a `Float` or an `Int`. Its excess allows no rounding."""
        found = []
        for column, clause in enumerate(self._clauses):
            if clause.kind == "compare" and clause.detail == ("==",):
                names = _names(clause)
                if not all(isinstance(space.parameters[name], Categorical) for name in names):
                    found.append(Equality(clause.text, names, column, *_linear(clause)))
        return found

    def _domains(self, space: Space, others: Mapping[str, Domain]) -> dict[str, Domain]:
        for node in self._tree.walk():
            if (
                node.kind == "literal"
                and node.text.isidentifier()
                and node.text in space.parameters
            ):
                raise ValueError(
                    f"{node.text} is a constant. For the parameter, write `{node.text}`."
                )
        for name in self.names:
            if name not in space.parameters and name not in others:
                raise ValueError(f"unknown name {show(name)}. {_hint(name, space, others)}")
        return {
            name: others.get(name) or checks.parameter_domain(space.parameters[name])
            for name in self.names
        }

    @contextlib.contextmanager
    def _quoted_in_errors(self) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            text = self.text if len(self.text) <= 80 else f"{self.text[:77]}..."
            raise ValueError(f"In {text!r}: {error}") from None


def columns_of(space: Space, codes: np.ndarray, names: Iterable[str]) -> dict[str, np.ndarray]:
    """The values of these parameters in rows of codes, as expressions take them."""
    places = {name: place for place, name in enumerate(space.names)}
    columns = {}
    for name in names or space.names[:1]:  # even a constant needs to know the number of rows
        parameter, column = space.parameters[name], codes[:, places[name]]
        if isinstance(parameter, Categorical):
            choices = column_of([*parameter.choices, math.nan])
            column = choices[np.where(np.isnan(column), -1, column).astype(np.intp)]
        columns[name] = column
    return columns


def _names(node: Node) -> tuple[str, ...]:
    return tuple(dict.fromkeys(part.detail for part in node.walk() if part.kind == "name"))


def _rows(columns: Columns) -> int:
    return len(next(iter(columns.values()))) if columns else 1


def _clauses(node: Node) -> Iterator[Node]:
    """The conditions that must all hold for `node` to."""
    if node.kind == "and":
        for operand in node.operands:
            yield from _clauses(operand)
    elif node.kind == "compare":
        for operator, pair in zip(node.detail, itertools.pairwise(node.operands), strict=True):
            text = f"{pair[0].text} {operator} {pair[1].text}"
            yield node._replace(detail=(operator,), operands=pair, text=text)
    else:
        yield node


def _linear(equality: Node) -> tuple[dict[str, float] | None, float]:
    with contextlib.suppress(NotLinear), np.errstate(all="ignore"):
        terms = linear_terms(equality._replace(kind="arithmetic", detail=("-",)))
        if all(map(math.isfinite, terms.values())):
            coefficients = {name: each for name, each in terms.items() if name is not None}
            return coefficients, 0.0 - terms.get(None, 0.0)
    return None, math.nan


def _hint(name: str, space: Space, others: Iterable[str]) -> str:
    for known, parameter in space.parameters.items():
        if any(isinstance(c, str) and c == name for c in getattr(parameter, "choices", ())):
            return f"Put a choice in quotes: {known} == {name!r}."
        if known.startswith((f"{name}-", f"{name} ")):
            return f"Put a name with spaces or signs in backticks: `{known}`."
    return suggestion(name, [*space.names, *others])
