"""Changing a study halfway. Each change makes a new engine, so a refused one changes nothing."""

from __future__ import annotations

import copy
import dataclasses
import json
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from asktell_pso import variants
from asktell_pso._checks import flag, reject_unknown, show, whole_number
from asktell_pso._engine.definition import Definition, variant_difference
from asktell_pso._engine.engine import Engine
from asktell_pso._engine.feasibility import ANCHORS, Feasibility
from asktell_pso._engine.history import History
from asktell_pso._engine.records import ADDED, Records, object_column
from asktell_pso._models.numerics import fingerprints
from asktell_pso._problem.limits import Limits
from asktell_pso._problem.problem import Problem
from asktell_pso._problem.requirements import checked_texts
from asktell_pso._space import Space, description
from asktell_pso._space.carrying import Misfit, carry
from asktell_pso.variants._interface import OUTSIDE


@dataclass(frozen=True)
class Change:
    """What the user has stated of a study. The rest stays as it is."""

    problem: dict[str, Any]
    """Fields of `Problem`."""
    variant: variants.Variant | None = None
    assume: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def checked(cls, variant: Any = None, assume: Any = None, **fields: Any) -> Self:
        if assume is not None and not isinstance(assume, Mapping):
            raise ValueError(f"assume must be a dict of values by name, not {show(assume)}.")
        return cls(
            {name: _CHECKS[name](given) for name, given in fields.items() if given is not None},
            None if variant is None else variants.get(variant),
            dict(assume or {}),
        )

    def problem_from(self, old: Problem) -> Problem:
        """`old` itself, if this states nothing new about it."""
        stated = dict(self.problem)
        space = stated.get("space")
        if space and not description.difference(space, description.describe(old.space)):
            del stated["space"]
        new = {name: value for name, value in stated.items() if value != getattr(old, name)}
        return dataclasses.replace(old, **new) if new else old

    def alters(self, old: Definition) -> bool:
        other_variant = self.variant and variant_difference(self.variant, old.describe())
        return bool(other_variant) or self.problem_from(old.problem) is not old.problem


_CHECKS: dict[str, Any] = {
    "space": Space,
    "limits": Limits.checked,
    "require": checked_texts,
    "noisy": lambda given: flag("noisy", given),
    "max_step": lambda given: whole_number("max_step", given, at_least=1),
}


def changed(old: Engine, history: History, change: Change) -> tuple[Engine, History]:
    problem, variant = change.problem_from(old.problem), change.variant or old.definition.variant
    before = history._records()
    mover = _Mover(old, problem, change.assume, before)
    codes, misfits = mover.carry(before.codes, before.column("misfits"))
    records = before._replace(codes=codes, misfits=object_column(misfits))
    engine = _successor(old, variant, mover, records)
    _remark(problem, old.problem, before, records)
    return engine, History(problem, [records])


def redone(old: Engine, history: History, ids: np.ndarray) -> tuple[Engine, History]:
    records = history._records()
    row_of = dict(zip(records.ids.tolist(), range(len(records.ids)), strict=True))
    marks, outside = records.column("redone").copy(), records.outside
    for id in ids.tolist():
        if id not in row_of:
            was = "it has no result" if id < old.ledger.next_id else "it was never asked"
            raise ValueError(f"Id {id} cannot be redone: {was}.")
        if marks[row_of[id]] or outside[row_of[id]]:
            was = "has been asked again already" if marks[row_of[id]] else "lies outside the space"
            raise ValueError(f"Id {id} cannot be redone: it {was}.")
        marks[row_of[id]] = True
    again = records.take([row_of[id] for id in ids.tolist()])
    records = records._replace(redone=marks)
    mover = _Mover(old, old.problem, {}, records)
    engine = _successor(old, old.definition.variant, mover, records, refunded=again)
    engine.admission.feasibility.insist(again.codes, "redone")
    engine.ledger.queue = np.concatenate((again.codes, engine.ledger.queue))
    return engine, History(old.problem, [records])


