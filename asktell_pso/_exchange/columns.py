"""The names of a table's columns, and what each of them holds."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from asktell_pso._checks import show, suggestion

FIRST = ("id", "status", "value", "feasible")
LAST = ("reason", "phase", "worker", "attempts", "asked_at", "started_at", "finished_at")
METRIC_PREFIX = "metric_"

Limits = Mapping[str, Callable[[float], float]]
"""A study's named constraints. Each turns a measurement into a number that is feasible at 0."""

_CONSTRAINT = re.compile(r"constraints?(_?[0-9]+|_.+)?")
# What Optuna, Dakota and scikit-learn call their columns.
_FOREIGN_CONSTRAINT = re.compile(r"system_attrs_constraints(:.+)?|nln_ineq_con_[0-9]+")
_FOREIGN_VALUE = re.compile(r"value_.+|obj_fn(_1)?|response_fn_1|mean_test_score")
_METRIC_PREFIXES = (METRIC_PREFIX, "user_attrs_")
_OTHER_VALUE_NAMES = ("objective", "loss", "cost", "error", "score", "fitness", "result", "y", "f")


def fold(name: str) -> str:
    """A name without the differences of letter case and spacing that people ignore."""
    plain = unicodedata.normalize("NFKC", name).casefold().replace("\ufeff", "")
    return re.sub(r"(?<=\w)[\s-]+(?=\w)", "_", plain.replace("\u200b", "").strip())


def parameter_labels(names: Sequence[str]) -> dict[str, str]:
    """Each parameter's column. One named like a column of ours gets the prefix `param_`."""
    labels = {name: name for name in names}
    taken = set(names)
    for name in filter(_is_ours, names):
        while labels[name] in taken:
            labels[name] = f"param_{labels[name]}"
        taken.add(labels[name])
    return labels


def _is_ours(name: str) -> bool:
    folded = fold(name)
    return bool(
        folded in FIRST + LAST or folded.startswith(METRIC_PREFIX) or _CONSTRAINT.fullmatch(folded)
    )


@dataclass(frozen=True)
class Layout:
    """Where things are in a row, as indices into `names`. None is a column that is absent."""

    names: Sequence[str]
    parameters: list[int | None]
    value: int | None
    status: int | None
    reason: int | None
    feasible: int | None
    constraints: list[int]
    measured: dict[str, int]
    """The columns of the named constraints."""
    metrics: dict[str, int]
    ignored: list[str]


class Columns:
    """Recognises a study's columns in a header."""

    def __init__(self, parameters: Sequence[str], value_column: str | None, limits: Limits) -> None:
        self.limits = limits
        self.labels = parameter_labels(parameters)
        self._value_column = value_column
        # scikit-learn and Optuna put these prefixes before their parameters.
        self._spellings = [
            (label, name, f"param_{name}", f"params_{name}") for name, label in self.labels.items()
        ]
        self._known = {fold(s) for spellings in self._spellings for s in spellings}
        self._known.add(fold(value_column or "value"))

    def count_known(self, names: Sequence[str]) -> int:
        return len(self._known.intersection(map(fold, names)))

    def layout(self, names: Sequence[str]) -> Layout:
        header = _Header(names)
        value = None if self._value_column is None else header.take(self._value_column)
        parameters: list[int | None] = [None] * len(self._spellings)
        # Every exact name is matched before any loose one, so that "t" and "T" can both be used.
        for spellings in zip(*self._spellings, strict=True):
            for exact in (True, False):
                for place, spelling in enumerate(spellings):
                    if parameters[place] is None:
                        parameters[place] = header.take(spelling, exact=exact)
        if self._value_column is None:
            value = header.take("value")
        status, reason, feasible = map(header.take, ("status", "reason", "feasible"))
        if status is None and any(name.startswith("params_") for name in names):
            status = header.take("state")  # Optuna's
        measured: dict[str, int] = {}
        for prefix in (*_METRIC_PREFIXES, "", "constraint_"):
            for name in self.limits:
                if name not in measured and (index := header.take(prefix + name)) is not None:
                    measured[name] = index
        constraints = header.take_constraints()
        metrics = header.take_metrics()
        others = [name for name in header.left() if fold(name) not in FIRST + LAST]
        if value is None and self._value_column is None:
            likely = [name for name in others if fold(name) in _OTHER_VALUE_NAMES]
            foreign = [name for name in others if _FOREIGN_VALUE.fullmatch(fold(name))]
            if len(likely) == len(others) == 1 or len(foreign) == 1:
                value = header.take(others.pop(others.index((foreign or likely)[0])))
        return Layout(
            names,
            parameters,
            value,
            status,
            reason,
            feasible,
            constraints,
            measured,
            metrics,
            others,
        )

    def no_value(self, layout: Layout) -> str:
        """The message for a layout without a value."""
        wanted = self._value_column or "value"
        hint = f" {suggestion(wanted, layout.ignored)}" if layout.ignored else ""
        return f"there is no column {wanted!r}. Name the objective's with --value-column.{hint}"


class _Header:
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

    def take_constraints(self) -> list[int]:
        kinds = (_CONSTRAINT, _FOREIGN_CONSTRAINT)
        names = [name for name in self.left() if any(k.fullmatch(fold(name)) for k in kinds)]
        if all(name[-1].isdecimal() for name in names):
            names.sort(key=lambda name: int(re.findall(r"\d{1,9}", name)[-1]))
        return [index for index in map(self.take, names) if index is not None]

    def take_metrics(self) -> dict[str, int]:
        taken = {
            name[len(prefix) :]: self.take(name)
            for prefix in _METRIC_PREFIXES
            for name in self.left()
            if name.lower().startswith(prefix)
        }
        return {name: index for name, index in taken.items() if index is not None}

    def left(self) -> list[str]:
        indices = sorted(index for alike in self._free.values() for index in alike)
        return [self._names[index] for index in indices if self._names[index]]
