"""`auto`'s swarm: it hands particles to the current phase, and results back to it."""

from __future__ import annotations

from typing import Any

import numpy as np

from asktell_pso._checks import check_fits_memory
from asktell_pso.swarm import Swarm, ranking
from asktell_pso.variants._auto.phases.base import FOREIGN, MARK_BITS, Feedback
from asktell_pso.variants._auto.schedule import Schedule
from asktell_pso.variants._auto.settings import Settings
from asktell_pso.variants._interface import OUTSIDE, Context, Observations, Search

# A tag is, from its high bits down: the particle's label, whether the move is spare, and a mark.
_SPARE = 1 << MARK_BITS
_LABEL_SHIFT = MARK_BITS + 1


class AutoSearch(Search):
    revision = 4

    def __init__(self, context: Context, size: int | None, settings: Settings) -> None:
        self._context = context
        self.schedule = Schedule(context, size, settings)
        self.swarm = self._new_swarm()
        self.labels = np.arange(len(self.swarm))
        """Names that particles keep as the swarm shrinks, and lose when a phase ends."""
        self.next_label = len(self.swarm)
        self.idle = np.arange(len(self.swarm))
        self.arrivals = 0
        self.phase = self.schedule.phase.name

    def batch_size(self) -> int:
        return len(self.idle)

    @property
    def prefers_single_asks(self) -> bool:
        return self.schedule.phase in (self.schedule.screened, self.schedule.edges.sqp)

    def propose(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        swarm = self.swarm
        flying, self.idle = self.idle[:count], self.idle[count:]
        slots = flying
        if count > len(flying):
            spares = self._context.rng.integers(len(swarm), size=count - len(flying))
            slots = np.concatenate((flying, spares))
        points, marks = self.schedule.phase.propose(swarm, slots)
        swarm.velocities[flying] = points[: len(flying)] - swarm.positions[flying]
        swarm.positions[flying] = points[: len(flying)]
        tags = (self.labels[slots] << _LABEL_SHIFT) + marks
        tags[len(flying) :] += _SPARE
        return points, tags

    def learn(self, tags: np.ndarray, points: np.ndarray, scores: np.ndarray) -> None:
        self.observe(tags, points, scores, Observations.of_scores(scores))

    def observe(
        self, tags: np.ndarray, points: np.ndarray, scores: np.ndarray, observations: Observations
    ) -> None:
        swarm, outside = self.swarm, tags == OUTSIDE
        slots, own = self._slots_of(tags)
        self.schedule.edges.remember(points, scores, observations)
        # Points of an earlier phase would drag a restart back to where that one ended.
        current = own | outside
        if current.any():
            marks = np.where(outside, FOREIGN, tags & (_SPARE - 1))
            feedback = Feedback(slots, marks, points, scores, observations)
            self.schedule.phase.learn(swarm, feedback if current.all() else feedback.take(current))
        flown = own & (tags & _SPARE == 0)
        swarm.pbest_stall[slots[flown]] += 1
        swarm.place(slots[flown], points[flown], scores[flown])
        self.idle = np.concatenate((self.idle, slots[flown]))
        if not flown.all():
            spare = own & ~flown
            swarm.credit_best_of_each(slots[spare], points[spare], scores[spare])
            swarm.displace_worst(points[outside], scores[outside])
            swarm.offer_gbest(points, scores)
        self.arrivals += len(tags)
        if self.arrivals >= len(swarm):
            self.arrivals %= len(swarm)
            swarm.close_iteration()
        if self.schedule.advance(swarm, len(tags)):
            self._renew()
        elif (size := self.schedule.phase.wanted_size(swarm)) < len(swarm):
            self._shrink(size)

    def release(self, tags: np.ndarray) -> None:
        slots, own = self._slots_of(tags)
        self.idle = np.concatenate((self.idle, slots[own & (tags & _SPARE == 0)]))

    def rescore(self, judge: ranking.Judge) -> None:
        super().rescore(judge)
        self.schedule.screened.archive.rescore(judge)
        self.schedule.edges.archive.rescore(judge)

    def monitors(self) -> dict[str, Any]:
        return super().monitors() | {"restarts": self.schedule.restarts}

    def _slots_of(self, tags: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each tag's particle, and whether that is still in the swarm."""
        labels = tags >> _LABEL_SHIFT
        slots = np.minimum(self.labels.searchsorted(labels), len(self.labels) - 1)
        return slots, self.labels[slots] == labels

    def _renew(self) -> None:
        """New particles for a new phase. Only gbest is carried over."""
        old, size = self.swarm, self.schedule.size
        new = self.swarm = self._new_swarm()
        new.gbest, new.gbest_score = old.gbest, old.gbest_score
        new.iteration, new.gbest_stall = old.iteration, old.gbest_stall
        self.idle, self.arrivals = np.arange(size), 0
        self.labels = self.idle + self.next_label
        self.next_label += size
        self.phase = self.schedule.phase.name

    def _new_swarm(self) -> Swarm:
        shape = (self.schedule.size, self._context.geometry.dimension)
        check_fits_memory("The swarm's size", *shape)
        return Swarm(self._context.rng.uniform(-1.0, 1.0, shape), np.zeros(shape))

    def _shrink(self, size: int) -> None:
        kept = np.sort(ranking.best_first(self.swarm.pbest_scores)[:size])
        self.swarm.keep(kept)
        self.labels = self.labels[kept]
        self.idle = kept.searchsorted(self.idle[np.isin(self.idle, kept)])
