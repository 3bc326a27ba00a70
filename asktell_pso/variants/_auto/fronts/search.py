"""`auto`'s search for a front: screened moves while results are few, and then cheap ones."""

from __future__ import annotations

from typing import Any

import numpy as np

from asktell_pso._checks import check_fits_memory
from asktell_pso._models.numerics import giving_up_on_bad_fits
from asktell_pso.swarm import Swarm
from asktell_pso.variants._auto.fronts.descent import FrontDescent
from asktell_pso.variants._auto.fronts.moves import CHEAP_MOVES, Moves
from asktell_pso.variants._auto.fronts.screen import FrontScreen
from asktell_pso.variants._auto.opening import Opening
from asktell_pso.variants._auto.settings import Settings
from asktell_pso.variants._front_archive import FrontArchive
from asktell_pso.variants._interface import OUTSIDE, Context, Observations, Search

# A tag is the kind of its move: the number of a cheap one, or one of these.
STEP, REPAIR, SCREENED, BLIND = range(len(CHEAP_MOVES), len(CHEAP_MOVES) + 4)


class AutoFrontSearch(Search):
    """Each phase's kinds of move share the evaluations by how far they lately pushed the front.

    Moves start from the front, not from particles, so the swarm only shows the latest results.
    """

    revision = 2
    finds_fronts = True

    def __init__(self, context: Context, size: int | None, settings: Settings) -> None:
        self._context, self._fixed_size, self._settings = context, size, settings.fronts
        own, dimension = settings.fronts, context.geometry.dimension
        shape = (size or max(own.size, context.workers), dimension)
        check_fits_memory("The swarm's size", *shape)
        self.swarm = Swarm(context.rng.uniform(-1.0, 1.0, shape), np.zeros(shape))
        self.archive = FrontArchive(
            dimension, context.objectives, own.front_capacity, own.other_capacity
        )
        self.screen = FrontScreen(context, settings.front_screen, self.archive)
        self.descent = FrontDescent(context, settings, self.archive)
        self.opening = Opening(context, own.opening, context.start, at_centre=True)
        self.gains, self.tries = np.zeros((2, BLIND + 1))
        """For each kind of move, fading sums of its results' leads and of their number."""
        self.results = self.in_flight = self.arrivals = 0
        is_screened = own.allowance and dimension <= settings.schedule.max_screened_dimension
        self.phase = "screened" if is_screened else "adaptive"

    @property
    def prefers_single_asks(self) -> bool:
        return self.phase == "screened"

    def batch_size(self) -> int:
        size = len(self.swarm)
        if self.phase == "screened" and not self._fixed_size:
            size = max(self._settings.screened_size, self._context.workers)
        return max(0, size - self.in_flight)

    def propose(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        context, opening = self._context, self.opening.take(count, self.archive.points)
        self.in_flight += count
        points = context.rng.uniform(-1.0, 1.0, (count, context.geometry.dimension))
        points[: len(opening)], kinds = opening, np.full(count, BLIND)
        if len(opening) < count and self._is_informed():
            kinds[len(opening) :] = self._draw_kinds(count - len(opening))
            parents = self.archive.draw_leaders(context.rng, count, self._settings.end_share)
            # Each of these hands the moves that it cannot make on to the next.
            self._step(points, kinds, parents)
            self._screen(points, kinds)
            if (cheap := kinds < STEP).any():
                points[cheap] = Moves(context, self.archive).make(parents[cheap], kinds[cheap])
        return points, kinds

    def learn(self, tags: np.ndarray, points: np.ndarray, scores: np.ndarray) -> None:
        raise TypeError("A search for a front needs each objective's loss, through `observe`.")

    def observe(
        self, tags: np.ndarray, points: np.ndarray, scores: np.ndarray, observations: Observations
    ) -> None:
        points = self._context.geometry.snap(points)
        leads = self.archive.add(points, scores, observations)
        self.descent.note(points, scores, observations.losses)
        self.screen.unfitted += len(tags)
        self._show(points, scores, leads > 0)
        own = tags != OUTSIDE
        kinds = tags[own]
        self.release(kinds)
        # While results are few the front moves fast, and old gains soon say nothing.
        memory = min(self._settings.memory, 10 + self.results / self._settings.fade)
        fading = np.exp(-len(kinds) / memory)
        self.gains = fading * self.gains + np.bincount(kinds, np.minimum(leads[own], 1), BLIND + 1)
        self.tries = fading * self.tries + np.bincount(kinds, minlength=BLIND + 1)
        self.results += len(kinds)
        if self.results >= self._settings.allowance:
            self.phase = "adaptive"

    def release(self, tags: np.ndarray) -> None:
        self.in_flight -= len(tags)

    def monitors(self) -> dict[str, Any]:
        return super().monitors() | {"restarts": int(self.phase != "screened")}

    def _is_informed(self) -> bool:
        """Whether there is anything to go by: a few results, not all alike and not all failed."""
        archive = self.archive
        latest = np.column_stack((np.nan_to_num(archive.losses[-50:]), archive.violations[-50:]))
        is_varied = len(latest) > 2 and (latest != latest[0]).any()
        return len(archive.front) > 2 or bool(is_varied and not archive.failed.all())

    def _draw_kinds(self, count: int) -> np.ndarray:
        settings, favour = self._settings, np.zeros(BLIND + 1)
        is_screened = self.phase == "screened"
        favour[SCREENED if is_screened else slice(STEP)] = 1.0
        favour[STEP] = self.descent.is_usable * settings.step_favours[not is_screened]
        favour[REPAIR] = self.descent.is_usable and len(self.descent.near_misses) > 0
        usual = self.gains[favour > 0].sum() / (self.tries[favour > 0].sum() + 1) + 1e-300
        means = (self.gains + usual) / (self.tries + 1)
        weights = favour * (means / usual + settings.least_gain)
        return self._context.rng.choice(len(weights), count, p=weights / weights.sum())

    def _step(self, points: np.ndarray, kinds: np.ndarray, parents: np.ndarray) -> None:
        rows = np.flatnonzero((kinds == STEP) | (kinds == REPAIR))
        wanted = kinds[rows]
        kinds[rows] = SCREENED if self.phase == "screened" else self._cheap_kinds(len(rows))
        for row, kind in zip(rows[: self._settings.max_modelled], wanted, strict=False):
            with giving_up_on_bad_fits():
                is_repair = kind == REPAIR and len(self.descent.near_misses)
                point = self.descent.repair() if is_repair else self.descent.step(parents[row])
                if point is not None:
                    points[row], kinds[row] = point, REPAIR if is_repair else STEP

    def _screen(self, points: np.ndarray, kinds: np.ndarray) -> None:
        context, going_out = self._context, kinds != SCREENED
        rows = np.flatnonzero(~going_out)[: self._settings.max_modelled]
        while len(rows):
            pending = context.geometry.snap(np.concatenate((context.pending(), points[going_out])))
            chosen = points[:0]
            with giving_up_on_bad_fits():
                chosen = self.screen.choose(pending, len(rows))
            if not len(chosen):
                break
            done, rows = np.split(rows, [len(chosen)])
            points[done], going_out[done] = chosen, True
        kinds[~going_out] = self._cheap_kinds(int(np.count_nonzero(~going_out)))

    def _cheap_kinds(self, count: int) -> np.ndarray:
        return self._context.rng.integers(len(CHEAP_MOVES), size=count)

    def _show(self, points: np.ndarray, scores: np.ndarray, advanced: np.ndarray) -> None:
        """Deal results to the particles in turn. A pbest is the last of them to reach the front."""
        swarm, size = self.swarm, len(self.swarm)
        points, scores, advanced = points[-size:], scores[-size:], advanced[-size:]
        slots = (self.arrivals + np.arange(len(points))) % size
        swarm.velocities[slots], swarm.positions[slots] = points - swarm.positions[slots], points
        better = advanced | (scores.real < swarm.pbest_scores.real[slots])
        swarm.pbest[slots[better]], swarm.pbest_scores[slots[better]] = (
            points[better],
            scores[better],
        )
        swarm.pbest_stall[slots] = np.where(better, 0, swarm.pbest_stall[slots] + 1)
        if advanced.any():
            swarm.gbest, swarm.gbest_score = points[advanced][-1], scores[advanced][-1]
            swarm.gbest_improved = True
        elif swarm.gbest_score.real:
            swarm.offer_gbest(points, scores)
        self.arrivals += len(points)
        if self.arrivals >= size:
            self.arrivals -= size
            swarm.close_iteration()
