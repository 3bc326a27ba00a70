"""Reads the point in each row of a table."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from asktell_pso._checks import show
from asktell_pso._exchange.choices import Choices
from asktell_pso._exchange.columns import Columns
from asktell_pso._exchange.table import LineError, Row, Table
from asktell_pso._space import Categorical, Parameter
from asktell_pso._space.carrying import Misfit

_MISSING = "the parameter has no value."


class PointReader:
    def __init__(self, table: Table, columns: Columns) -> None:
        self._table, self._space, self._assume = table, columns.problem.space, columns.assume
        self._readers = [self._reader(parameter) for parameter in self._space.parameters.values()]

    def read(self, row: Row) -> tuple[list[float], Misfit | None]:
        """Its codes, and what of an exported point the space does not have."""
        codes = [math.nan] * len(self._readers)
        foreign = self._table.data(row, row.layout.former)
        clauses = self._space.conditions.clauses
        for column in range(len(codes)):
            if column not in clauses:
                codes[column] = self._code(row, column, foreign)
        # Parents come first. What is given for an inactive parameter is ignored, as `add` does.
        for column, parents in clauses.items():
            if all(codes[parent] in allowed for parent, allowed in parents.items()):
                codes[column] = self._code(row, column, foreign)
        return codes, Misfit(foreign, {}, outside=True) if foreign else None

    def _code(self, row: Row, column: int, foreign: dict[str, Any]) -> float:
        name, index = self._space.names[column], row.layout.parameters[column]
        parameter = self._space.parameters[name]
        if index is not None:
            try:
                return row.read(index, self._readers[column])
            except LineError:
                given = self._table.data(row, {name: index}) if row.layout.is_export else {}
                if given and isinstance(parameter, Categorical):
                    foreign |= given
                    return math.nan
                if not given or not math.isfinite(number := row.read(index, self._table.number)):
                    raise
                foreign |= given
                return number
        if name in self._assume:
            try:
                return parameter._code(self._assume[name])
            except ValueError as error:
                raise ValueError(f"assume, {name!r}: {error}") from None
        if parameter._levels != 1:
            raise LineError(row.line, _MISSING, name)
        return getattr(parameter, "low", 0)

    def _reader(self, parameter: Parameter) -> Callable[[Any], float]:
        table = self._table
        if isinstance(parameter, Categorical):
            choices = Choices(parameter)
            return lambda cell: table.choice(cell, choices)

        def read(cell: Any) -> float:
            number = table.number(cell)
            if parameter.step is None and parameter.low <= number <= parameter.high:
                return number
            if math.isnan(number):
                raise ValueError(
                    _MISSING if cell in ("", None) else f"{show(cell)} is not a number."
                )
            return parameter._code(number)

        return read
