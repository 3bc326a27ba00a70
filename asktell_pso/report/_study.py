"""A study's results as arrays, read at one moment."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from asktell_pso._access import Access
from asktell_pso._checks import reject_unknown, show
from asktell_pso._optimizer import Optimizer
from asktell_pso.report._scales import Scale, value_scale
from asktell_pso.report._text import choice_name, number, plot_text
from asktell_pso.swarm import ranking

_HOVER_PARAMETERS = 8


class _Run(Protocol):
    optimizer: Optimizer


Reportable = Optimizer | _Run
"""An optimizer, or the result of `minimize`."""


class Study:
    """Rows are results in the order they were told."""

    def __init__(self, source: Reportable) -> None:
        optimizer = getattr(source, "optimizer", source)
        if not isinstance(optimizer, Optimizer):
            raise ValueError(
                f"Expected an Optimizer or the result of minimize, not {show(source)}. "
                "Optimizer.load(path) reads one from a study file."
            )
        access = Access(optimizer)
        with access.reading():
            records, scores = access.observations()
            self.best = optimizer.best
            self.pending = len(optimizer.pending)
            self.budget, self.stop_reason = optimizer.budget, optimizer.stop_reason
            self.swarm_size = len(optimizer.swarm.positions)
            counts = access.status
            self.told, self.told_failed = counts.completed + counts.failed, counts.failed
        self.variant, self.direction = optimizer.variant.name, optimizer.direction
        self.space = access.problem.space
        self.ids, self.values = records.ids, records.values
        self.codes = records.codes
        self.violations = np.where(records.completed, scores.real, 0.0)
        self.phases = records.column("phases")
        self.asked_at, self.finished_at = map(records.column, ("asked_at", "finished_at"))
        self._notes = records.column("notes")
        self.failed = np.isnan(self.values)
        self.feasible = ~self.failed & (self.violations == 0)
        self.losses = -self.values if self.direction == "maximize" else self.values

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def ranked(self) -> np.ndarray:
        """The completed rows, best first."""
        rows = np.flatnonzero(~self.failed)
        scores = ranking.make_scores(self.losses[rows], self.violations[rows])
        return rows[ranking.best_first(scores)]

    @cached_property
    def value_scale(self) -> Scale:
        return value_scale(self.values[~self.failed])

    def detail(self, name: str) -> list[Any]:
        """An optional attribute of every result, such as its worker."""
        return [note.get(name) if note else None for note in self._notes]

    def sample(self, limit: int) -> np.ndarray:
        """At most `limit` completed rows, in order: the best tenth, and the rest evenly spaced."""
        best, rest = self.ranked[: max(1, limit // 10)], self.ranked[max(1, limit // 10) :]
        return np.union1d(best, evenly(np.sort(rest), limit - len(best)))

    def thinning(self, shown: int) -> str:
        """The sentence that owns up to a `sample`, or nothing if it left no result out."""
        if shown >= len(self.ranked):
            return ""
        return (
            f"Showing {shown:,} of {len(self.ranked):,} completed results: "
            "the best, and an even sample of the rest."
        )

    def choose(self, names: Sequence[str] | None, limit: int) -> tuple[list[int], str]:
        """The columns of `names`, or else of the first parameters that vary, with a note."""
        if names is not None:
            names = [names] if isinstance(names, str) else list(names)
            reject_unknown(names, self.space.names, "parameter")
            if not names:
                raise ValueError("parameters must name at least one parameter.")
            return [self.space.names.index(name) for name in names], ""
        kinds = self.space.parameters.values()
        free = [column for column, kind in enumerate(kinds) if kind._levels != 1] or [0]
        note = f"Showing the first {limit} of {len(free):,} parameters."
        return free[:limit], note if len(free) > limit else ""

    def describe(self, row: int, columns: Sequence[int] | None = None) -> str:
        """A result as the text of a tooltip."""
        value = "failed" if self.failed[row] else f"value {number(self.values[row])}"
        lines = [f"<b>id {self.ids[row]}: {value}</b>"]
        if self.violations[row]:
            lines.append(f"infeasible by {number(self.violations[row])}")
        if columns is None:
            columns = range(min(_HOVER_PARAMETERS, len(self.space.names)))
        for column in columns:
            name, code = self.space.names[column], float(self.codes[row, column])
            if code == code:
                setting = choice_name(self.space.parameters[name]._value(code))
                lines.append(f"{plot_text(name, 40)} = {plot_text(setting, 40)}")
        return "<br>".join(lines)

    def why_empty(self) -> str:
        if self.told and not len(self):
            return "This optimizer keeps no history."
        return "Every evaluation failed." if len(self) and self.failed.all() else "No results yet."


def evenly(rows: np.ndarray, limit: int) -> np.ndarray:
    """At most `limit` of `rows`, one from each equal stretch."""
    if len(rows) <= limit:
        return rows
    edges = np.linspace(0, len(rows), limit + 1).astype(np.intp)
    # A fixed stride could keep landing on the same few particles.
    return rows[np.random.default_rng(0).integers(edges[:-1], edges[1:])]
