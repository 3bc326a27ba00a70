"""Which parameters are active, given the `when` of each."""

from __future__ import annotations

import graphlib
from collections.abc import Mapping

import numpy as np

from asktell_pso._checks import show, suggestion
from asktell_pso._space.parameters import Categorical, Float, Parameter


class Conditions:
    """The `when` clauses of a space, checked and ordered parents first."""

    def __init__(self, parameters: Mapping[str, Parameter]) -> None:
        column = {name: index for index, name in enumerate(parameters)}
        self.clauses: dict[int, dict[int, list[float]]] = {}
        """For each conditional column: the codes allowed to each parent column."""
        for name in _parents_first(parameters):
            if when := parameters[name].when:
                self.clauses[column[name]] = {
                    column[parent]: _allowed_codes(name, parent, parameters[parent], values)
                    for parent, values in when.items()
                }

    def active(self, codes: np.ndarray) -> np.ndarray:
        """Which columns must have a value, in codes that may still lack some."""
        active = np.ones(codes.shape, dtype=bool)
        for child, parents in self.clauses.items():
            for parent, allowed in parents.items():
                active[:, child] &= active[:, parent] & np.isin(codes[:, parent], allowed)
        return active


def _parents_first(parameters: Mapping[str, Parameter]) -> list[str]:
    graph = {name: list(p.when) for name, p in parameters.items() if p.when}
    for name, parents in graph.items():
        for parent in parents:
            if parent not in parameters:
                raise ValueError(
                    f"Parameter {name!r}: when names the unknown parent {show(parent)}. "
                    + suggestion(parent, parameters)
                )
    try:
        return list(graphlib.TopologicalSorter(graph).static_order())
    except graphlib.CycleError as error:
        cycle = " -> ".join(map(repr, error.args[1]))
        raise ValueError(f"The when clauses form a cycle: {cycle}.") from None


def _allowed_codes(name: str, parent: str, kind: Parameter, values: list[object]) -> list[float]:
    if isinstance(kind, Float) and not kind._levels:
        raise ValueError(
            f"Parameter {name!r}: its parent {parent!r} is continuous. "
            "A parent must be a Categorical, an Int or a Float with a step."
        )
    try:
        codes = {kind._code(value) for value in values}
    except ValueError as error:
        raise ValueError(f"Parameter {name!r}, when {parent!r}: {error}") from None
    if isinstance(kind, Categorical):
        codes = {twin for code in codes for twin in kind._twins(code)}
    return sorted(codes)
