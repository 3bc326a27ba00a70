"""`screened=True`: a particle draws many moves by its own rule, and the surrogate picks one.

Draws change nothing but the random generator, so the variant's monitors, counters and schedules
run as they do without screening.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from asktell_pso._models.numerics import fingerprints, giving_up_on_bad_fits
from asktell_pso.variants._particles import Chooser, Move
from asktell_pso.variants._search.goals.base import Goal
from asktell_pso.variants._search.proposers import mutations
from asktell_pso.variants._search.surrogate import Surrogate

DRAWS = 200
FEW_DRAWS = 24
"""For steps that are drawn one call at a time, and once a study has `CHEAP_RESULTS` results."""
CHEAP_RESULTS = 1000
FINALISTS = 8
"""How many of a particle's draws are weighed against the choices of the rest of its batch."""
PER_FIT = 16
"""The particles that share one fit."""
MAX_DRAWN_COORDINATES = 200_000
"""For each particle. Only past 1,000 dimensions does it draw fewer moves."""


class SurrogateChooser(Chooser):
    def __init__(self, goal: Goal, surrogate: Surrogate) -> None:
        self._context, self._table, self._surrogate = goal.context, goal.table, surrogate
        self._draws = int(
            np.clip(MAX_DRAWN_COORDINATES // goal.context.geometry.dimension, 2, DRAWS)
        )

    def move(self, move: Callable[[np.ndarray], Move], slots: np.ndarray) -> Move:
        table, positions, velocities, pending = self._table, [], [], self._table.pending()
        draws = self._draws if self._context.spent < CHEAP_RESULTS else min(self._draws, FEW_DRAWS)
        for first in range(0, len(slots), PER_FIT):
            batch = slots[first : first + PER_FIT]
            drawn = move(np.tile(batch, draws))
            # The engine would ask a neighbour in place of a known point, so that is screened too.
            taken = fingerprints(np.concatenate((table.points, pending)))
            known = np.isin(fingerprints(table.snap(drawn.positions)), taken)
            drawn.positions[known] = mutations.redrawn(self._context, drawn.positions[known])
            rows = self._pick(drawn.positions, len(batch), pending)
            positions.append(drawn.positions[rows])
            if drawn.velocities is not None:
                velocities.append(drawn.velocities[rows])
            pending = np.concatenate((pending[-4 * PER_FIT :], table.snap(positions[-1])))
        return Move(np.concatenate(positions), np.concatenate(velocities) if velocities else None)

    def draw(self, draw: Callable[[], tuple[np.ndarray, ...]]) -> tuple[np.ndarray, ...]:
        outcomes = [draw() for _ in range(min(FEW_DRAWS, self._draws))]
        columns = [np.concatenate(column) for column in zip(*outcomes, strict=True)]
        rows = self._pick(columns[0], len(outcomes[0][0]), self._table.pending())
        return tuple(column[rows] for column in columns)

    def _pick(self, drawn: np.ndarray, count: int, pending: np.ndarray) -> np.ndarray:
        """A row of `drawn` for each of `count` particles, whose draws are dealt in turn.

        While there is no model, or no draw worth evaluating, a particle takes its first.
        """
        picks, points = np.arange(count), self._table.snap(drawn)
        rows = self._eligible(points, pending)
        if not len(rows) or not self._table.is_informative:
            return picks
        with giving_up_on_bad_fits():
            acquisition = self._surrogate.acquisition(pending)
            values = np.full(len(points), -np.inf)
            values[rows] = acquisition(points[rows])
            best_draws = np.argsort(-values.reshape(-1, count), axis=0, kind="stable")[:FINALISTS]
            rows = (best_draws * count + picks).ravel()
            if len(rows := rows[values[rows] > -np.inf]):
                chosen = rows[acquisition.choose(points[rows], count, groups=rows % count)]
                picks[chosen % count] = chosen
        return picks

    def _eligible(self, points: np.ndarray, pending: np.ndarray) -> np.ndarray:
        """The rows that are new and, if any of those is, meet the requirements."""
        rows, requirements = self._table.untried(points, pending), self._context.requirements
        if requirements is None:
            return rows
        allowed = (requirements.excesses(points[rows]) <= 0).all(axis=1)
        return rows[allowed] if allowed.any() else rows
