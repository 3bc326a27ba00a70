"""`screened=True`: a particle draws many moves by its own rule, and a model picks one of them.

The model is the Gaussian process of `auto`. Draws change nothing but the random generator, so the
variant's monitors, counters and schedules run as they do without screening.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from asktell_pso._models.numerics import fingerprints, giving_up_on_bad_fits
from asktell_pso.swarm.ranking import Judge
from asktell_pso.variants._auto import proposals
from asktell_pso.variants._auto.archive import Archive
from asktell_pso.variants._auto.screen import Screen
from asktell_pso.variants._auto.settings import Settings
from asktell_pso.variants._interface import Context, Observations, Search
from asktell_pso.variants._particles import Chooser, Move, ParticleSearch
from asktell_pso.variants._wrapper import Wrapper

DRAWS = 200
LATE_DRAWS, LATE = 24, 1000
"""A study with more results than that has cheap evaluations, and wants cheaper moves."""
SLOW_DRAWS = 24
"""Of the steps that are drawn one call at a time, such as a mutation."""
FINALISTS = 8
"""How many of a particle's draws are weighed against the choices of the rest of its batch."""
MAX_BATCH = 16
"""The particles that share one fit."""
MAX_DRAWN_COORDINATES = 200_000
"""For each particle. Only past 1,000 dimensions does it draw fewer moves."""


class ScreenedSearch(Wrapper, Chooser):
    def __init__(self, inner: Search, context: Context) -> None:
        if not isinstance(inner, ParticleSearch):
            raise ValueError(
                "screened=True needs a variant whose search is a ParticleSearch, "
                f"which {type(inner).__name__} is not."
            )
        super().__init__(inner, context)
        inner.chooser, settings, dimension = self, Settings(), context.geometry.dimension
        self._draws = int(np.clip(MAX_DRAWN_COORDINATES // dimension, 2, DRAWS))
        self.archive = Archive(dimension, settings.screened.archive_capacity)
        self.screen = Screen(context, settings.screen)

    @property
    def prefers_single_asks(self) -> bool:
        return True

    def observe(
        self, tags: np.ndarray, points: np.ndarray, scores: np.ndarray, observations: Observations
    ) -> None:
        self.archive.add(self._context.geometry.snap(points), scores, observations)
        self.screen.unfitted += len(scores)
        super().observe(tags, points, scores, observations)

    def rescore(self, judge: Judge) -> None:
        self.archive.rescore(judge)
        super().rescore(judge)

    def move(self, move: Callable[[np.ndarray], Move], slots: np.ndarray) -> Move:
        positions, velocities, pending = [], [], self._context.pending()
        snap = self._context.geometry.snap
        draws = self._draws if self._context.spent < LATE else min(self._draws, LATE_DRAWS)
        for first in range(0, len(slots), MAX_BATCH):
            batch = slots[first : first + MAX_BATCH]
            drawn = move(np.tile(batch, draws))
            # The engine would ask a neighbour in place of a known point, so that is screened too.
            taken = np.concatenate((self.archive.points, snap(pending)))
            known = np.isin(fingerprints(snap(drawn.positions)), fingerprints(taken))
            drawn.positions[known] = proposals.redrawn(self._context, drawn.positions[known])
            rows = self._pick(drawn.positions, len(batch), pending)
            positions.append(drawn.positions[rows])
            if drawn.velocities is not None:
                velocities.append(drawn.velocities[rows])
            pending = np.concatenate((pending[-4 * MAX_BATCH :], positions[-1]))
        return Move(np.concatenate(positions), np.concatenate(velocities) if velocities else None)

    def draw(self, draw: Callable[[], tuple[np.ndarray, ...]]) -> tuple[np.ndarray, ...]:
        outcomes = [draw() for _ in range(min(SLOW_DRAWS, self._draws))]
        columns = [np.concatenate(column) for column in zip(*outcomes, strict=True)]
        rows = self._pick(columns[0], len(outcomes[0][0]), self._context.pending())
        return tuple(column[rows] for column in columns)

    def _pick(self, drawn: np.ndarray, count: int, pending: np.ndarray) -> np.ndarray:
        """A row of `drawn` for each of `count` particles, whose draws are dealt in turn.

        While there is no model, or no draw worth evaluating, a particle takes its first.
        """
        picks, snap = np.arange(count), self._context.geometry.snap
        points, pending = snap(drawn), snap(pending)
        rows = self._eligible(points, pending)
        if not len(rows) or not self.archive.is_informative:
            return picks
        with giving_up_on_bad_fits():
            forecast = self.screen.forecast(self.archive, pending, None)
            worth = np.full(len(points), -np.inf)
            worth[rows] = forecast.worth(points[rows])
            best_draws = np.argsort(-worth.reshape(-1, count), axis=0, kind="stable")[:FINALISTS]
            rows = (best_draws * count + picks).ravel()
            rows = rows[worth[rows] > -np.inf]
            chosen = rows[forecast.choose_batch(points[rows], count, groups=rows % count)]
            picks[chosen % count] = chosen
        return picks

    def _eligible(self, points: np.ndarray, pending: np.ndarray) -> np.ndarray:
        """The rows that are new and, if any of those is, meet the requirements."""
        rows, requirements = self.archive.unknown(points, pending), self._context.requirements
        if requirements is None:
            return rows
        allowed = (requirements.excesses(points[rows]) <= 0).all(axis=1)
        return rows[allowed] if allowed.any() else rows
