"""The state of a study and the steps that change it. Each step checks first, then changes."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from asktell_pso import _state
from asktell_pso._checks import check_fits_memory
from asktell_pso._engine.feasibility import Feasibility
from asktell_pso._engine.history import ADDED, History, Records
from asktell_pso._engine.outcomes import Readings
from asktell_pso._engine.pending import Flights, Pending
from asktell_pso._engine.stopping import StoppingRules, pbests_within
from asktell_pso._engine.untried import Untried
from asktell_pso._space import Space
from asktell_pso.swarm import ranking
from asktell_pso.variants import Context, Variant
from asktell_pso.variants._assembly import start_search
from asktell_pso.variants._interface import OUTSIDE, Observations

# Late results are accepted for this many of the latest cancelled points.
MAX_CANCELLED = 4096

DIRECTIONS = ("minimize", "maximize")


@dataclass(frozen=True)
class Definition:
    """What a study cannot change once it has begun."""

    space: Space
    variant: Variant
    direction: str
    feasible: Callable[[Any], bool] | None
    start: np.ndarray


class Ledger(_state.Stateful):
    """The counts of a study, and the points that wait outside the swarm."""

    def __init__(self, parameters: int) -> None:
        self.next_id = 0
        self.completed = 0
        self.failed = 0
        self.since_improvement = 0
        self.elapsed = 0.0
        self.best_score = ranking.UNSCORED
        self.queue = np.empty((0, parameters))
        self.cancelled_ids = np.empty(0, dtype=np.int64)
        self.cancelled_codes = np.empty((0, parameters))


class Engine:
    def __init__(
        self, definition: Definition, budget: int | None, workers: int, seed: int | None
    ) -> None:
        self.definition = definition
        self.space, self.cube = definition.space, definition.space.cube
        self.rules = StoppingRules()
        self.history: History | None = History(self.space)
        self.leader: tuple[Records, int] | None = None
        """The records that hold the best result, and its row."""
        self.ledger = Ledger(len(self.space.names))
        self.pending = Pending(self.cube.dimension, len(self.space.names))
        self.rng = np.random.Generator(np.random.SFC64(seed))
        self.untried = Untried(self.cube, self.rng)
        self.feasibility = Feasibility(self.space, definition.feasible, self.rng)
        self.context = Context(
            geometry=self.cube,
            rng=self.rng,
            pending=self.pending.points,
            start=self.cube.encode(definition.start),
            budget=budget,
            workers=workers,
        )
        self.search = start_search(definition.variant, self.context)
        self.began_with = [budget, workers]
        """What the search was built for. It is built the same again, however they have changed."""
        self._widest_row = max(self.cube.dimension, len(self.space.names))
        self._sign = -1.0 if definition.direction == "maximize" else 1.0
        self._clock_origin = time.monotonic()

    @property
    def best(self) -> Records | None:
        return None if self.leader is None else self.leader[0].row(self.leader[1])

    @property
    def remaining(self) -> int | None:
        budget = self.context.budget
        return None if budget is None else max(0, budget - self.context.spent - len(self.pending))

    @property
    def stop_reason(self) -> str | None:
        rules, ledger, budget = self.rules, self.ledger, self.context.budget
        if rules.target is not None and ledger.best_score <= complex(0, self._sign * rules.target):
            return "target"
        if budget is not None and self.context.spent >= budget:
            return "budget"
        if rules.stall is not None and ledger.since_improvement >= rules.stall:
            return "stall"
        if rules.spread is not None and pbests_within(self.search.swarm, rules.spread):
            return "spread"
        if rules.max_time is not None and self._elapsed() >= rules.max_time:
            return "time"
        return None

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
        if not all(map(self.feasibility.allows, codes)):
            raise ValueError("The point cannot be enqueued, because feasible= refuses it.")
        if self.definition.feasible is not None:
            self.feasibility.remember(self.cube.encode(codes))
        self.untried.mark(codes)
        self.ledger.queue = np.concatenate((self.ledger.queue, codes))

    def add_pending(self, codes: np.ndarray) -> Flights:
        self.feasibility.consider(codes)
        flights = self._outsiders(self._new_ids(len(codes)), codes, "pending")
        self.untried.mark(codes)
        self.pending.add(flights)
        return flights

    def add(self, codes: np.ndarray, readings: Readings) -> None:
        self.feasibility.consider(codes)
        self._learn(self._outsiders(self._new_ids(len(codes)), codes, ADDED), readings)

    def tell(self, ids: np.ndarray, readings: Readings, codes: np.ndarray | None = None) -> None:
        """`codes` is what was really evaluated, if that may differ from what was asked."""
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
        self._learn(flights, readings)

    def cancel(self, ids: np.ndarray) -> None:
        ledger = self.ledger
        rows, found = self._find(ids)
        if not found.all():
            id = ids[~found][0]
            if id in ledger.cancelled_ids:
                raise ValueError(f"Id {id} is already cancelled.")
            raise self._not_pending(id)
        flights = self.pending.peek(rows)
        self.pending.remove(rows)
        ledger.cancelled_ids = np.concatenate((ledger.cancelled_ids, ids))[-MAX_CANCELLED:]
        ledger.cancelled_codes = np.concatenate((ledger.cancelled_codes, flights.codes))
        ledger.cancelled_codes = ledger.cancelled_codes[-MAX_CANCELLED:]
        self.untried.reopen(flights.codes, self._waiting)
        self.search.release(flights.tags[flights.tags != OUTSIDE])

    def reassign(self, ids: np.ndarray, owner: str | None) -> None:
        rows, found = self._find(ids)
        self.pending.reassign(rows[found], owner)

    def scores_of(self, values: np.ndarray, violations: np.ndarray | None) -> np.ndarray:
        scores = ranking.make_scores(values if self._sign > 0 else -values, violations)
        if violations is not None:
            scores[np.isnan(values)] = ranking.UNSCORED
        return scores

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
        self._clock_origin = min(self._clock_origin, time.monotonic() - self.ledger.elapsed)

    def _ask(self, count: int | None, owner: str | None) -> Flights:
        limit = self.remaining if count is None else count
        queued = self.ledger.queue[:limit] if len(self.ledger.queue) else self.ledger.queue
        room = None if limit is None else limit - len(queued)
        if room == 0 or (count is None and not self.search.batch_size()):
            flights = self._outsiders(self._new_ids(len(queued)), queued, "enqueued", owner)
        else:
            if count is None:
                points, tags = self.search.propose_batch(room or sys.maxsize)
            else:
                points, tags = self.search.propose(count - len(queued))
            if self.untried.active or self.definition.feasible is not None:
                points, tags = self._admitted(points, tags)
            first = self._new_ids(len(queued)) if len(queued) else None
            ids, codes = self._new_ids(len(points)), self.cube.decode(points)
            if len(self.context.start) and not self.search.swarm.iteration:
                self._restore_starts(points, codes)
            flights = Flights(ids, tags, points, codes, self.search.phase, time.time(), owner)
            if first is not None:
                flights = self._outsiders(first, queued, "enqueued", owner).joined(flights)
        if len(queued):
            self.ledger.queue = self.ledger.queue[len(queued) :]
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

    def _admitted(self, points: np.ndarray, tags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The proposals, with repeats and points that `feasible` refuses replaced."""
        untried, feasibility, swarm = self.untried, self.feasibility, self.search.swarm
        points = points.copy()
        good = untried.claim(self.cube.decode(points)) if untried.active else np.ones(len(points))
        if self.definition.feasible is not None:
            good = np.array(
                [new and feasibility.admit(p) for new, p in zip(good, points, strict=True)]
            )
        for row in np.flatnonzero(good == 0):
            other = next(filter(feasibility.admit, untried.alternatives(points[row])), None)
            if other is not None:
                points[row], good[row] = other, True
            elif not feasibility.admit(points[row]):
                best = swarm.gbest if swarm.has_gbest else None
                starting = not swarm.iteration and ranking.UNSCORED in swarm.pbest_scores
                points[row] = feasibility.repair(points[row], best, starting)
        if untried.exhausted and not good.all():  # the last untried points go before any repeat
            order = np.argsort(good == 0, kind="stable")
            return points[order], tags[order]
        return points, tags

    def _land(self, ids: np.ndarray) -> Flights:
        """Take `ids` out of the pending or the cancelled points."""
        ledger = self.ledger
        rows, found = self._find(ids)
        if np.count_nonzero(found) == len(ids):
            flights = self.pending.peek(rows)
            self.pending.remove(rows)
            return flights
        unknown = ids[~found & ~np.isin(ids, ledger.cancelled_ids)]
        if len(unknown):
            raise self._not_pending(unknown[0])
        late = np.isin(ledger.cancelled_ids, ids)
        revived = self._outsiders(ledger.cancelled_ids[late], ledger.cancelled_codes[late], "late")
        ledger.cancelled_ids = ledger.cancelled_ids[~late]
        ledger.cancelled_codes = ledger.cancelled_codes[~late]
        flights = self.pending.peek(rows[found]).joined(revived)
        self.pending.remove(rows[found])
        by_id = flights.ids.argsort()
        return flights.take(by_id[flights.ids[by_id].searchsorted(ids)])

    def _find(self, ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if len(ids) > 1:
            ordered = np.sort(ids)
            if len(twice := ordered[1:][ordered[1:] == ordered[:-1]]):
                raise ValueError(f"Id {twice[0]} is repeated: it appears twice in this call.")
        return self.pending.find(ids)

    def _not_pending(self, id: int) -> ValueError:
        if id >= self.ledger.next_id:
            return ValueError(f"Unknown id {id}: it was never asked.")
        if len(self.ledger.cancelled_ids) == MAX_CANCELLED:
            return ValueError(
                f"Id {id} already has a result, or was cancelled before the last "
                f"{MAX_CANCELLED:,} cancelled points; `add` takes such a result."
            )
        return ValueError(f"Id {id} already has a result.")

    def _learn(self, flights: Flights, readings: Readings) -> None:
        values, violations, notes = readings
        if not len(values):
            return
        ledger, scores = self.ledger, self.scores_of(values, violations)
        failed = 0 if violations is None else int(np.count_nonzero(np.isnan(values)))
        ledger.failed += failed
        ledger.completed += len(values) - failed
        records = Records(
            flights.ids,
            flights.codes,
            values,
            0.0 if violations is None else violations,
            flights.asked_at,
            time.time(),
            flights.phases,
            np.array([note or None for note in notes]) if notes and any(notes) else None,
        )
        leader = int(scores.argmin())
        if scores[leader] < ledger.best_score:
            ledger.best_score = scores[leader]
            ledger.since_improvement = 0
            self.leader = records, leader
        elif flights.phases is not ADDED:
            ledger.since_improvement += len(values)
        if self.rules.max_time is not None:
            ledger.elapsed = self._elapsed()
        if self.history is not None:
            self.history._append(records)
        self.untried.settle(flights.codes)
        if notes and any(note and note.get("constraints") for note in notes):
            vectors = [(note or {}).get("constraints", []) for note in notes]
            excesses = np.full((len(values), max(map(len, vectors))), np.nan)
            for row, vector in enumerate(vectors):
                excesses[row, : len(vector)] = vector
            observations = Observations.of_scores(scores)._replace(excesses=excesses)
            self.search.observe(flights.tags, flights.points, scores, observations)
        else:
            self.search.learn(flights.tags, flights.points, scores)

    def _outsiders(
        self, ids: np.ndarray, codes: np.ndarray, phase: str, owner: str | None = None
    ) -> Flights:
        tags = np.full(len(ids), OUTSIDE, dtype=np.int64)
        return Flights(ids, tags, self.cube.encode(codes), codes, phase, time.time(), owner)

    def _waiting(self) -> np.ndarray:
        return np.concatenate((self.pending.flights().codes, self.ledger.queue))

    def _elapsed(self) -> float:
        """Seconds of running. Processes that share a study run side by side, so none adds up."""
        return max(self.ledger.elapsed, time.monotonic() - self._clock_origin)

    def _new_ids(self, count: int) -> np.ndarray:
        first = self.ledger.next_id
        self.ledger.next_id += count
        return np.arange(first, first + count, dtype=np.int64)


_PARTS = ("ledger", "untried", "feasibility", "search")