class _Mover:
    """Takes points from the old space into the new problem."""

    def __init__(
        self, old: Engine, problem: Problem, assume: Mapping[str, Any], records: Records
    ) -> None:
        self._old, self.problem, self._assume = old.space, problem, assume
        self._feasibility = Feasibility(problem, old.definition.feasible, old.rng)
        former = {name for m in records.column("misfits") if m for name in (*m.foreign, *m.unused)}
        reject_unknown(
            assume, [*problem.space.names, *old.space.names, *former], "parameter in assume:"
        )

    def carry(self, codes: np.ndarray, misfits: Any) -> tuple[np.ndarray, list[Misfit | None]]:
        if self.problem.space is not self._old:
            codes, misfits = carry(codes, misfits, self._old, self.problem.space, self._assume)
        return codes, self.problem.placed(codes, misfits, self._feasibility.refuses(codes))

    def those_inside(self, codes: np.ndarray) -> np.ndarray:
        """Points that have not been asked yet are dropped if they no longer fit."""
        kept = [np.empty((0, len(self.problem.space.names)))]
        for row in codes:
            try:
                moved, (misfit,) = self.carry(row[None], [None])
            except ValueError:  # it lacks a new parameter
                continue
            if not (misfit and misfit.outside):
                kept.append(moved)
        inside, requirements = np.concatenate(kept), self.problem.requirements
        # A result may miss an equality by its rounding, but a point that is asked may not.
        return inside if requirements is None else inside[requirements.hold(inside)]


def _successor(
    old: Engine,
    variant: variants.Variant,
    mover: _Mover,
    records: Records,
    refunded: Records | None = None,
) -> Engine:
    """An engine that has the old one's points in flight, and a search that knows `records`."""
    flights = old.pending.flights()
    ids = [*flights.ids.tolist(), *old.ledger.cancelled_ids.tolist()]
    codes = np.concatenate((flights.codes, old.ledger.cancelled_codes))
    codes, misfits = mover.carry(codes, [old.misfits.get(id) for id in ids])
    flying, cancelled = np.split(codes, [len(flights.ids)])

    start = mover.those_inside(old.definition.start)
    start = start[~np.isin(fingerprints(start), fingerprints(np.vstack((records.codes, flying))))]
    definition = dataclasses.replace(
        old.definition, problem=mover.problem, variant=variant, start=start
    )
    context = old.context
    definition.check(context.budget)
    # The old generator goes on, or the new swarm would start where the first one did.
    rng = copy.deepcopy(old.rng)
    engine = Engine(definition, context.budget, context.workers, old.ledger.seed, rng)
    engine.rules, engine.clock_origin = old.rules, old.clock_origin
    engine.context.spent = context.spent
    engine.curves = copy.deepcopy(old.curves)
    engine.misfits = {id: misfit for id, misfit in zip(ids, misfits, strict=True) if misfit}
    engine.pending.reset(
        flights._replace(
            tags=np.full(len(flying), OUTSIDE), points=engine.cube.encode(flying), codes=flying
        )
    )
    ledger = engine.ledger = copy.copy(old.ledger)
    ledger.queue, ledger.cancelled_codes = mover.those_inside(ledger.queue), cancelled
    ledger.since_improvement = 0
    engine.account = copy.copy(old.account)
    if refunded is not None:
        ledger.count(refunded, sign=-1)
        is_limited = old.rules.max_cost is not None
        engine.account.charge(old.problem, refunded, is_limited=is_limited, sign=-1)
        engine.context.spent -= int(np.count_nonzero(refunded.column("phases") != ADDED))
    engine.admission.feasibility.refuses(records.those_counted().codes[-ANCHORS:])
    engine.rank(records)
    engine.teach(records)
    return engine


def _remark(problem: Problem, former: Problem, before: Records, after: Records) -> None:
    remarks = []
    if before.counted.any() and not after.counted.any():
        remarks.append(
            f"All {len(after.ids):,} earlier results lie outside the new space or its "
            "requirements, so the search starts anew. If a parameter is now fixed, give its "
            "value in assume."
        )
    if problem.limits != former.limits:
        results = History(problem, [after.take(after.counted & after.completed)])
        lacking = [problem.limits.keys() - result.measured.keys() for result in results]
        if count := sum(map(bool, lacking)):
            names = ", ".join(map(json.dumps, sorted(set().union(*lacking))))
            remarks.append(
                f"{count:,} earlier result{' has' if count == 1 else 's have'} no measurement of "
                f"{names}, so {'it does' if count == 1 else 'they do'} not count as feasible."
            )
    for remark in remarks:
        warnings.warn(remark, stacklevel=4)
