"""Checks a table's rows against a study's problem, and turns them into results."""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np

from asktell_pso._checks import check_fits_memory, show
from asktell_pso._engine.metrics import storable_text
from asktell_pso._engine.outcomes import Outcome, read_curve, read_results
from asktell_pso._engine.records import ADDED, Curve, Records, object_column
from asktell_pso._exchange.columns import Columns
from asktell_pso._exchange.numerals import PLAIN
from asktell_pso._exchange.points import PointReader
from asktell_pso._exchange.table import LineError, Row, Table
from asktell_pso._exchange.text import fold
from asktell_pso._problem.limits import Measured

_STATUS_WORDS = {
    "completed": "complete ok success succeeded done finished",
    "failed": "fail failure error crashed timeout",
    "stopped": "",
    "unfinished": "pending running waiting queued cancelled canceled pruned",
}
_STATUSES = {
    word: status for status, words in _STATUS_WORDS.items() for word in (status, *words.split())
}


class ImportedResults:
    """Every finished row of a table. The first fault in it is a `LineError`."""

    def __init__(self, table: Table, columns: Columns) -> None:
        self._table, self._columns, self._problem = table, columns, columns.problem
        self.count = self.unfinished = 0
        self.ignored: dict[str, None] = {}
        self.unmeasured: list[bool] = []
        """For each result, whether it is completed but lacks a measurement that is limited."""
        self._rows: list[tuple[Any, ...]] = []
        points, layout = PointReader(table, columns), None
        for row in table.rows():
            if row.layout is not layout:
                layout = row.layout
                self.ignored |= dict.fromkeys(layout.ignored)
            status = row.read(layout.single["status"], self._status)
            if status == "unfinished":
                self.unfinished += 1
                continue
            self.count += 1
            check_fits_memory("The table", self.count, len(layout.parameters))
            point, outcome = points.read(row), self._outcome(row, status)
            curve = row.read(layout.single["curve"], self._curve)
            self._rows.append(
                (*point, *outcome, curve, status == "stopped", self._is(row, "redone"))
            )

    def records(self) -> Records:
        """Their ids count the rows."""
        columns = list(zip(*self._rows, strict=True)) or [()] * 7
        points, misfits, outcomes, reasons, curves, stopped, redone = columns
        codes = np.array(points, dtype=float).reshape(-1, len(self._problem.space.names))
        values, notes, measured = read_results(outcomes, None, self.count, self._problem.objectives)
        for note, reason, is_stopped in zip(notes or [], reasons, stopped, strict=True):
            if is_stopped:
                del note["reason"]
            elif reason:
                note["reason"] = storable_text(reason)
        return Records(
            np.arange(self.count),
            codes,
            values,
            asked_at=math.nan,
            finished_at=math.nan,
            phases=ADDED,
            notes=object_column(notes),
            measured=object_column(measured),
            curves=object_column(curves),
            stopped=np.array(stopped, dtype=bool),
            misfits=object_column(self._problem.placed(codes, misfits)),
            redone=np.array(redone, dtype=bool),
        )

    def _outcome(self, row: Row, status: str | None) -> tuple[Outcome, str]:
        """With the reason for a failure, if the row shows one."""
        table, layout = self._table, row.layout
        values, reason = [math.nan] * len(layout.values), ""
        if status not in ("failed", "stopped"):
            values, reason = self._values(row, status)
        completed = all(map(math.isfinite, values))
        if not completed:
            reason = row.read(layout.single["reason"], table.text) or reason
            reason = reason or ("no reason given" if status else "")
        read = {name: row.read(index, table.number) for name, index in layout.measured.items()}
        named = {name: number for name, number in read.items() if not math.isnan(number)}
        measured = self._measured(row, named, completed)
        metrics = table.data(row, layout.metrics)
        if isinstance(measured, list):  # a later limit finds its measurement among the metrics
            metrics = named | metrics
        self.unmeasured.append(
            completed and any(n not in (measured or ()) for n in self._problem.limits)
        )
        error = row.read(layout.single["errors" if values[1:] else "error"], self._errors)
        cost = row.read(layout.single["cost"], self._cost)
        value = values if values[1:] else values[0]
        return Outcome(value, measured, metrics or None, error=error, cost=cost), reason

    def _values(self, row: Row, status: str | None) -> tuple[list[float], str]:
        if None in row.layout.values:
            raise row.error(self._columns.no_value(row.layout))
        values, reason = [], ""
        for index in row.layout.values:
            values.append(row.read(index, self._table.number))
            if not math.isfinite(values[-1]):
                given = row.read(index, show)
                if status == "completed":
                    raise row.error(
                        f"the row is marked completed, but its value is {given}.", index
                    )
                reason = "the value was missing" if given in ("''", "None") else ""
        return values, reason

    def _measured(self, row: Row, named: dict[str, float], completed: bool) -> Measured:
        limits = self._problem.limits
        if not limits:
            excesses = self._excesses(row, completed)
            is_explained = named or self._is(row, "outside") or self._is(row, "redone")
            marked = row.read(index := row.layout.single["feasible"], self._table.text) or ""
            is_met = completed and max(excesses, default=0) <= 0 and not is_explained
            if is_met and marked.lower() in ("false", "no", "0"):
                raise row.error(
                    "the row is marked infeasible, but has no constraint above 0.", index
                )
            return excesses or named or None
        lacking = [name for name in limits if name not in named]
        # An export's numbered constraints are those of the limits that its study had.
        if lacking and completed and not row.layout.is_export:
            excesses = self._excesses(row, completed)
            if len(excesses) != len(limits):
                raise LineError(row.line, "the study's constraint has no value.", lacking[0])
            for name, excess in zip(limits, excesses, strict=True):
                if name in named:
                    continue
                (sign, edge), *others = limits[name]._edges
                if others:
                    cause = "a limit with two sides needs its measurement, in a column of its name."
                    raise LineError(row.line, cause, name)
                named[name] = edge + sign * excess
        return named or None

    def _excesses(self, row: Row, completed: bool) -> list[float]:
        layout = row.layout
        excesses: list[float] = []
        gap = None
        for index in layout.constraints:
            numbers = row.read(index, self._table.numbers)
            if not numbers:
                gap = index if gap is None else gap
                # Only a row that says it is feasible may leave its constraints blank.
                if (
                    completed
                    and layout.single["feasible"] is None
                    and row.cells[index] in ("", None)
                ):
                    raise row.error("the constraint has no value.", index)
            elif completed and (gap is not None or any(map(math.isnan, numbers))):
                raise row.error("the constraint has no value.", index if gap is None else gap)
            excesses += numbers
        return excesses

    def _is(self, row: Row, flag: str) -> bool:
        return (row.read(row.layout.single[flag], self._table.text) or "").lower() in ("true", "1")

    def _curve(self, cell: Any) -> Curve | None:
        """Pairs in JSON, or as pandas writes them."""
        numbers, width = self._numbers(cell), 1 + len(self._problem.objectives)
        rows = [numbers[first + 1 : first + width] for first in range(0, len(numbers), width)]
        if len(numbers) % width:
            raise ValueError("Give one value for each step and objective.")
        values = rows if width > 2 else [value for (value,) in rows]
        curve, max_step = (
            read_curve(numbers[::width], values, self._problem),
            self._problem.max_step,
        )
        if curve and max_step is not None and max(curve)[0] > max_step:
            raise ValueError(f"step {max(curve)[0]} is past max_step, which is {max_step}.")
        return sorted(dict(curve).items()) or None

    def _errors(self, cell: Any) -> Any:
        """A study that is not noisy has no use for them. An infinite one says nothing."""
        errors = self._numbers(cell)
        if not (self._problem.noisy and errors and all(map(math.isfinite, errors))):
            return None
        if min(errors) < 0 or len(errors) != len(self._problem.objectives):
            raise ValueError("give one error for each objective, each at least 0.")
        return errors if errors[1:] else errors[0]

    def _cost(self, cell: Any) -> float | None:
        if (cost := self._table.number(cell)) < 0 or cost == math.inf:
            raise ValueError("a cost must be finite and at least 0.")
        return None if math.isnan(cost) else cost

    def _numbers(self, cell: Any) -> list[float]:
        return list(map(PLAIN.read, re.findall(r"[^\s,()\[\]\"]+", self._table.text(cell))))

    def _status(self, cell: Any) -> str | None:
        word = fold(self._table.text(cell))
        if word and word not in _STATUSES:
            raise ValueError(
                f"{show(cell)} is not a status. Write completed, failed or pending, "
                "or rename the column."
            )
        return _STATUSES.get(word)
