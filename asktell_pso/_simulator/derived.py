"""Placeholders that are computed from the parameters."""

from __future__ import annotations

import contextlib
import graphlib
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from asktell_pso._checks import inside, show
from asktell_pso._problem.expressions import Domain, Expression, Inactive
from asktell_pso._space import Space

MAX_DERIVED = 1000
MAX_CHARACTERS = 100_000


class Derived:
    """One may read another. One that reads an inactive parameter is inactive itself."""

    def __init__(self, given: Any) -> None:
        if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
            raise ValueError(f"derived must map names to expressions, not {show(given)}.")
        if len(given) > MAX_DERIVED or sum(len(str(t)) for t in given.values()) > MAX_CHARACTERS:
            raise ValueError(
                f"derived passes the limit of {MAX_DERIVED:,} values, or of {MAX_CHARACTERS:,} "
                "characters in all."
            )
        parsed = {}
        for name, text in given.items():
            with inside(f"derived {show(name)}"):
                if not re.fullmatch(r"[^\s{}:|]+", name):
                    raise ValueError("a placeholder's name cannot hold spaces, braces, : or |.")
                parsed[name] = Expression(repr(text) if type(text) in (int, float) else text)
        graph = {name: [n for n in each.names if n in parsed] for name, each in parsed.items()}
        try:
            order = list(graphlib.TopologicalSorter(graph).static_order())
        except graphlib.CycleError as error:
            cycle = " -> ".join(map(repr, error.args[1]))
            raise ValueError(f"A derived value cannot depend on itself: {cycle}.") from None
        self._expressions = {name: parsed[name] for name in order}
        self.names = list(parsed)

    def check(self, space: Space, reserved: Collection[str] = ()) -> None:
        domains: dict[str, Domain] = {}
        for name, expression in self._expressions.items():
            with inside(f"derived {show(name)}"):
                if name in space.parameters or name in reserved:
                    raise ValueError("a parameter or a built-in placeholder has that name.")
                domains[name] = expression.check(space, domains)

    def values(self, params: Mapping[str, Any]) -> dict[str, Any]:
        known = dict(params)
        for name, expression in self._expressions.items():
            with inside(f"derived {show(name)}"), contextlib.suppress(Inactive):
                known[name] = expression.value(known)
        return {name: known[name] for name in self.names if name in known}

    def with_sources(self, names: Iterable[str]) -> set[str]:
        """These names, and all that they are computed from."""
        needed = set(names)
        for name, expression in reversed(self._expressions.items()):
            if name in needed:
                needed.update(expression.names)
        return needed
