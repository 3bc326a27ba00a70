"""A study's results as arrays, read at one moment."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from asktell_pso._access import Access
from asktell_pso._checks import reject_unknown, show
from asktell_pso._engine.result import Result
from asktell_pso._models.pareto import nondominated
from asktell_pso._optimizer import Optimizer
from asktell_pso._space import Categorical, Parameter
from asktell_pso.report._beliefs import Belief, replay
from asktell_pso.report._quantities import Objective, constraints_in
from asktell_pso.report._scales import value_scale
from asktell_pso.report._text import cut_note

_GOLDEN = 0.6180339887498949


class _Run(Protocol):
    optimizer: Optimizer


Reportable = Optimizer | _Run
"""An optimizer, or the result of `minimize`."""


class Study:
    """Rows are results in the order they were told.

    A row's status is its result's, unless that is "outside" the space or was "redone". The others
    are `current`. `leaders` are the rows of the front, or the row of the best result.
    """

    def __init__(self, source: Reportable) -> None:
        optimizer = getattr(source, "optimizer", source)
        if not isinstance(optimizer, Optimizer):
            raise ValueError(
                f"Expected an Optimizer or the result of minimize, not {show(source)}. "
                "Optimizer.load(path) reads one from a study file. Optuna, Nevergrad, scikit-learn "
                "and SciPy keep their results themselves. Use their own plots and tables."
            )
        access = Access(optimizer)
        with access.reading():
            records, scores = access.observations()
            problem, status = access.problem, access.status
            self.has_front = problem.objectives.several
            self.best = None if self.has_front else optimizer.best
            self.answers = list(access.leaders) if problem.noisy else []
            """A noisy study's best result or front, with what is believed of each."""
            self.cost, self.max_cost = access.cost, access.rules.max_cost
            self.swarm_size, self.variant = len(optimizer.swarm.positions), optimizer.variant.name
            pending = len(optimizer.pending)
        self.counts = {name: getattr(status, name) for name in ("completed", "stopped", "failed")}
        self.counts["pending"] = pending
        self.budget, self.stop_reason = status.budget, status.stop_reason
        self._problem, self._records, self.space = problem, records, problem.space
        self.ids, self.codes, self.phases = records.ids, records.codes, records.column("phases")
        self.asked_at, self.finished_at = map(records.column, ("asked_at", "finished_at"))
        self.current = records.counted
        self.completed = records.completed & self.current
        self.statuses = np.select(
            [records.column("redone"), records.outside, records.completed, records.failed],
            ["redone", "outside", "completed", "failed"],
            "stopped",
        )
        self._scores, self.violations = scores, scores.real
        self.feasible = self.completed & (self.violations == 0)
        self.constraints = constraints_in(problem.limits, records)
        self.has_curves = records.curves is not None

        values = records.values.reshape(len(self), len(problem.objectives))
        self._losses = values * problem.objectives.signs
        if self.has_front and problem.noisy:
            self.leaders = np.flatnonzero(np.isin(self.ids, [each.id for each in self.answers]))
        elif self.has_front:
            rows = np.flatnonzero(self.feasible)
            self.leaders = rows[nondominated(self._losses[rows])]
        else:
            self.leaders = np.flatnonzero(self.ids == (-1 if self.best is None else self.best.id))
        self.objectives = [
            Objective(name, way, column, value_scale(column[self.completed], column[self.leaders]))
            for name, way, column in zip(
                problem.objectives.labels, problem.objectives.directions, values.T, strict=True
            )
        ]

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def best_rows(self) -> np.ndarray:
        """The row of the best result, if there is one."""
        return self.leaders[: 0 if self.has_front else 1]

    @cached_property
    def ranked(self) -> np.ndarray:
        """The completed rows: the leaders, then by violation, then by rank over the objectives."""
        rows = np.flatnonzero(self.completed)
        places = self._losses[rows].argsort(axis=0, kind="stable").argsort(axis=0).sum(axis=1)
        return rows[np.lexsort((places, self.violations[rows], ~np.isin(rows, self.leaders)))]

    @cached_property
    def ranks(self) -> np.ndarray:
        """Each completed row's place in `ranked`."""
        ranks = np.zeros(len(self), dtype=np.intp)
        ranks[self.ranked] = np.arange(len(self.ranked))
        return ranks

    @cached_property
    def beliefs(self) -> list[Belief]:
        """How the estimate of the best value developed. Only a noisy study has one."""
        if self.best is None or self.best.estimate is None or not len(self):
            return []
        return replay(self._problem, self._records, self._scores, self.best)

    def ranked_by(self, objective: Objective) -> np.ndarray:
        """The completed rows, with the best for one objective first."""
        rows = self.ranked
        if not self.has_front:
            return rows
        return rows[np.lexsort((objective.losses[rows], self.violations[rows]))]

    def improvements(self, objective: Objective) -> np.ndarray:
        """The rows that had the best feasible value so far."""
        running = np.minimum.accumulate(np.where(self.feasible, objective.losses, np.inf))
        return np.flatnonzero(running < np.concatenate(([np.inf], running[:-1])))

    def rows_with(self, status: str) -> np.ndarray:
        return np.flatnonzero(self.statuses == status)

    def result(self, row: int) -> Result:
        return Result(self._problem, self._records.row(row))

    def detail(self, name: str) -> list[Any]:
        """An optional attribute of every result, such as its worker."""
        return [note.get(name) if note else None for note in self._records.column("notes")]

    def column_of(self, objective: Objective) -> int:
        """Its position among a result's values."""
        return [each is objective for each in self.objectives].index(True)

    def curve(self, row: int, objective: Objective) -> np.ndarray:
        """A row for each step at which the objective has a finite value."""
        column, steps = self.column_of(objective), self._records.row(row).curves or ()
        pairs = np.reshape([(step[0], np.ravel(step[1])[column]) for step in steps], (-1, 2))
        return pairs[np.isfinite(pairs[:, 1])]

    def objective(self, which: str | int | None) -> Objective:
        """By name or position; the first for None."""
        names = [objective.name for objective in self.objectives]
        if isinstance(which, int) and 0 <= which < len(names):
            return self.objectives[which]
        reject_unknown([] if which is None else [which], names, "objective")
        return self.objectives[0 if which is None else names.index(str(which))]

    def parameter(self, column: int) -> tuple[str, Parameter]:
        name = self.space.names[column]
        return name, self.space.parameters[name]

    @cached_property
    def free_columns(self) -> list[int]:
        """Those of the parameters that are not fixed."""
        kinds = self.space.parameters.values()
        return [column for column, kind in enumerate(kinds) if kind._levels != 1] or [0]

    def choose(self, names: Sequence[str] | None, limit: int) -> tuple[list[int], str]:
        """The columns of `names`, or else of the first parameters that vary, with a note."""
        if names is not None:
            names = [names] if isinstance(names, str) else list(names)
            reject_unknown(names, self.space.names, "parameter")
            if not names:
                raise ValueError("parameters must name at least one parameter.")
            return [self.space.names.index(name) for name in names], ""
        return self.free_columns[:limit], cut_note(limit, len(self.free_columns), "parameters")

    def spread_codes(self, rows: np.ndarray, column: int) -> np.ndarray:
        """A parameter's codes. Those of a choice are spread out, or they would hide each other."""
        codes = self.codes[rows, column]
        if not isinstance(self.parameter(column)[1], Categorical):
            return codes
        offsets = (rows * _GOLDEN * (column + 1) % 1 - 0.5) * 0.4
        return codes + np.where(np.isin(rows, self.best_rows), 0, offsets)

    def sample(self, limit: int) -> np.ndarray:
        """At most `limit` completed rows, in order: the best tenth, and an even sample of the rest.

        A front takes up to two thirds, with its ends. A smaller sample is part of a larger one.
        """
        if not self.has_front or len(self.ranked) <= limit:
            first = self.ranked[: max(1, limit // 10)]
        else:
            ends = self._losses[self.leaders].argmin(axis=0) if len(self.leaders) else []
            first = np.union1d(self.leaders[ends], evenly(self.leaders, limit * 2 // 3))
        rest = np.setdiff1d(self.ranked, first, assume_unique=True)
        return np.union1d(first, evenly(rest, max(0, limit - len(first))))

    def thinning(self, shown: int) -> str:
        """The sentence that owns up to a `sample`, or nothing if it left no result out."""
        if shown >= len(self.ranked):
            return ""
        return (
            f"Showing {shown:,} of {len(self.ranked):,} completed results: "
            "the best, and an even sample of the rest."
        )

    def unfinished(self, limit: int) -> tuple[dict[str, np.ndarray], str]:
        """At most `limit` rows that stopped, and as many that failed, with a note."""
        samples, notes = {}, []
        for status in ("stopped", "failed"):
            if len(rows := self.rows_with(status)):
                samples[status] = evenly(rows, limit)
            if len(rows) > limit:
                notes.append(f"Marking {limit:,} of {len(rows):,} that {status}.")
        return samples, " ".join(notes)

    def why_empty(self) -> str:
        if not len(self):
            told = sum(self.counts.values()) - self.counts["pending"]
            return "This optimizer keeps no history." if told else "No results yet."
        failed = (self.statuses == "failed").all()
        return "Every evaluation failed." if failed else "No result that counts has a value yet."


def evenly(rows: np.ndarray, limit: int) -> np.ndarray:
    """At most `limit` of `rows`, spread over the run. A lower limit gives a part of the same."""
    if len(rows) <= limit:
        return rows
    # Multiples of the golden ratio are even at any length, and keep in step with no swarm's size.
    return np.sort(rows[np.argpartition(rows * _GOLDEN % 1, limit)[:limit]])
