"""The state of a study and the steps that change it. Each step checks first, then changes."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from asktell_pso import _state
from asktell_pso._checks import check_fits_memory
from asktell_pso._engine.admission import Admission
from asktell_pso._engine.batch import Batch
from asktell_pso._engine.costs import Account, warn_if_costless
from asktell_pso._engine.curves import Curves, as_table
from asktell_pso._engine.definition import Definition
from asktell_pso._engine.disagreement import NoiseWatch
from asktell_pso._engine.front import Front
from asktell_pso._engine.history import History
from asktell_pso._engine.ledger import Ledger
from asktell_pso._engine.pending import Flights, Pending
from asktell_pso._engine.ranking import Best, judge
from asktell_pso._engine.readings import Readings
from asktell_pso._engine.records import ADDED, Curve, Records, object_column
from asktell_pso._engine.stopping import StoppingRules, pbests_within
from asktell_pso._problem.problem import Problem
from asktell_pso._space.carrying import Misfit
from asktell_pso.variants import Context
from asktell_pso.variants._assembly import start_search
from asktell_pso.variants._interface import OUTSIDE, Observations

if TYPE_CHECKING:
    from asktell_pso._engine.belief import Believed
    from asktell_pso.variants._search.scheduler import Scheduler


class Engine:
    def __init__(
        self,
        definition: Definition,
        budget: int | None,
        workers: int,
        seed: int,
        rng: np.random.Generator | None = None,
    ) -> None:
        problem = self.problem = definition.problem
        self.definition = definition
        self.space, self.cube = problem.space, problem.space.cube
        self.rules = StoppingRules()
        self.history: History | None = History(problem)
        self.ranking = _new_ranking(problem)
        self.ledger = Ledger(len(self.space.names), seed)
        self.account = Account()
        self.pending = Pending(self.cube.dimension, len(self.space.names))
        self.misfits: dict[int, Misfit] = {}
        """By id, for pending and cancelled points that were asked in an earlier space."""
        self.curves = Curves()
        self.rng = rng or np.random.Generator(np.random.SFC64(seed))
        self.admission = Admission(definition, self.rng)
        self.context = Context(
            geometry=self.cube,
            rng=self.rng,
            pending=self.pending.points,
            start=self.cube.encode(definition.start),
            budget=budget,
            workers=workers,
            objectives=len(problem.objectives),
            noisy=problem.noisy,
            max_step=problem.max_step,
            requirements=problem.requirements,
            cost_share=self._cost_share,
        )
        self.start_search()
        self.clock_origin = time.monotonic()
        self._widest_row = max(self.cube.dimension, len(self.space.names))
        self._restricted = self.admission.restricts
        self._noise_watch = None if problem.noisy or problem.objectives.several else NoiseWatch()

    @property
    def remaining(self) -> int | None:
        budget = self.context.budget
        return None if budget is None else max(0, budget - self.context.spent - len(self.pending))

    @property
    def startable(self) -> int | None:
        """How many more points the budget and `max_cost` have room for; None if there is no end."""
        if (max_cost := self.rules.max_cost) is None:
            return self.remaining
        room = max(0, self.account.affordable(max_cost) - len(self.pending))
        room = min(room, math.inf if self.remaining is None else self.remaining)
        return None if room == math.inf else int(room)

    @property
    def stop_reason(self) -> str | None:
        rules, budget = self.rules, self.context.budget
        if rules.target is not None and self._reaches(rules.target):
            return "target"
        if budget is not None and self.context.spent >= budget:
            return "budget"
        if rules.max_cost is not None and self._is_spent(rules.max_cost):
            return "cost"
        if rules.stall is not None and self.ledger.since_improvement >= rules.stall:
            return "stall"
        if rules.spread is not None and pbests_within(self.search.swarm, rules.spread):
            return "spread"
        if rules.max_time is not None and self.elapsed >= rules.max_time:
            return "time"
        return None

    @property
    def elapsed(self) -> float:
        """Seconds of running. Processes that share a study run side by side, so none adds up."""
        return max(self.ledger.elapsed, time.monotonic() - self.clock_origin)

    def batch(self, flights: Flights) -> Batch:
        misfits = dict(self.misfits) if self.misfits else None
        return Batch(self.space, flights.ids, flights.codes, misfits)

    def ask(self, count: int | None, owner: str | None = None) -> Flights:
        """`count` points, or the natural batch if it is None."""
        if count is not None:
            check_fits_memory("The batch", count, self._widest_row)
        if self.definition.feasible is None:
            return self._ask(count, owner)
        # The user's function may raise or refuse everything, after particles have moved.
        before = self.dump_parts()
        try:
            return self._ask(count, owner)
        except BaseException:
            self.restore_parts(before)
            raise

    def enqueue(self, codes: np.ndarray) -> None:
        self.admission.feasibility.insist(codes, "enqueued")
        self.ledger.queue = np.concatenate((self.ledger.queue, codes))

    def add_pending(self, codes: np.ndarray) -> Flights:
        misfits = self._placed(codes, None)
        flights = self._outsiders(self.ledger.new_ids(len(codes)), codes, "pending")
        self.misfits |= {
            id: each for id, each in zip(flights.ids.tolist(), misfits, strict=True) if each
        }
        self.pending.add(flights)
        return flights

    def add(
        self, codes: np.ndarray, readings: Readings, **columns: Sequence[Any] | np.ndarray
    ) -> Records:
        """`columns` are further ones of `Records`, for results that another study has made."""
        if self.admission.feasibility.restricts:
            columns["misfits"] = self._placed(codes, columns.get("misfits"))
        flights = self._outsiders(self.ledger.new_ids(len(codes)), codes, ADDED)
        given: dict[str, Any] = {
            name: cells if isinstance(cells, np.ndarray) else object_column(cells)
            for name, cells in columns.items()
        }
        return self._record(flights, _observed(self.problem, flights, readings)._replace(**given))

    def tell(
        self,
        ids: np.ndarray,
        readings: Readings,
        codes: np.ndarray | None = None,
        stopped: bool = False,
    ) -> Records:
        """`codes` is what was really evaluated, if that may differ from what was asked."""
        misfits = None if codes is None else self._placed(codes, None)
        if self.rules.max_cost is not None:
            warn_if_costless(self.problem, readings.notes, ~readings.failed)
        flights = self.pending.whole(ids)
        if flights is not None:
            self.pending.clear()
        else:
            flights = self._land(ids)
        if codes is not None:
            same = ((codes == flights.codes) | (np.isnan(codes) & np.isnan(flights.codes))).all(1)
            points = np.where(same[:, None], flights.points, self.cube.encode(codes))
            flights = flights._replace(points=points, codes=codes)
        self.context.spent += len(ids)
        records = _observed(self.problem, flights, readings)
        if self.curves.running or stopped:
            curves = object_column(self.curves.close(ids.tolist()))
            records = records._replace(curves=curves, stopped=stopped)
        if self.misfits:
            as_asked = [self.misfits.pop(id, None) for id in ids.tolist()]
            misfits = misfits or as_asked
        if misfits:
            records = records._replace(misfits=object_column(misfits))
        return self._record(flights, records)

    def report(self, id: int, curve: Curve) -> bool:
        """Extend a pending point's curve. Returns whether the point had better be stopped."""
        flight = self.pending.peek(self._pending_rows(np.array([id])))
        if (max_step := self.problem.max_step) is None:
            raise ValueError("report needs max_step: how many steps a full evaluation has.")
        for step, *_ in curve:
            if step > max_step:
                raise ValueError(f"Step {step} is past max_step, which is {max_step}.")
        curves, search = self.curves, cast("Scheduler", self.search)
        previous = curves.latest_step(id)
        curves.extend(id, curve)
        if not search.reviews(int(flight.tags[0]), previous, curves.latest_step(id)):
            return False
        return search.is_hopeless(flight.points[0], as_table(self.problem, curves.curve(id)))

    def cancel(self, ids: np.ndarray) -> None:
        rows = self._pending_rows(ids)
        flights = self.pending.peek(rows)
        self.pending.remove(rows, len(rows))
        self.admission.untried.reopen(flights.codes, self.ledger.cancelled_codes)
        self.ledger.cancel(ids, flights.codes)
        self.curves.close(ids.tolist())
        self._release(flights.tags)

    def reassign(self, ids: np.ndarray, owner: str | None) -> None:
        rows, found = self._find(ids)
        self.pending.reassign(rows[found], owner)

    def start_search(self) -> None:
        self.search = start_search(self.definition.variant, self.context)
        self.began_with = [self.context.budget, self.context.workers]
        """What the search was built for. It is built the same again, however they have changed."""

    def keep(self, history: History) -> None:
        """Take back the results that a restored state was saved with."""
        if self.history is not None:
            self.history = history
        if self.admission.untried.active:
            self.admission.untried.settle(history._records().those_counted().codes)

    def rank(self, records: Records) -> None:
        """Rank results that are already on record."""
        if len((records := records.those_counted()).ids):
            self.ranking.offer(records, *judge(self.problem, records))

    def teach(self, records: Records) -> None:
        """Show results that are already on record to a search that did not ask them."""
        if len((records := records.those_counted()).ids):
            tags, points = np.full(len(records.ids), OUTSIDE), self.cube.encode(records.codes)
            self._teach(records, tags, points, *judge(self.problem, records))

    def dump_parts(self) -> dict[str, Any]:
        state = self.rng.bit_generator.state
        return {
            "generator": [
                _state.dump(state["state"]["state"]),
                state["has_uint32"],
                state["uinteger"],
            ],
            **{name: _state.dump(getattr(self, name)) for name in _PARTS},
        }

    def restore_parts(self, data: dict[str, Any]) -> None:
        """Restore what `dump_parts` took. A part that `data` lacks stays as it is."""
        words, has_spare, spare = _state.parse(data["generator"])
        self.rng.bit_generator.state = {
            "bit_generator": "SFC64",
            "state": {"state": words},
            "has_uint32": has_spare,
            "uinteger": spare,
        }
        for name in _PARTS:
            if name in data:
                _state.restore(getattr(self, name), data[name])
        self.clock_origin = min(self.clock_origin, time.monotonic() - self.ledger.elapsed)

    def _reaches(self, target: float) -> bool:
        assert not isinstance(self.ranking, Front)
        return self.ranking.reaches(self.problem.objectives.signs[0] * target)

    def _is_spent(self, max_cost: float) -> bool:
        is_short = not (len(self.pending) or self.account.affordable(max_cost))
        return is_short or self.account.total >= max_cost

    def _cost_share(self) -> float:
        return self.account.total / self.rules.max_cost if self.rules.max_cost else 0.0

    def _placed(self, codes: np.ndarray, misfits: Any) -> list[Misfit | None]:
        """The misfits of the user's own points, which may break `require` or `feasible`."""
        misfits = [None] * len(codes) if misfits is None else misfits
        return self.problem.placed(codes, misfits, self.admission.feasibility.refuses(codes))

    def _ask(self, count: int | None, owner: str | None) -> Flights:
        """The enqueued points, and then the search's."""
        ledger, limit = self.ledger, self.startable if count is None else count
        queued = ledger.queue[:limit] if len(ledger.queue) else ledger.queue
        room = sys.maxsize if limit is None else limit - len(queued)
        if not room or (count is None and not self.search.batch_size()):
            flights = self._outsiders(ledger.new_ids(len(queued)), queued, "enqueued", owner)
        else:
            propose = self.search.propose_batch if count is None else self.search.propose
            points, tags = propose(room)
            if self._restricted:
                swarm = self.search.swarm
                points, tags = self.admission.admit(points, tags, swarm, self.pending, ledger.queue)
            first = ledger.new_ids(len(queued)) if len(queued) else None
            ids, codes = ledger.new_ids(len(points)), self.cube.decode(points)
            if len(self.context.start) and not self.search.swarm.iteration:
                self._restore_starts(points, codes)
            phases = self.search.phases_of(tags)
            flights = Flights(ids, tags, points, codes, phases, time.time(), owner)
            if first is not None:
                flights = self._outsiders(first, queued, "enqueued", owner).joined(flights)
        if len(queued):
            ledger.queue = ledger.queue[len(queued) :]
        if len(flights.ids):
            self.pending.add(flights)
        return flights

    def _restore_starts(self, points: np.ndarray, codes: np.ndarray) -> None:
        """Give the user's starting points back exactly; the way through the cube rounds them."""
        starts = dict(
            zip(map(np.ndarray.tobytes, self.context.start), self.definition.start, strict=True)
        )
        for row, point in enumerate(points):
            codes[row] = starts.get(point.tobytes(), codes[row])

    def _land(self, ids: np.ndarray) -> Flights:
        """Take `ids` out of the pending or the cancelled points."""
        if len(ids) == 1 and (flight := self.pending.pop(ids.item())):
            return flight
        rows, found = self._find(ids)
        if np.count_nonzero(found) == len(ids):
            flights = self.pending.peek(rows)
            self.pending.remove(rows, len(rows))
            return flights
        revived = self._outsiders(*self.ledger.revive(ids[~found]), "late")
        flights = self.pending.peek(rows[found]).joined(revived)
        self.pending.remove(rows[found], int(found.sum()))
        by_id = flights.ids.argsort()
        return flights.take(by_id[flights.ids[by_id].searchsorted(ids)])

    def _find(self, ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if len(ids) > 1:
            ordered = np.sort(ids)
            if len(twice := ordered[1:][ordered[1:] == ordered[:-1]]):
                raise ValueError(f"Id {twice[0]} is repeated: it appears twice in this call.")
        return self.pending.find(ids)

    def _pending_rows(self, ids: np.ndarray) -> np.ndarray:
        rows, found = self._find(ids)
        if not found.all():
            raise self.ledger.not_pending(ids[~found][0])
        return rows

    def _record(self, flights: Flights, records: Records) -> Records:
        """The one way of every new result: into the history, the ranking and the search."""
        if not len(records.ids):
            return records
        ledger = self.ledger
        ledger.count(records if records.redone is False else records.take(~records.redone))
        is_limited = self.rules.max_cost is not None
        if is_limited or self.problem.max_step or records.notes is not None:
            self.account.charge(self.problem, records, is_limited=is_limited)
        if self.history is not None:
            self.history._append(records)
        if self.rules.max_time is not None:
            ledger.elapsed = self.elapsed
        told = records
        if records.misfits is not None or records.redone is not False:
            told = records.those_counted()
            self._release(flights.tags[~records.counted])
            flights = flights.take(records.counted.nonzero()[0])
        if len(told.ids) and self._rank_and_teach(told, flights):
            ledger.since_improvement = 0
        elif flights.phases is not ADDED:
            ledger.since_improvement += len(records.ids)
        return records

    def _rank_and_teach(self, records: Records, flights: Flights) -> bool:
        """Returns whether one of these results is the new best, or moves the front."""
        # The papers' variants on floats have no time for this, unless a point came from outside.
        if self._noise_watch and (self._restricted or flights.tags[0] == OUTSIDE):
            self._noise_watch.see(records, self.ranking.records, self.ledger)
        scores, observed = judge(self.problem, records)
        leads = self.ranking.offer(records, scores, observed)
        self._teach(records, flights.tags, flights.points, scores, observed)
        return leads

    def _teach(
        self,
        records: Records,
        tags: np.ndarray,
        points: np.ndarray,
        scores: np.ndarray,
        observed: Observations | None,
    ) -> None:
        if self._restricted:
            self.admission.untried.settle(records.codes)
        if records.curves is not None:
            tables = [each and as_table(self.problem, each) for each in records.column("curves")]
            observed = (observed or Observations.of_scores(scores))._replace(
                curves=object_column(tables)
            )
        if observed is None:
            self.search.learn(tags, points, scores)
        else:
            self.search.observe(tags, points, scores, observed)

    def _release(self, tags: np.ndarray) -> None:
        self.search.release(tags[tags != OUTSIDE])

    def _outsiders(
        self, ids: np.ndarray, codes: np.ndarray, phase: str, owner: str | None = None
    ) -> Flights:
        tags = np.full(len(ids), OUTSIDE, dtype=np.int64)
        return Flights(ids, tags, self.cube.encode(codes), codes, phase, time.time(), owner)


def _observed(problem: Problem, flights: Flights, readings: Readings) -> Records:
    values, notes, measured = readings
    if notes is not None:
        values = readings.widened(len(problem.objectives)).values
    if limits := problem.limits:
        measured = [limits.named(*each) for each in readings.constraints()]
    return Records(
        flights.ids,
        flights.codes,
        values,
        flights.asked_at,
        time.time(),
        flights.phases,
        object_column([note or None for note in notes]) if notes and any(notes) else None,
        object_column(measured) if measured else None,
    )


def _new_ranking(problem: Problem) -> Best | Front | Believed:
    as_told = Front(problem.objectives.signs) if problem.objectives.several else Best()
    if not problem.noisy:
        return as_told
    from asktell_pso._engine.belief import Believed

    return Believed(problem, as_told)


_PARTS = ("ledger", "account", "admission", "search")
