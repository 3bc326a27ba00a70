"""The names of a table's columns, and what each of them holds."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from asktell_pso._checks import show, suggestion
from asktell_pso._engine.result import optional_facts
from asktell_pso._exchange.text import fold
from asktell_pso._problem.problem import Problem

FIRST = ("id", "status", "value", "feasible")
RARE = ("outside", "redone", "curve")
"""Columns only where some result has them."""
LAST = ("reason", "phase", "worker", "attempts", "asked_at", "started_at", "finished_at")
METRIC_PREFIX, MEASURED_PREFIX = "metric_", "measured_"
FORMER_PREFIX = "former_"
"""For a parameter that has been removed from the space."""

_EXPORT_SIGNS = {"status", "feasible", "phase", "asked_at"}
_CONSTRAINT = re.compile(r"constraints?(_?[0-9]+|_.+)?")
_OTHER_VALUE_NAMES = ("objective", "loss", "cost", "error", "score", "fitness", "result", "y", "f")

# What Optuna, Dakota and scikit-learn call their columns.
_FOREIGN_CONSTRAINT = re.compile(r"system_attrs_constraints(:.+)?|nln_ineq_con_[0-9]+")
_FOREIGN_VALUE = re.compile(r"value_.+|obj_fn(_1)?|response_fn_1|mean_test_score")
_METRIC_PREFIXES = (METRIC_PREFIX, "user_attrs_")
_OBJECTIVE_PREFIXES = ("value_", "values_", "", "mean_test_", "mean_", *_METRIC_PREFIXES)
_FIRST_NUMBERS = {"value_": 1, "values_": 0, "obj_fn_": 1, "response_fn_": 1}


def parameter_labels(names: Sequence[str]) -> dict[str, str]:
    """Each parameter's column. One named like a column of ours gets the prefix `param_`."""
    return _labels(names, "param_", set())


def value_labels(problem: Problem) -> list[str]:
    """Each objective's column. One whose name is taken gets the prefix `value_`."""
    if not problem.objectives.several:
        return ["value"]
    taken = set(parameter_labels(problem.space.names).values())
    return list(_labels(problem.objectives.labels, "value_", taken).values())


def fact_labels(problem: Problem) -> dict[str, str]:
    """The columns of errors, costs and estimates. One that is taken gets the prefix `result_`."""
    taken = {*parameter_labels(problem.space.names).values(), *value_labels(problem)}
    return _labels(optional_facts(problem), "result_", taken)


def _labels(names: Sequence[str], prefix: str, others: set[str]) -> dict[str, str]:
    labels = {name: name for name in names}
    taken = others | set(names)
    for name in names:
        if _is_ours(name) or name in others:
            while labels[name] in taken:
                labels[name] = prefix + labels[name]
            taken.add(labels[name])
    return labels


def _is_ours(name: str) -> bool:
    folded = fold(name)
    return bool(
        folded in FIRST + RARE + LAST
        or folded.startswith((METRIC_PREFIX, MEASURED_PREFIX, FORMER_PREFIX))
        or _CONSTRAINT.fullmatch(folded)
    )


@dataclass(frozen=True)
class RowLayout:
    """Where things are in a row, as indices into `names`. None is a column that is absent."""

    names: Sequence[str]
    is_export: bool
    """A study has vouched for these rows, so one that no longer fits is kept and not refused."""
    parameters: list[int | None]
    former: dict[str, int]
    values: list[int | None]
    single: dict[str, int | None]
    """The columns status, reason and feasible, and those of `RARE` and `fact_labels`."""
    constraints: list[int]
    measured: dict[str, int]
    metrics: dict[str, int]
    ignored: list[str]


