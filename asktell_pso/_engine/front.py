"""The front of a study with several objectives."""

from __future__ import annotations

from typing import Any

import numpy as np

from asktell_pso._engine import records as stored
from asktell_pso._engine.ranking import judge
from asktell_pso._engine.records import Records
from asktell_pso._models.pareto import dominated, nondominated
from asktell_pso._problem.problem import Problem
from asktell_pso.variants._interface import Observations

_MAX_PAGES = 256


class Front:
    """The feasible results that no other dominates, in the order they were told.

    A new result costs a pass over the members' losses. Their other columns are gathered only when
    they are read.
    """

    def __init__(self, signs: np.ndarray) -> None:
        self._signs = signs
        self._columns = np.empty((len(signs), 0))
        """The members' losses, with a row for each objective."""
        self._pages: tuple[Records, ...] = ()
        self._rows = np.arange(0)
        """The members among the rows of the pages, which also hold former members."""
        self._derived = 0
        """The rows of the history that `derive` has been through."""

    def __len__(self) -> int:
        return len(self._rows)

    @property
    def records(self) -> Records | None:
        if len(self._pages) > 1:
            self._pages = (Records.joined(self._pages).take(self._rows),)
            self._rows = np.arange(len(self))
        return self._pages[0] if self._pages else None

    evidence = records

    def offer(self, records: Records, scores: np.ndarray, observed: Observations | None) -> bool:
        """Returns whether the front has moved. A result that only ties joins it, but is no move."""
        assert observed is not None
        old, rows = self._columns.T, np.flatnonzero(scores.real == 0)
        rows = rows[~dominated(observed.losses[rows], by=old)]
        if not len(rows):
            return False
        rows = rows[nondominated(observed.losses[rows])]
        new = observed.losses[rows]
        has_moved = any(not (self._columns == each[:, None]).all(axis=0).any() for each in new)
        if (beaten := dominated(old, by=new)).any():
            self._columns, self._rows = self._columns.compress(~beaten, axis=1), self._rows[~beaten]
        first = sum(len(page.ids) for page in self._pages)
        self._columns = np.concatenate((self._columns, new.T), axis=1)
        self._rows = np.append(self._rows, first + np.arange(len(rows)))
        self._pages += (records.take(rows),)
        if len(self._pages) > _MAX_PAGES:
            self._hold(self.records)
        return has_moved

    def derive(self, problem: Problem, history: Records | None) -> None:
        """Catch up with the whole history. Without it, start afresh when it is next given."""
        if history is None:
            self._derived = 0
            return
        if not self._derived:
            self._hold(None)
        new, self._derived = history.take(slice(self._derived, None)), len(history.ids)
        members = np.arange(0) if self.records is None else self.records.ids
        new = new.take(new.counted & ~np.isin(new.ids, members))
        if len(new.ids):
            self.offer(new, *judge(problem, new))

    def dump(self, *, with_times: bool) -> dict[str, Any]:
        records = self.records
        return {"records": records and stored.dump(records, with_times=with_times)}

    def restore(self, data: dict[str, Any]) -> None:
        self._hold(data["records"] and stored.parse(data["records"]))
        self._derived = 0

    def _hold(self, records: Records | None) -> None:
        values = np.empty((0, len(self._signs))) if records is None else records.values
        self._columns = np.ascontiguousarray((values * self._signs).T)
        self._pages, self._rows = () if records is None else (records,), np.arange(len(values))
