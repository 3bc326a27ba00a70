"""Checks a table's rows against a space, and turns them into results."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from asktell_pso._checks import show
from asktell_pso._engine import outcomes
from asktell_pso._engine.metrics import storable_text
from asktell_pso._exchange.choices import Choices
from asktell_pso._exchange.columns import Columns, fold
from asktell_pso._exchange.table import LineError, Row, Table
from asktell_pso._space import Categorical, Parameter, Space

_STATUS_WORDS = {
    "completed": "complete ok success succeeded done finished",
    "failed": "fail failure error crashed timeout",
    "unfinished": "pending running waiting queued cancelled canceled pruned",
}
_STATUSES = {
    word: status for status, words in _STATUS_WORDS.items() for word in (status, *words.split())
}
_MISSING = "the parameter has no value."


class Results:
    """Every finished row of a table. The first fault in it is a `LineError`."""

    def __init__(self, table: Table, space: Space, columns: Columns) -> None:
        self._table, self._space, self._columns = table, space, columns
        self._readers = [self._reader(parameter) for parameter in space.parameters.values()]
        self.unfinished = 0
        self.ignored: dict[str, None] = {}
        self.outcomes: list[outcomes.Outcome] = []
        self.reasons: list[str] = []
        codes, layout = [], None
        for row in table.rows():
            if row.layout is not layout:
                layout = row.layout
                self.ignored |= dict.fromkeys(layout.ignored)
            status = self._cell(row, layout.status, self._status)
            if status == "unfinished":
                self.unfinished += 1
            else:
                codes.append(self._point(row))
                self._read_outcome(row, status)
        self.codes = np.array(codes, dtype=float).reshape(-1, len(space.names))

    def readings(self) -> outcomes.Readings:
        readings = outcomes.read_results(self.outcomes, None, len(self.outcomes))
        for note, reason in zip(readings.notes or [], self.reasons, strict=True):
            if reason:
                note["reason"] = storable_text(reason)
        return readings

    def _point(self, row: Row) -> list[float]:
        codes = [math.nan] * len(self._readers)
        clauses = self._space.conditions.clauses
        for column in range(len(codes)):
            if column not in clauses:
                codes[column] = self._code(row, column)
        # Parents come first. What is given for an inactive parameter is ignored, as `add` does.
        for column, parents in clauses.items():
            if all(codes[parent] in allowed for parent, allowed in parents.items()):
                codes[column] = self._code(row, column)
        return codes

    def _code(self, row: Row, column: int) -> float:
        code = self._cell(row, row.layout.parameters[column], self._readers[column])
        if code is not None:
            return code
        name = self._space.names[column]
        parameter = self._space.parameters[name]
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

    def _read_outcome(self, row: Row, status: str | None) -> None:
        table, layout = self._table, row.layout
        reason = ""
        if status == "failed":
            value = math.nan
        elif layout.value is None:
            raise LineError(row.line, self._columns.no_value(layout))
        else:
            value = self._cell(row, layout.value, table.number)
            if not math.isfinite(value):
                given = show(row.cells[layout.value])
                if status == "completed":
                    cause = f"the row is marked completed, but its value is {given}."
                    raise LineError(row.line, cause, layout.names[layout.value])
                reason = "the value was missing" if given in ("''", "None") else ""
        failed = not math.isfinite(value)
        if failed:
            reason = self._cell(row, layout.reason, table.text) or reason
            reason = reason or ("no reason given" if status else "")
        limits, measured = self._columns.limits, self._measured(row)
        if limits and len(measured) == len(limits):
            constraints = [excess(measured[name]) for name, excess in limits.items()]
        else:
            constraints = self._constraints(row, failed)
            if limits and not failed and len(constraints) != len(limits):
                lacking = next(name for name in limits if name not in measured)
                raise LineError(row.line, "the study's constraint has no value.", lacking)
        metrics = measured | table.metrics(row) if layout.metrics else measured
        self.outcomes.append(outcomes.Outcome(value, constraints or None, metrics or None))
        self.reasons.append(reason)

    def _measured(self, row: Row) -> dict[str, Any]:
        columns = row.layout.measured.items()
        read = {name: self._cell(row, index, self._table.number) for name, index in columns}
        return {name: number for name, number in read.items() if not math.isnan(number)}

    def _constraints(self, row: Row, failed: bool) -> list[float]:
        table, layout = self._table, row.layout
        constraints: list[float] = []
        gap = None
        for index in layout.constraints:
            numbers = self._cell(row, index, table.numbers)
            if not numbers:
                gap = index if gap is None else gap
                # Only a row that says it is feasible may leave its constraints blank.
                if not failed and layout.feasible is None and row.cells[index] in ("", None):
                    raise LineError(row.line, "the constraint has no value.", layout.names[index])
            elif not failed and (gap is not None or any(map(math.isnan, numbers))):
                column = layout.names[index if gap is None else gap]
                raise LineError(row.line, "the constraint has no value.", column)
            constraints += numbers
        if layout.feasible is not None and not failed and max(constraints, default=0) <= 0:
            marked = self._cell(row, layout.feasible, table.text)
            if marked.lower() in ("false", "no", "0"):
                cause = "the row is marked infeasible, but has no constraint above 0."
                raise LineError(row.line, cause, layout.names[layout.feasible])
        return constraints

    def _status(self, cell: Any) -> str | None:
        word = fold(self._table.text(cell))
        if word and word not in _STATUSES:
            raise ValueError(
                f"{show(cell)} is not a status. Write completed, failed or pending, "
                "or rename the column."
            )
        return _STATUSES.get(word)

    @staticmethod
    def _cell(row: Row, index: int | None, read: Callable[[Any], Any]) -> Any:
        if index is None:
            return None
        try:
            return read(row.cells[index])
        except ValueError as error:
            raise LineError(row.line, error, row.layout.names[index]) from None
