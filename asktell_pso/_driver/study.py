"""A driver's side of an optimizer. No other part of the driver touches its private members."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from asktell_pso._driver import owners
from asktell_pso._driver.attempts import Report
from asktell_pso._driver.owners import Standing
from asktell_pso._engine.history import History, Result
from asktell_pso._engine.outcomes import Readings
from asktell_pso._optimizer import Optimizer


class Status(NamedTuple):
    """The study as of this driver's latest call."""

    budget: int | None
    spent: int
    completed: int
    failed: int
    stop_reason: str | None


class Points(NamedTuple):
    ids: np.ndarray
    codes: np.ndarray

    def take(self, rows: Any) -> Points:
        return Points(self.ids[rows], self.codes[rows])


class Study:
    """Claims points in one driver's name, and tells their results. Each call is one transaction."""

    def __init__(self, optimizer: Optimizer) -> None:
        self.optimizer = optimizer
        self.is_shared = optimizer._file is not None
        self._engine = optimizer._engine
        self.space = self._engine.space
        with optimizer._reading():
            self._note_status()
        self._owner = owners.register()
        self.others_running = False
        """Whether a live driver held points at the latest `claim`."""

    @property
    def best(self) -> Result | None:
        """As of the latest call, without opening the file."""
        best = self._engine.best
        return None if best is None else Result(self._engine.space, best)

    @property
    def lone_workers_count(self) -> int | None:
        """What a single worker claims: a whole batch, as in a paper's lock-step, or one point."""
        return 1 if self._engine.search.prefers_single_asks else None

    def claim(self, count: int | None) -> Points:
        """Up to `count` points within the budget, or the natural batch. Orphans come first."""
        engine = self._engine
        with self.optimizer._writing():
            self._note_status()
            if self.status.stop_reason is not None:
                return Points(np.empty(0, dtype=np.int64), np.empty(0))
            self.others_running = False
            if len(engine.pending) and len((orphans := self._orphans()).ids):
                adopted = orphans.take(slice(count))
                engine.reassign(adopted.ids, self._owner)
                return adopted
            remaining = engine.remaining
            if count is not None and remaining is not None:
                count = min(count, remaining)
            flights = engine.ask(count, self._owner)
            if not len(flights.ids) and remaining != 0:  # others hold every particle
                flights = engine.ask(1, self._owner)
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
        with self.optimizer._writing():
            self.tell_reports(reports, want_results=False)
            return self.claim(len(reports))

    def tell(self, ids: np.ndarray, readings: Readings, want_results: bool) -> list[Result]:
        engine = self._engine
        with self.optimizer._writing():
            if self.is_shared or want_results:
                ids, readings = self._without_told(ids, readings)
            if not want_results:
                engine.tell(ids, readings)
                self._note_status()
                return []
            kept = engine.history
            history = engine.history = History(engine.space) if kept is None else kept
            before = len(history)
            try:
                engine.tell(ids, readings)
            finally:
                engine.history = kept
            self._note_status()
            return history[before:]

    def is_pending(self, id: int) -> bool:
        """As of the latest call."""
        return bool(self._engine.pending.find(np.array([id]))[1][0])

    def leave(self, *, cancel: bool) -> None:
        """Give up the points still held: for good, or to the next driver under the same ids."""
        try:
            with self.optimizer._writing():
                flights = self._engine.pending.flights().expanded()
                held = flights.ids[flights.owners == self._owner]
                if len(held) and cancel:
                    self._engine.cancel(held)
                elif len(held):
                    self._engine.reassign(held, owners.RELEASED)
        finally:
            owners.retire(self._owner)

    def _orphans(self) -> Points:
        """The points of drivers that are gone, as far as the budget has room for them."""
        flights = self._engine.pending.flights().expanded()
        standings = {o: owners.standing(o) for o in set(flights.owners) - {self._owner}}
        self.others_running = Standing.ALIVE in standings.values()
        gone = {owner for owner, standing in standings.items() if standing is Standing.GONE}
        rows = np.flatnonzero([owner in gone for owner in flights.owners] if gone else [])
        if self.status.budget is not None:
            room = self.status.budget - self.status.spent - (len(flights.ids) - len(rows))
            rows = rows[: max(0, room)]
        return Points(flights.ids, flights.codes).take(rows)

    def _without_told(self, ids: np.ndarray, readings: Readings) -> tuple[np.ndarray, Readings]:
        """Someone may have told a point by hand while it ran. Their result stands."""
        is_open = self._engine.pending.find(ids)[1]
        if is_open.all():
            return ids, readings
        rows = np.flatnonzero(is_open | np.isin(ids, self._engine.ledger.cancelled_ids))
        return ids[rows], readings.take(rows)

    def _note_status(self) -> None:
        engine = self._engine
        context, ledger = engine.context, engine.ledger
        self.status = Status(
            context.budget, context.spent, ledger.completed, ledger.failed, engine.stop_reason
        )
