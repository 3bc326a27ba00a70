"""The points in flight."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from asktell_pso._engine.records import as_column


class Flights(NamedTuple):
    """Points in flight, as columns. The last three may be one scalar that holds for every row."""

    ids: np.ndarray
    tags: np.ndarray
    points: np.ndarray
    codes: np.ndarray
    phases: Any
    asked_at: Any
    owners: Any

    def take(self, rows: np.ndarray) -> Flights:
        return Flights(*[c.take(rows, axis=0) if isinstance(c, np.ndarray) else c for c in self])

    def expanded(self) -> Flights:
        """The same with an array in every column."""
        return Flights(*[as_column(content, len(self.ids)) for content in self])

    def joined(self, *others: Flights) -> Flights:
        parts = [flights.expanded() for flights in (self, *others)]
        return Flights(*map(np.concatenate, zip(*parts, strict=True)))


class Pending:
    """A table in order of id. A batch that goes in and comes out whole is never copied.

    Newer batches join the table only when one of them is looked for, so that an ask does not copy
    all that is in flight.
    """

    def __init__(self, dimension: int, parameters: int) -> None:
        none = np.empty(0, dtype=np.int64)
        self._empty = Flights(
            none, none, np.empty((0, dimension)), np.empty((0, parameters)), "", 0.0, None
        )
        self.reset(self._empty)

    def __len__(self) -> int:
        return self._count

    def reset(self, flights: Flights) -> None:
        self._table = flights
        self._count = len(flights.ids)
        self._landed: np.ndarray | None = None
        self._newer: list[Flights] = []

    def flights(self) -> Flights:
        if self._landed is not None or self._newer:
            table = self._table
            if self._landed is not None:
                table = table.take((~self._landed).nonzero()[0])
            self.reset(table.joined(*self._newer) if self._newer else table)
        return self._table

    def points(self) -> np.ndarray:
        return self.flights().points

    def add(self, flights: Flights) -> None:
        if not self._count:
            self.reset(flights)
        elif len(flights.ids):
            self._newer.append(flights)
            self._count += len(flights.ids)

    def whole(self, ids: np.ndarray) -> Flights | None:
        """Everything in flight, if `ids` is just that."""
        table = self._table
        same = ids is table.ids or (len(ids) == 1 == len(table.ids) and ids[0] == table.ids[0])
        return table if same and self._landed is None and not self._newer else None

    def pop(self, id: int) -> Flights | None:
        """Take out one point of the table, at a fraction of the cost of `find` and `remove`."""
        table, landed = self._table, self._landed
        row = table.ids.searchsorted(id)
        if (
            row == len(table.ids)
            or table.ids.item(row) != id
            or (landed is not None and landed[row])
        ):
            return None
        self.remove(rows := slice(row, row + 1), 1)
        return Flights(*[c[rows] if type(c) is np.ndarray else c for c in table])

    def clear(self) -> None:
        self.reset(self._empty)

    def find(self, ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows of `ids`, and which of them are in flight at all."""
        if not self._count:
            return np.zeros(len(ids), dtype=np.int64), np.zeros(len(ids), dtype=bool)
        if self._newer and np.count_nonzero(ids > self._table.ids[-1]):
            self.flights()
        rows = np.minimum(self._table.ids.searchsorted(ids), len(self._table.ids) - 1)
        found = self._table.ids[rows] == ids
        return rows, found if self._landed is None else found & ~self._landed[rows]

    def peek(self, rows: np.ndarray) -> Flights:
        return self._table.take(rows)

    def remove(self, rows: np.ndarray | slice, count: int) -> None:
        """Rows are only marked, so telling a large batch one by one stays linear."""
        self._count -= count
        if not self._count:
            return self.clear()
        if self._landed is None:
            self._landed = np.zeros(len(self._table.ids), dtype=bool)
        self._landed[rows] = True

    def reassign(self, rows: np.ndarray, owner: str | None) -> None:
        owners = self._table.expanded().owners.copy()
        owners[rows] = owner
        self._table = self._table._replace(owners=owners)
