"""Works out why some completed trials lack a parameter."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from enum import Enum, auto
from typing import NamedTuple

from optuna.trial import FrozenTrial

from asktell_pso_optuna._axes import Axis, ChoiceAxis, When
from asktell_pso_optuna._ranges import internal_value
from asktell_pso_optuna._shares import Range

_MAX_PARENTS = 2
_MAX_PARENT_LEVELS = 1024
# With more levels than this, a number explains presence only by a threshold or an interval.
_FEW_LEVELS = 10


class Presence(Enum):
    ADDED = auto()
    REMOVED = auto()
    OPTIONAL = auto()


class _Clause(NamedTuple):
    parent: str
    allowed: list[float]
    explained: set[int]
    """The numbers of the trials whose lack of the parameter it accounts for."""


def explain(
    name: str,
    having: Sequence[FrozenTrial],
    lacking: Sequence[FrozenTrial],
    earlier: Mapping[str, Axis],
    opening: Sequence[FrozenTrial],
) -> When | Presence:
    """The condition on `earlier` parameters under which `name` is suggested, or another cause.

    A parent with no allowed code means that the parameter can no longer be reached. `opening`
    holds the study's first completed trials, which still cover the space when the latest do not.
    """
    if when := _condition(having, lacking, earlier):
        return when
    added, removed = lacking[-1].number < having[0].number, having[-1].number < lacking[0].number
    if not (added or removed) or _split_by_a_number(name, [*opening, *lacking, *having]):
        return Presence.OPTIONAL
    return Presence.ADDED if added else Presence.REMOVED


def _condition(
    having: Sequence[FrozenTrial], lacking: Sequence[FrozenTrial], earlier: Mapping[str, Axis]
) -> When | None:
    # Ties go to the parent with the fewest levels, which is the least likely to fit by chance.
    clauses = [
        _clause(parent, axis, having, lacking)
        for parent, axis in sorted(earlier.items(), key=lambda item: item[1].levels)
        if axis.levels <= _MAX_PARENT_LEVELS and all(parent in trial.params for trial in having)
    ]
    unexplained, when = {trial.number for trial in lacking}, {}
    for _ in range(_MAX_PARENTS if clauses else 0):
        best = max(clauses, key=lambda clause: len(clause.explained & unexplained))
        when[best.parent] = best.allowed
        unexplained -= best.explained
        if not unexplained:
            return when
    return None


def _clause(
    parent: str, axis: Axis, having: Sequence[FrozenTrial], lacking: Sequence[FrozenTrial]
) -> _Clause:
    """Allow every value of `parent` that the trials do not rule out."""

    def value_in(trial: FrozenTrial) -> float:
        code = axis.encode(trial.params[parent], trial.distributions[parent])
        return internal_value(trial, parent) if code is None else code

    seen = set(map(value_in, having))
    values = {trial.number: value_in(trial) for trial in lacking if parent in trial.params}
    ruled_out = set(values.values()) - seen
    below, above = -math.inf, math.inf
    if not isinstance(axis, ChoiceAxis):
        lowest, highest = min(seen), max(seen)
        below = max((value for value in ruled_out if value < lowest), default=below)
        above = min((value for value in ruled_out if value > highest), default=above)
        if axis.levels > _FEW_LEVELS:
            ruled_out = {value for value in ruled_out if not lowest < value < highest}
    allowed = [code for code in axis.codes() if below < code < above and code not in ruled_out]
    unexplained = {number for number, value in values.items() if value not in ruled_out}
    return _Clause(parent, allowed, {trial.number for trial in lacking} - unexplained)


def _split_by_a_number(name: str, trials: Sequence[FrozenTrial]) -> bool:
    """Whether a threshold on another parameter tells which trials have `name`."""
    having = [trial for trial in trials if name in trial.params]
    lacking = [trial for trial in trials if trial.params and name not in trial.params]
    for parent in having[-1].params.keys() - {name}:
        if all(isinstance(t.distributions.get(parent), Range) for t in having + lacking):
            one, other = ([internal_value(t, parent) for t in group] for group in (having, lacking))
            if max(one) < min(other) or max(other) < min(one):
                return True
    return False
