"""A driver's side of an optimizer."""

from __future__ import annotations

import contextlib
import itertools
from typing import Any, NamedTuple

import numpy as np

from asktell_pso._access import Access
from asktell_pso._driver import owners
from asktell_pso._driver.jobs import Job, Reply
from asktell_pso._driver.owners import Standing
from asktell_pso._engine.history import History
from asktell_pso._engine.readings import Readings
from asktell_pso._engine.records import ADDED, Step
from asktell_pso._engine.result import Result
from asktell_pso._optimizer import Optimizer
from asktell_pso._space import Space


class Claim(NamedTuple):
    ids: np.ndarray
    codes: np.ndarray
    space: Space | None
    """As in `Job`."""

    def take(self, rows: Any) -> Claim:
        return Claim(self.ids[rows], self.codes[rows], self.space)

    def jobs(self) -> list[Job]:
        return list(map(Job, self.ids.tolist(), self.codes, itertools.repeat(self.space)))


class DrivenStudy:
    """Claims points in one driver's name, and tells their results. Each call is one transaction.

    `status` is as of the latest transaction, and `problem` is the one that the run began with.
    Another process may tell or cancel a point, or change the problem, between any two.
    """

    def __init__(self, optimizer: Optimizer, *, gives_results: bool) -> None:
        self.optimizer, self._gives_results = optimizer, gives_results
        self._access = access = Access(optimizer)
        with access.reading():
            self.status, self.seed, self.problem = access.status, access.seed, access.problem
        self._owner = owners.register()
        self._is_outgrown = False
        self.others_running = False
        """Whether a live driver held points at the latest `claim`."""

    @property
    def leaders(self) -> History:
        """The best result, or the front."""
        return self._access.leaders

    @property
    def lone_workers_count(self) -> int | None:
        """What a single worker claims: a whole batch, as in a paper's lock-step, or one point."""
        return 1 if self._access.prefers_single_asks else None

    def claim(self, count: int | None) -> Claim:
        """Up to `count` points within the budget, or the natural batch. Orphans come first."""
        access = self._access
        with access.writing():
            self._note_status()
            if self.status.stop_reason is not None:
                return Claim(np.empty(0, dtype=np.int64), np.empty(0), None)
            self.others_running = False
            if access.pending_count and len((orphans := self._orphans().take(slice(count))).ids):
                access.reassign(orphans.ids, self._owner)
                return orphans
            remaining = access.startable
            if count is not None and remaining is not None:
                count = min(count, remaining)
            flights = access.ask(count, self._owner)
            if not len(flights.ids) and remaining != 0:  # others hold every particle
                flights = access.ask(1, self._owner)
            return Claim(flights.ids, flights.codes, self._changed_space)

    def claim_point(self, point: Any) -> Job:
        """A point of the caller's choosing, whatever is left of the budget."""
        with self._access.writing():
            (added,) = self.optimizer.add_pending(point)
            self._access.reassign(np.array([added.id]), self._owner)
            return Job(added.id, added._codes, self._changed_space)

    def still_wants(self, id: int) -> bool:
        """Whether a point that was claimed a while ago is still worth evaluating."""
        if self._changed_space is not None:
            self._cancel_outside([id])
        elif not self._access.is_shared:
            return True
        return bool(self._access.is_pending(np.array([id]))[0])

    def report_step(self, id: int, step: Step) -> bool:
        """Returns whether to stop the point. A curve that begins again replaces the earlier one."""
        access, ids = self._access, np.array([id])
        with access.writing():
            if not access.is_pending(ids)[0] or step[0] > (access.problem.max_step or 0):
                return False
            if step[0] == 1:
                access.forget_curves(ids)
            return access.report(id, [step])

    def tell_replies(self, ended: list[tuple[Job, Reply]]) -> list[Result]:
        results = []
        with self._access.writing():
            for job, reply in ended:
                readings = reply.readings.noted(
                    started_at=reply.started_at, worker=reply.worker, attempts=job.attempt
                )
                results += self.tell(np.array([job.id]), readings, stopped=reply.stopped)
        return results

    def tell_and_claim(
        self, ended: list[tuple[Job, Reply]], count: int
    ) -> tuple[list[Result], list[Job]]:
        """Both in one write to the disk, since workers idle while it syncs."""
        if count and self._access.is_shared:
            # An ask that fails must not cost the results.
            with contextlib.suppress(Exception), self._access.writing():
                return self.tell_replies(ended), self.claim(count).jobs()
        return self.tell_replies(ended), []

    def tell(self, ids: np.ndarray, readings: Readings, *, stopped: bool = False) -> list[Result]:
        access = self._access
        with access.writing():
            # Someone may have told a point by hand while it ran. Their result stands.
            if (access.is_shared or self._gives_results) and not (due := access.awaits(ids)).all():
                ids, readings = ids[due], readings.take(np.flatnonzero(due))
            records = access.tell(ids, readings, stopped=stopped)
            if access.problem is not self.problem:
                new_limits = access.problem.limits.keys() - self.problem.limits.keys()
                completed = access.results(records.take(records.completed))
                self._is_outgrown |= any(new_limits - r.measured.keys() for r in completed)
            self._note_status()
            return access.results(records) if self._gives_results else []

    def latest_failures(self) -> list[int]:
        """The ids of the evaluations that have failed since the last one that did not."""
        if not (self.status.failed and self.status.completed):
            return []
        records = self._access.observations()[0]
        records = records.take(records.counted & (records.column("phases") != ADDED))
        worked = np.flatnonzero(~records.failed)
        return records.ids[worked[-1] + 1 if len(worked) else 0 :].tolist()

    def outage_check(self) -> Job | None:
        """A job for a point that has worked: the best if it can be, and else the latest.

        One that was added comes last, since it may have been evaluated by other means.
        """
        if not self.status.completed:
            return None
        known = list(self.leaders[-1:])
        if not known or known[0].phase == ADDED:
            records = self._access.observations()[0]
            records = records.take(records.completed & records.counted)
            order = np.argsort(records.column("phases") != ADDED, kind="stable")
            known = self._access.results(records.take(order[-1:])) or known
        if not known:
            return None
        return Job(known[0].id, known[0]._codes, self._changed_space, is_check=True)

    def redo(self, ids: list[int]) -> int:
        """Those of these results that are on record and still count. Returns how many."""
        with self._access.writing():
            records = self._access.observations()[0]
            self.optimizer.redo(due := records.ids[records.counted & np.isin(records.ids, ids)])
            self._note_status()
            return len(due)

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

    @property
    def _changed_space(self) -> Space | None:
        problem, first = self._access.problem, self.problem
        is_same = problem.space is first.space and problem.limits == first.limits
        return None if is_same else problem.space

    def _orphans(self) -> Claim:
        """The points of drivers that are gone, as far as the budget has room for them."""
        batch, flights = self._access.in_flight()
        standings = {o: owners.standing(o) for o in set(flights.owners) - {self._owner}}
        self.others_running = Standing.ALIVE in standings.values()
        gone = {owner for owner, standing in standings.items() if standing is Standing.GONE}
        rows = np.flatnonzero([owner in gone for owner in flights.owners] if gone else [])
        if len(rows) and self._cancel_outside(batch[rows].ids):
            self._note_status()
            return self._orphans()
        if self.status.budget is not None:
            room = self.status.budget - self.status.spent - (len(flights.ids) - len(rows))
            rows = rows[: max(0, room)]
        return Claim(flights.ids, flights.codes, self._changed_space).take(rows)

    def _cancel_outside(self, ids: list[int]) -> bool:
        """A point that the study has left outside is not worth paying for. True if there is one."""
        with self._access.writing():
            batch = self._access.in_flight()[0]
            outside = [c.id for c in batch[np.isin(batch.ids, ids)] if c.outside]
            if outside:
                self.optimizer.cancel(outside)
            return bool(outside)

    def _note_status(self) -> None:
        """An objective cannot know a parameter or a limit that another process has added."""
        access, names = self._access, self.problem.space.names
        self.status = access.status
        if access.is_shared and set(access.problem.space.names) != set(names):
            self._is_outgrown = True
        if self._is_outgrown and self.status.stop_reason is None:
            self.status = self.status._replace(stop_reason="changed")
