"""Where the numbers are in what a program wrote, and what each of them is to the study."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from pathlib import Path
from typing import Any

from asktell_pso._checks import one_of, show
from asktell_pso._engine.outcomes import Outcome
from asktell_pso._problem.limits import Limit
from asktell_pso._problem.objectives import Objectives
from asktell_pso._simulator.patterns import check_pattern
from asktell_pso._simulator.process import STDOUT
from asktell_pso._simulator.series import MISFITS, REDUCTIONS

LIMIT_KEYS = tuple(field.name for field in fields(Limit))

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

    @property
    def _source(self) -> str:
        return str(self.file or "the output")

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


class Outputs:
    """All the numbers that are read from one run."""

    def __init__(self, objective: Any, objectives: Any, constraints: Any, metrics: Any) -> None:
        if objective is not None and objectives is not None:
            raise ValueError("Give either objective, or objectives by name.")
        self.objective = Output() if objective is None else objective
        """It is read unless there are `objectives`."""
        self.objectives = _named("objectives", objectives)
        self.constraints = _named("constraints", constraints)
        self.metrics = _named("metrics", metrics)
        if not isinstance(self.objective, Output):
            hint = " Name several in objectives." if isinstance(objective, Mapping | list) else ""
            raise ValueError(f"objective must be an Output, not {show(objective)}.{hint}")
        unlimited = (self.objective, *self.objectives.values(), *self.metrics.values())
        if any(output._has_limits for output in unlimited):
            raise ValueError("Only a constraint takes at_least and at_most, or equals.")
        for name in self.constraints.keys() & self.metrics.keys():
            raise ValueError(
                f"{name!r} is both a constraint and a metric. A constraint is kept as a metric too."
            )

    @property
    def described(self) -> dict[str, Output]:
        """Each under the words that messages have for it."""
        named = {f"the objective {name!r}": output for name, output in self.objectives.items()}
        return {
            **(named or {"the objective": self.objective}),
            **{f"the constraint {name!r}": output for name, output in self.constraints.items()},
            **{f"the metric {name!r}": output for name, output in self.metrics.items()},
        }

    @property
    def limits(self) -> dict[str, Limit]:
        return {name: output._limit for name, output in self.constraints.items()}

    def check_objectives(self, study: Objectives) -> None:
        if self.objectives and set(self.objectives) != set(study.names or ()):
            raise ValueError(
                "direction must be a dict with the names of the simulator's objectives, such as "
                f"{dict.fromkeys(self.objectives, 'minimize')}. Pass it to optimize."
            )
        if study.several and not self.objectives:
            raise ValueError(
                "A study with several objectives needs an output for each in objectives."
            )

    def check_sources(self) -> None:
        """In TOML an entry may only name what is told by hand, and would read the last line."""
        several = self.objectives if len(self.objectives) > 1 else {}
        for name, output in (*self.constraints.items(), *self.metrics.items(), *several.items()):
            if not (output.pattern or output.key or output.column or output.file):
                raise ValueError(
                    f"{name!r} needs a pattern, a key, a column or a file to be read from."
                )

    def outcome(self, numbers: Sequence[float]) -> Outcome:
        """There is a number for each of `described`.

        A study takes the measurements from the metrics. The excesses are for direct callers.
        """
        value = dict(zip(self.objectives, numbers, strict=False)) or numbers[0]
        rest = numbers[len(self.objectives) or 1 :]
        measured = dict(zip(self.constraints | self.metrics, rest, strict=True))
        excesses = [max(limit._sides(measured[name])) for name, limit in self.limits.items()]
        return Outcome(value, excesses or None, measured or None)


def _named(kind: str, outputs: Any) -> dict[str, Output]:
    if outputs is None:
        return {}
    if not isinstance(outputs, Mapping) or not all(
        isinstance(name, str) and isinstance(output, Output) for name, output in outputs.items()
    ):
        raise ValueError(f"{kind} must be a dict of names and Outputs, not {show(outputs)}.")
    return dict(outputs)
