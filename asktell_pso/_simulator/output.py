"""Where a number is in what a program wrote."""

from __future__ import annotations

import os
from dataclasses import KW_ONLY, dataclass
from pathlib import Path

from asktell_pso._checks import one_of, show
from asktell_pso._problem.limits import Limit
from asktell_pso._simulator.patterns import check_pattern
from asktell_pso._simulator.process import STDOUT
from asktell_pso._simulator.series import MISFITS, REDUCTIONS

LIMIT_KEYS = ("at_least", "at_most", "equals", "tolerance")

_NEEDS = {
    "reduce": "column",
    "against": "column",
    "on": "against",
    "against_column": "against",
    "against_on": "on",
}


@dataclass(frozen=True)
class Output:
    """One number that a `Simulator` reads. By default it is the last line of standard output.

    Args:
        pattern: A regular expression. The number is its group in the last match.
        key: Instead of a pattern, a key in JSON. Dots lead into objects and lists: "drag.0".
        column: Instead of a pattern, a table's column, by its name or its number from 1.
        file: The file to read, relative to the run's folder.
        reduce: How the column becomes one number: "last" (the default), "min", "max" or "mean".
            With `against` it is "rmse" (the default) or "mae".
        against: A table of measurements to compare the column with.
        on: The column on which the two tables' rows are matched or interpolated. Without it
            they are compared row by row.
        against_column: What `column` is called among the measurements.
        against_on: What `on` is called there.
        decimal: The decimal mark, "." or ",". A table's is recognised, unless it is in doubt.
        at_least: A constraint's lower limit. Without any limit it is feasible at 0 or below.
        at_most: Its upper limit.
        equals: Instead of those, the value that it must have.
        tolerance: How far from `equals` is near enough.
    """

    pattern: str | None = None
    _: KW_ONLY
    key: str | None = None
    column: str | int | None = None
    file: str | os.PathLike[str] | None = None
    reduce: str | None = None
    against: str | os.PathLike[str] | None = None
    on: str | int | None = None
    against_column: str | int | None = None
    against_on: str | int | None = None
    decimal: str | None = None
    at_least: float | None = None
    at_most: float | None = None
    equals: float | None = None
    tolerance: float | None = None

    def __post_init__(self) -> None:
        for name in ("file", "against"):
            if isinstance(getattr(self, name), os.PathLike):
                object.__setattr__(self, name, os.fspath(getattr(self, name)))
        for name in ("pattern", "key", "file", "against"):
            text = getattr(self, name)
            if text is not None and not (isinstance(text, str) and text):
                raise ValueError(f"{name} must be text, not {show(text)}.")
        self._check_source()
        self._check_table()
        for name, bound in self._limit._given().items() if self._has_limits else ():
            object.__setattr__(self, name, bound)

    @property
    def _file(self) -> str:
        return str(self.file or STDOUT)

    @property
    def _has_limits(self) -> bool:
        return any(getattr(self, name) is not None for name in LIMIT_KEYS)

    @property
    def _limit(self) -> Limit:
        given = {name: getattr(self, name) for name in LIMIT_KEYS}
        return Limit(**given) if self._has_limits else Limit(at_most=0)

    def _excess(self, measured: float) -> float:
        """By how much a measurement passes the limits: 0 or less if it is within them."""
        return max(self._limit._sides(measured))

    @property
    def _source(self) -> str:
        return str(self.file or "the output")

    @property
    def _has_source(self) -> bool:
        return (self.pattern or self.key or self.column or self.file) is not None

    def _check_source(self) -> None:
        given = [name for name in ("pattern", "key", "column") if getattr(self, name) is not None]
        if len(given) > 1:
            raise ValueError(f"Give a {given[0]} or a {given[1]}, not both.")
        if self.pattern is not None:
            check_pattern(self.pattern)
        if os.path.isabs(self._file) or os.pardir in Path(self._file).parts:
            raise ValueError(
                f"file {self._file!r} must lie in the run's folder, or runs would read each "
                "other's results."
            )
        if self.decimal is not None:
            one_of("decimal mark", self.decimal, ".,")

    def _check_table(self) -> None:
        for name in ("column", "on", "against_column", "against_on"):
            column = getattr(self, name)
            is_number = type(column) is int and column >= 1
            if not (column is None or is_number or (isinstance(column, str) and column.strip())):
                raise ValueError(
                    f"{name} must be a column's name, or its number from 1, not {show(column)}."
                )
        for name, needed in _NEEDS.items():
            if getattr(self, name) is not None and getattr(self, needed) is None:
                raise ValueError(f"{name} needs {needed} too.")
        if self.column is not None and self.column == self.on:
            raise ValueError("column and on must be different columns.")
        if self.reduce is not None:
            one_of("reduce", self.reduce, (*REDUCTIONS, *MISFITS))
            if self.against is None and self.reduce in MISFITS:
                raise ValueError(f"reduce {self.reduce!r} needs measurements in against.")
            if self.against is not None and self.reduce in REDUCTIONS:
                raise ValueError(f"With against, reduce is 'rmse' or 'mae', not {self.reduce!r}.")