class Columns:
    """Recognises a study's columns in a header."""

    def __init__(
        self, problem: Problem, value_columns: Sequence[str], assume: Mapping[str, Any]
    ) -> None:
        """`assume` has the values of parameters that need no column."""
        self.problem, self.assume, self._value_columns = problem, assume, value_columns
        if value_columns and len(value_columns) != len(problem.objectives):
            raise ValueError(
                f"Give --value-column once for each objective: {show(problem.objectives.labels)}."
            )
        self.labels = parameter_labels(problem.space.names)
        self.value_labels = value_labels(problem)
        # scikit-learn and Optuna put these prefixes before their parameters.
        self._spellings = [
            (label, name, f"param_{name}", f"params_{name}", FORMER_PREFIX + name)
            for name, label in self.labels.items()
        ]
        self._known = {fold(s) for spellings in self._spellings for s in spellings}
        self._known.update(map(fold, value_columns or self.value_labels))

    def count_known(self, names: Sequence[str]) -> int:
        return len(self._known.intersection(map(fold, names)))

    def layout(self, names: Sequence[str]) -> RowLayout:
        header, is_export = _FreeColumns(names), _EXPORT_SIGNS.issubset(names)
        values = list(map(header.take, self._value_columns))
        if is_export and not values:
            values = [header.take(label, exact=True) for label in self.value_labels]
            values = values if any(index is not None for index in values) else []
        parameters = header.take_each(self._spellings)
        single = {name: header.take(name) for name in ("status", "reason", "feasible")}
        single |= {name: header.take(name) if is_export else None for name in RARE}
        for name, label in fact_labels(self.problem).items():
            single[name] = header.take(label, exact=True) if is_export else None
        if single["status"] is None and any(name.startswith("params_") for name in names):
            single["status"] = header.take("state")  # Optuna's
        values = values or self._take_values(header)
        measured, metrics = self._take_measured(header, values, is_export)
        constraints = header.take_constraints(list(self.problem.limits))
        metrics |= header.take_prefixed(*_METRIC_PREFIXES)
        former = header.take_prefixed(FORMER_PREFIX) if is_export else {}
        if values == [None] and not self._value_columns:
            values = [self._take_likely_value(header)]
        return RowLayout(
            names,
            is_export,
            parameters,
            former,
            values,
            single,
            constraints,
            measured,
            metrics,
            header.unknown(),
        )

    def no_value(self, layout: RowLayout) -> str:
        """The message for a layout that lacks a value."""
        wanted = (self._value_columns or self.value_labels)[layout.values.index(None)]
        hint = f" {suggestion(wanted, layout.ignored)}" if layout.ignored else ""
        return f"there is no column {wanted!r}. Name the objective's with --value-column.{hint}"

    def _take_values(self, header: _FreeColumns) -> list[int | None]:
        """By the objectives' names, or else all by their numbers."""
        objectives = self.problem.objectives
        values = header.take_each(
            [
                (label, *(prefix + name for prefix in _OBJECTIVE_PREFIXES if objectives.names))
                for label, name in zip(self.value_labels, objectives.labels, strict=True)
            ]
        )
        for prefix, first in _FIRST_NUMBERS.items() if objectives.several else ():
            if all(index is None for index in values):
                values = [header.take(f"{prefix}{first + n}") for n in range(len(objectives))]
        return values

    def _take_likely_value(self, header: _FreeColumns) -> int | None:
        others = header.unknown()
        likely = [name for name in others if _FOREIGN_VALUE.fullmatch(fold(name))]
        if len(others) == 1 and fold(others[0]) in _OTHER_VALUE_NAMES:
            likely = others
        if likely == ["mean_test_score"] and self.problem.objectives.directions == ("minimize",):
            raise ValueError(
                "scikit-learn's scores are better when higher, but the study minimizes. Change its "
                "direction, or give --value-column mean_test_score."
            )
        return header.take(likely[0]) if len(likely) == 1 else None

    def _take_measured(
        self, header: _FreeColumns, values: list[int | None], is_export: bool
    ) -> tuple[dict[str, int], dict[str, int]]:
        """The measurements' columns, and those of them that are kept as metrics too."""
        measured = header.take_prefixed(MEASURED_PREFIX) if is_export else {}
        metrics = {}
        for name in self.problem.limits:
            for prefix in (MEASURED_PREFIX, *_METRIC_PREFIXES, "", "constraint_"):
                if name not in measured and (index := header.take(prefix + name)) is not None:
                    measured[name] = metrics[name] = index
        for name, index in zip(self.problem.objectives.names or (), values, strict=False):
            if name in self.problem.limits and index is not None:
                measured.setdefault(name, index)
        return measured, metrics


class _FreeColumns:
    """A header whose columns are handed out once each."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._free: dict[str, list[int]] = defaultdict(list)
        for index, name in enumerate(names):
            self._free[fold(name)].append(index)

    def take(self, name: str, *, exact: bool = False) -> int | None:
        alike = self._free.get(fold(name), [])
        found = [index for index in alike if self._names[index] == name]
        if not found and not exact:
            found = alike
        if len(found) > 1:
            raise ValueError(
                f"columns {found[0] + 1} and {found[1] + 1} could both be {show(name)}. "
                "Rename or remove one."
            )
        return alike.pop(alike.index(found[0])) if found else None

    def take_each(self, spellings: Sequence[Sequence[str]]) -> list[int | None]:
        """A column for each list of spellings, of which the first is preferred."""
        found: list[int | None] = [None] * len(spellings)
        # Every exact name is matched before any loose one, so that "t" and "T" can both be used.
        for rank in zip(*spellings, strict=True):
            for exact in (True, False):
                for place, spelling in enumerate(rank):
                    if found[place] is None:
                        found[place] = self.take(spelling, exact=exact)
        return found

    def take_constraints(self, limits: list[str]) -> list[int]:
        kinds = (_CONSTRAINT, _FOREIGN_CONSTRAINT)
        names = [name for name in self._left() if any(k.fullmatch(fold(name)) for k in kinds)]
        if all(name.partition(":")[2] in limits for name in names):  # Optuna's, by name
            names.sort(key=lambda name: limits.index(name.partition(":")[2]))
        elif all(name[-1].isdecimal() for name in names):
            names.sort(key=lambda name: int(re.findall(r"\d{1,9}", name)[-1]))
        return [index for index in map(self.take, names) if index is not None]

    def take_prefixed(self, *prefixes: str) -> dict[str, int]:
        taken = {
            name[len(prefix) :]: self.take(name)
            for prefix in prefixes
            for name in self._left()
            if name.lower().startswith(prefix)
        }
        return {name: index for name, index in taken.items() if index is not None}

    def unknown(self) -> list[str]:
        """What is left, but for those of our own columns that are not imported."""
        return [name for name in self._left() if fold(name) not in FIRST + LAST]

    def _left(self) -> list[str]:
        indices = sorted(index for alike in self._free.values() for index in alike)
        return [self._names[index] for index in indices if self._names[index]]
