"""The screened swarm's moves when there are several objectives. Members of the front lead them."""

from __future__ import annotations

from typing import Any

import numpy as np

from asktell_pso._models.numerics import squared_lengths
from asktell_pso.swarm import Swarm
from asktell_pso.variants._search.goals.front import ParetoFront
from asktell_pso.variants._search.proposers import mutations
from asktell_pso.variants._search.proposers.screened import TRIAL, ScreenedSwarm
from asktell_pso.variants._search.shares import Shares
from asktell_pso.variants._search.surrogate import Surrogate

SCREENED_RESULTS = 300
"""A study with more has cheap evaluations. Kinds of move then share them by their gains."""
DRAWS, VARIATIONS = 175, 50
FLIGHT, ALONG_FRONT, DIFFERENTIAL, AWAY, ONE_AXIS, CROSSOVER, NUDGE = KINDS = range(7)
# Finding neighbours takes a table of parents against results, so parents come in blocks.
_BLOCK = 1024


class FrontSwarm(ScreenedSwarm):
    """A pbest is a result that reached the front, and gbest is the latest of those.

    The note of a trial of kind k is `TRIAL - k`.
    """

    opening, rounds, per_fit = 10, 2, 8
    _goal: ParetoFront

    def __init__(
        self, goal: ParetoFront, swarm: Swarm, surrogate: Surrogate, without: frozenset[str]
    ) -> None:
        super().__init__(goal, swarm, surrogate, without)
        self.shares = Shares(len(KINDS), rate=0.04)

    @property
    def is_screened(self) -> bool:  # type: ignore[override]
        return self.results < SCREENED_RESULTS and self._surrogate.is_affordable

    @property
    def name(self) -> str:  # type: ignore[override]
        return "screened" if self.is_screened else "adaptive"

    def batch_size(self, in_flight: int) -> int:
        return max(0, (self.batch if self.is_screened else len(self._swarm)) - in_flight)

    def learn(self, rows: np.ndarray, notes: list[Any], gains: np.ndarray) -> None:
        swarm, table, slots = self._swarm, self._table, np.array(notes)
        kinds, flown = np.maximum(TRIAL - slots, FLIGHT), slots >= 0
        for kind in set(kinds.tolist()):
            self.shares.credit(kind, gains[kinds == kind])
        swarm.scores[slots[flown]] = table.scores[rows[flown]]
        swarm.pbest_stall[slots[flown]] += 1
        self._displace(rows, gains, slots)
        self._count(rows)

    def rescore(self) -> None:
        pass  # the front leads, and the goal has ranked it again

    def _displace(
        self, rows: np.ndarray, gains: np.ndarray, slots: np.ndarray | None = None
    ) -> None:
        """A result that gains becomes the pbest of its particle, or else of the next in turn."""
        swarm, points, scores = self._swarm, self._table.points[rows], self._table.scores[rows]
        is_better = (gains > 0) | (scores.real < swarm.pbest_scores.real.max())
        for row in is_better.nonzero()[0][-len(swarm) :]:
            point, slot = points[row], TRIAL if slots is None else slots[row]
            if slot < 0:
                slot, offsets = self._next_slots(1)[0], point - swarm.pbest
                swarm.velocities[slot] = offsets[squared_lengths(offsets).argmin()]
                swarm.positions[slot], swarm.scores[slot] = point, scores[row]
            swarm.pbest[slot], swarm.pbest_scores[slot] = point, scores[row]
            swarm.pbest_stall[slot] = 0
            if gains[row] or scores[row].real < swarm.gbest_score.real:
                swarm.gbest, swarm.gbest_score, swarm.gbest_improved = point, scores[row], True

    def _draw(self, leaders: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rng = self._context.rng
        points, slots = self._moves(rng.choice(leaders, DRAWS), rng.choice(KINDS, DRAWS))
        leaps = self._leaps(DRAWS // 10)
        return np.vstack((points, leaps)), np.append(slots, np.full(len(leaps), TRIAL - NUDGE))

    def _plain_moves(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        parents = self._goal.draw_leaders(count, end_share=0.2)
        kinds = self.shares.chances().cumsum()[:-1].searchsorted(self._context.rng.random(count))
        blocks = [
            self._moves(parents[first : first + _BLOCK], kinds[first : first + _BLOCK])
            for first in range(0, count, _BLOCK)
        ]
        points, slots = map(np.concatenate, zip(*blocks, strict=True))
        return points, slots

    def _moves(self, parents: np.ndarray, kinds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A move of each kind from each parent, which is a row of the goal's leaders."""
        context, table, rng, leaders = (
            self._context,
            self._table,
            self._context.rng,
            self._goal.leaders,
        )
        starts, slots, span = table.points[parents], TRIAL - kinds, self._goal.scale()[1]
        points, front = starts.copy(), self._goal.losses(leaders) / span
        front -= (origin := front[0].copy())

        def neighbours(count: int, reach: float) -> np.ndarray:
            own = self._goal.losses(parents[chosen]) / span - origin
            return table.points[leaders[self._near(own, front, count, reach, skip=1)]]

        for kind in sorted(set(kinds.tolist())):
            own, column = starts[chosen := kinds == kind], (np.count_nonzero(chosen), 1)
            if kind == FLIGHT:
                slots[chosen] = self._near(own, self._swarm.pbest, 1, 4)[0]
                moved = self._flights(slots[chosen], own)
            elif kind == ALONG_FRONT:
                moved = own + rng.uniform(-0.5, 1.0, column) * (neighbours(1, 6)[0] - own)
            elif kind == DIFFERENTIAL:
                plus, minus = neighbours(2, max(6, len(leaders) ** 0.6))
                moved = own + rng.uniform(0.2, 1.0, column) * (plus - minus)
            elif kind == AWAY:  # from a nearby result that is not on the front
                others = (
                    np.delete(table.points, leaders, axis=0) if len(table) > len(leaders) else own
                )
                beaten = others[self._near(own, others, 1, 8)[0]]
                moved = own + rng.normal(0.3, 0.5, column) * (own - beaten)
            elif kind == ONE_AXIS:
                steps = 10 ** rng.uniform(-2.5, 0.2, column) * rng.normal(size=own.shape)
                moved = own + mutations.parameter_mask(context, len(own), 0.0) * steps
            elif kind == CROSSOVER:
                crossed = mutations.parameter_mask(context, len(own), rng.random(column))
                moved = np.where(crossed, neighbours(1, len(leaders))[0], own)
            else:
                moved = mutations.nudged(context, own)
            points[chosen] = moved.clip(-1.0, 1.0)
        # On a grid a short step goes nowhere, as does any between the members of a front of one.
        if (unmoved := (table.snap(points) == starts).all(axis=1)).any():
            points[unmoved] = mutations.redrawn(context, points[unmoved])
        return points, slots

    def _near(
        self, own: np.ndarray, others: np.ndarray, count: int, reach: float, skip: int = 0
    ) -> np.ndarray:
        """`count` rows of `others` for each of `own`, with ranks by distance up to `reach`."""
        order = np.argsort(squared_lengths(others) - 2 * own @ others.T, axis=1)
        ranks = ((reach + 1) ** self._context.rng.random((count, len(own)))).astype(int) - 1 + skip
        return order[np.arange(len(own)), ranks % len(others)]

    def _vary(self, finalists: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Steps from the finalists, on the scale of the results near them."""
        rng, known, dimension = self._context.rng, self._table.points, finalists.shape[1]
        order = np.argsort(squared_lengths(known) - 2 * finalists @ known.T, axis=1)
        rows = (len(finalists) * rng.random(VARIATIONS) ** 2).astype(int)
        ranks = rng.integers(min(2 * dimension, len(known)), size=(2, VARIATIONS))
        starts = finalists[rows]
        steps = known[order[rows, ranks]] - starts
        points = starts + (rng.normal(0.0, 0.3, (2, VARIATIONS, 1)) * steps).sum(axis=0)
        widths = np.sqrt(squared_lengths(steps[0]) / dimension) * 10 ** rng.uniform(
            -1, 0, len(rows)
        )
        noise = rng.normal(size=starts.shape) * (rng.random(starts.shape) < 0.5)
        points[::2] = (starts + widths[:, None] * noise)[::2]
        return points, rows
