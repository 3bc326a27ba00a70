"""What the driver, the command line, the export and the report may do with an optimizer.

That is its public methods and this class. Nothing else outside it touches its engine.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

import numpy as np

from asktell_pso._engine.batch import Batch
from asktell_pso._engine.history import History
from asktell_pso._engine.pending import Flights
from asktell_pso._engine.ranking import judge
from asktell_pso._engine.readings import Readings
from asktell_pso._engine.records import Curve, Records
from asktell_pso._engine.result import Result
from asktell_pso._engine.stopping import StoppingRules
from asktell_pso._optimizer import Optimizer
from asktell_pso._problem.problem import Problem
from asktell_pso._storage import database


class Status(NamedTuple):
    """Results that were redone are not counted."""

    budget: int | None
    spent: int
    remaining: int | None
    completed: int
    failed: int
    stopped: int
    stop_reason: str | None


class Access:
    """Outside `reading` and `writing`, properties are as of the latest call, and open no file.

    The methods that change the study must be called while `writing`. Another process may have
    changed `problem` since the last transaction, and codes are always those of its present space.
    """

    def __init__(self, optimizer: Optimizer) -> None:
        self._store = optimizer._store
        self.reading, self.writing = self._store.reading, self._store.writing
        self.is_shared = self._store.path is not None

    @staticmethod
    def giving_up_when(is_interrupted: Callable[[], bool]) -> AbstractContextManager[None]:
        """Inside this, a wait for the file's lock ends in `KeyboardInterrupt` once that is true."""
        return database.giving_up_when(is_interrupted)

    @property
    def problem(self) -> Problem:
        return self._store.engine.problem

    @property
    def seed(self) -> int:
        """The user's, or one that was drawn when the study began."""
        return self._store.engine.ledger.seed

    @property
    def status(self) -> Status:
        engine = self._store.engine
        context, ledger = engine.context, engine.ledger
        counts = ledger.completed, ledger.failed, ledger.stopped
        return Status(context.budget, context.spent, engine.remaining, *counts, engine.stop_reason)

    @property
    def startable(self) -> int | None:
        """How many more points the budget and `max_cost` have room for."""
        return self._store.engine.startable

    @property
    def cost(self) -> float:
        """What the study's own results have cost."""
        return self._store.engine.account.total

    @property
    def pending_count(self) -> int:
        return len(self._store.engine.pending)

    @property
    def leaders(self) -> History:
        """The best result or, with several objectives, the front."""
        records = self._store.engine.ranking.records
        return History(self.problem, [] if records is None else [records])

    @property
    def prefers_single_asks(self) -> bool:
        return self._store.engine.search.prefers_single_asks

    @property
    def rules(self) -> StoppingRules:
        return self._store.engine.rules

    @rules.setter
    def rules(self, rules: StoppingRules) -> None:
        self._store.engine.rules = rules

    @property
    def memo(self) -> str:
        """Text that is stored with the study, for the program that runs it."""
        return self._store.engine.ledger.memo

    @memo.setter
    def memo(self, text: str) -> None:
        self._store.engine.ledger.memo = text

    @property
    def remarked_on_noise(self) -> bool:
        return self._store.engine.ledger.remarked_on_noise

    @remarked_on_noise.setter
    def remarked_on_noise(self, remarked: bool) -> None:
        self._store.engine.ledger.remarked_on_noise = remarked

    def observations(self) -> tuple[Records, np.ndarray]:
        """The history as columns, and the score of each row."""
        with self.reading():
            records = self._store.history()._records()
            return records, judge(self.problem, records)[0]

    def in_flight(self) -> tuple[Batch, Flights]:
        """The pending points, and the same with their `owners` and `asked_at`."""
        flights = self._store.engine.pending.flights().expanded()
        return self._store.engine.batch(flights), flights

    def is_pending(self, ids: np.ndarray) -> np.ndarray:
        return self._store.engine.pending.find(ids)[1]

    def awaits(self, ids: np.ndarray) -> np.ndarray:
        """Which ids can still be told: the pending ones, and those that were cancelled."""
        pending, cancelled = self.is_pending(ids), self._store.engine.ledger.cancelled_ids
        return pending if pending.all() else pending | np.isin(ids, cancelled)

    def ask(self, count: int | None, owner: str) -> Flights:
        return self._store.engine.ask(count, owner)

    def reassign(self, ids: np.ndarray, owner: str) -> None:
        self._store.engine.reassign(ids, owner)

    def report(self, id: int, curve: Curve) -> bool:
        """Extend a point's curve. If this says to stop it, `tell` it with `stopped=True`."""
        return self._store.engine.report(id, curve)

    def forget_curves(self, ids: np.ndarray) -> None:
        """For pending points whose training begins again."""
        self._store.engine.curves.close(ids.tolist())

    def tell(self, ids: np.ndarray, readings: Readings, *, stopped: bool = False) -> Records:
        """The names of constraints are not checked, so that a change refuses no paid result."""
        return self._store.engine.tell(ids, readings, stopped=stopped)

    def add(self, codes: np.ndarray, readings: Readings, **columns: Any) -> None:
        """As `tell` checks no names. `columns` are curves, stopped, misfits and redone."""
        self._store.engine.add(codes, readings, **columns)

    def results(self, records: Records) -> list[Result]:
        return list(History(self.problem, [records]))
