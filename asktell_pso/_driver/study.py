"""A driver's side of an optimizer."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from asktell_pso._access import Access
from asktell_pso._driver import owners
from asktell_pso._driver.attempts import Report
from asktell_pso._driver.owners import Standing
from asktell_pso._engine.outcomes import Readings
from asktell_pso._engine.result import Result
from asktell_pso._optimizer import Optimizer


class Points(NamedTuple):
    ids: np.ndarray
    codes: np.ndarray

    def take(self, rows: Any) -> Points:
        return Points(self.ids[rows], self.codes[rows])


class Study:
    """Claims points in one driver's name, and tells their results. Each call is one transaction."""

    def __init__(self, optimizer: Optimizer) -> None:
        self.optimizer = optimizer
        self._access = access = Access(optimizer)
        self.is_shared, self.space = access.is_shared, access.problem.space
        with access.reading():
            self.status = access.status
        self._owner = owners.register()
        self.others_running = False
        """Whether a live driver held points at the latest `claim`."""

    @property
    def best(self) -> Result | None:
        """As of the latest call, without opening the file."""
        return next(iter(self._access.leaders), None)

    @property
    def lone_workers_count(self) -> int | None:
        """What a single worker claims: a whole batch, as in a paper's lock-step, or one point."""
        return 1 if self._access.prefers_single_asks else None

    def claim(self, count: int | None) -> Points:
        """Up to `count` points within the budget, or the natural batch. Orphans come first."""
        access = self._access
        with access.writing():
            self.status = access.status
            if self.status.stop_reason is not None:
                return Points(np.empty(0, dtype=np.int64), np.empty(0))
            self.others_running = False
            if len((orphans := self._orphans()).ids):
                adopted = orphans.take(slice(count))
                access.reassign(adopted.ids, self._owner)
                return adopted
            remaining = self.status.remaining
            if count is not None and remaining is not None:
                count = min(count, remaining)
            flights = access.ask(count, self._owner)
            if not len(flights.ids) and remaining != 0:  # others hold every particle
                flights = access.ask(1, self._owner)
            return Points(flights.ids, flights.codes)

    def tell_reports(self, reports: list[Report], want_results: bool) -> list[Result]:
        ids = np.array([report.attempt.id for report in reports], dtype=np.int64)
        told = Readings.joined(
            [
                r.readings.noted(
                    started_at=r.started_at, worker=r.worker, attempts=r.attempt.number
                )
                for r in reports
            ]
        )
        return self.tell(ids, told, want_results)

    def tell_and_claim(self, reports: list[Report]) -> Points:
        """Both in one write to the disk. If it raises, neither has happened."""
        with self._access.writing():
            self.tell_reports(reports, want_results=False)
            return self.claim(len(reports))

    def tell(self, ids: np.ndarray, readings: Readings, want_results: bool) -> list[Result]:
        access = self._access
        with access.writing():
            # Someone may have told a point by hand while it ran. Their result stands.
            if (self.is_shared or want_results) and not (is_open := access.awaits(ids)).all():
                ids, readings = ids[is_open], readings.take(np.flatnonzero(is_open))
            records = access.tell(ids, readings)
            self.status = access.status
            return access.results(records) if want_results else []

    def is_pending(self, id: int) -> bool:
        """As of the latest call."""
        return bool(self._access.is_pending(np.array([id]))[0])

    def leave(self, *, cancel: bool) -> None:
        """Give up the points still held: for good, or to the next driver under the same ids."""
        try:
            with self._access.writing():
                flights = self._access.in_flight()[1]
                held = flights.ids[flights.owners == self._owner]
                if len(held) and cancel:
                    self.optimizer.cancel(held)
                elif len(held):
                    self._access.reassign(held, owners.RELEASED)
        finally:
            owners.retire(self._owner)

    def _orphans(self) -> Points:
        """The points of drivers that are gone, as far as the budget has room for them."""
        flights = self._access.in_flight()[1]
        standings = {o: owners.standing(o) for o in set(flights.owners) - {self._owner}}
        self.others_running = Standing.ALIVE in standings.values()
        gone = {owner for owner, standing in standings.items() if standing is Standing.GONE}
        rows = np.flatnonzero([owner in gone for owner in flights.owners] if gone else [])
        if self.status.budget is not None:
            room = self.status.budget - self.status.spent - (len(flights.ids) - len(rows))
            rows = rows[: max(0, room)]
        return Points(flights.ids, flights.codes).take(rows)
