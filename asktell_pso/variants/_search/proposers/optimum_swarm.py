"""The screened swarm's moves when there is one objective."""

from __future__ import annotations

import numpy as np

from asktell_pso.swarm import moves, ranking
from asktell_pso.variants._search.proposers import mutations
from asktell_pso.variants._search.proposers.screened import TRIAL, ScreenedSwarm

DRAWS = 75
"""Of each kind of move."""
VARIATIONS = 120


class OptimumSwarm(ScreenedSwarm):
    """Velocity steps, and the papers' other moves: differential trials and mutations of pbests."""

    opening, rounds, per_fit = 8, 1, 32

    def _displace(self, rows: np.ndarray, gains: np.ndarray) -> None:
        """A newcomer's velocity is the step from the run's best point that would have found it."""
        swarm, table = self._swarm, self._table
        before, best = swarm.pbest_scores.copy(), swarm.pbest[swarm.pbest_scores.argmin()].copy()
        swarm.displace_worst(table.points[rows], table.scores[rows])
        taken = swarm.pbest_scores != before
        swarm.velocities[taken] = swarm.positions[taken] - best

    def _draw(self, leaders: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        context, swarm, rng = self._context, self._swarm, self._context.rng
        placed = max(1, int((swarm.pbest_scores != ranking.UNSCORED).sum()))
        ranked = ranking.best_first(swarm.pbest_scores)[:placed]
        pbests, best = swarm.pbest[ranked], self._table.points[leaders[0]]
        mostly_best = (placed * rng.random(DRAWS) ** 4).astype(int)
        slots = ranked[(placed * rng.random(DRAWS) ** 2).astype(int)]

        plus, minus = pbests[rng.integers(placed, size=(2, DRAWS))]
        crossed = moves.binomial_mask(rng, plus.shape, rng.random((DRAWS, 1)))
        differential = best + crossed * rng.uniform(0.2, 1.0, (DRAWS, 1)) * (plus - minus)
        # Draws with the pbests' covariance, at a range of scales, as in the bare-bones swarm.
        mixtures = rng.normal(size=(DRAWS, placed)) / np.sqrt(placed)
        scales = 10 ** rng.uniform(-1, 0.2, (DRAWS, 1))
        gaussian = best + scales * (mixtures @ (pbests - pbests.mean(axis=0)))
        points = [
            self._flights(slots, best),
            differential,
            gaussian,
            mutations.redrawn(context, pbests[mostly_best]),
            self._leaps(DRAWS // 4),
        ]
        if not context.geometry.continuous:
            points.append(mutations.nudged(context, np.tile(best, (DRAWS, 1))))
        candidates = np.concatenate(points)
        return candidates, np.append(slots, np.full(len(candidates) - DRAWS, TRIAL))

    def _vary(self, finalists: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Blends of the steps from the best point to two finalists."""
        rng, best = self._context.rng, self._swarm.pbest[self._swarm.pbest_scores.argmin()]
        parents = rng.integers(len(finalists), size=(2, VARIATIONS))
        first, second = finalists[parents]
        weights = rng.normal(0.0, 0.5, (2, VARIATIONS, 1))
        return first + weights[0] * (first - best) + weights[1] * (second - best), parents[0]
