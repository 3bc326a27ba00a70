"""`auto`'s swarm: its particles draw hundreds of moves, and the surrogate picks among them."""

from __future__ import annotations

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from asktell_pso._models.numerics import giving_up_on_bad_fits, new_rows
from asktell_pso.swarm import Swarm, moves, walls
from asktell_pso.variants._search.goals.base import Goal
from asktell_pso.variants._search.proposers import mutations
from asktell_pso.variants._search.proposers.base import Proposals, Run
from asktell_pso.variants._search.surrogate import Acquisition, Surrogate

TRIAL = -1
"""Stands for the particle of a move that is no velocity step. A good result displaces one."""
INERTIA, PULL = 0.7298, 1.49618
"""Clerc and Kennedy's constriction, as an inertia weight and the strength of both attractions."""
FINALISTS = 8
"""For each point of a batch, this many of the best candidates are varied."""
MAX_SCREENED = 64
"""Further points of one batch are the swarm's moves as they come."""
MAX_DESIGN = 256


class ScreenedSwarm(Run):
    """A run opens with the user's starts, the centre, and a Latin hypercube.

    Subclasses draw the moves that suit their goal.
    """

    name = "screened"
    is_screened = True
    opening: ClassVar[int]
    """With this many results the rest of the opening is dropped, except for the user's starts."""
    rounds: ClassVar[int]
    """How often the best candidates are varied."""
    per_fit: ClassVar[int]
    """The most points that are chosen under one fit of the surrogate."""

    def __init__(
        self, goal: Goal, swarm: Swarm, surrogate: Surrogate, without: frozenset[str]
    ) -> None:
        super().__init__(goal, swarm)
        self._surrogate, self._without = surrogate, without
        self.starts = self._context.start
        self.design = self.starts[:0]

    @property
    def is_opening(self) -> bool:
        return bool(len(self.starts) or (len(self.design) and len(self._table.rows) < self.opening))

    def begin(self, size: int, batch: int) -> None:
        context, geometry, rng = self._context, self._context.geometry, self._context.rng
        self._renew(size)
        self.batch = batch
        # The middle of every range, with a random choice where there is no middle.
        choices = geometry.unordered | (geometry.levels == 2)
        centre = np.where(choices, rng.uniform(-1.0, 1.0, (1, geometry.dimension)), 0.0)
        centre = centre[: not self._table.count and "centre" not in self._without]
        count = max(self.opening - len(self.starts) - len(centre), min(context.workers, MAX_DESIGN))
        strata = rng.permuted(np.tile(np.arange(count), (geometry.dimension, 1)), axis=1).T
        self.design = np.vstack((centre, (strata + rng.random(strata.shape)) * (2 / count) - 1))

    def propose(self, count: int) -> Proposals:
        table, swarm = self._table, self._swarm
        points, slots = self._opening_points(count), []
        slots += [TRIAL] * len(points)
        if len(points) < count and table.is_informative:
            screened = len(points) + min(count - len(points), MAX_SCREENED) * self.is_screened
            while len(points) < screened:
                pending = np.concatenate((table.pending(), table.snap(points)))
                picked, owners = self._pick(min(screened - len(points), self.per_fit), pending)
                if not len(picked):
                    break
                points, slots = np.concatenate((points, picked)), slots + owners.tolist()
            if len(points) < count:
                moved, owners = self._plain_moves(count - len(points))
                points, slots = np.concatenate((points, moved)), slots + owners.tolist()
        for point, slot in zip(points, slots, strict=True):
            if slot >= 0:
                swarm.velocities[slot], swarm.positions[slot] = point - swarm.positions[slot], point
        leaps = self._leaps(count - len(points))
        return np.concatenate((points, leaps)), slots + [TRIAL] * len(leaps)

    def learn(self, rows: np.ndarray, notes: list[Any], gains: np.ndarray) -> None:
        slots = np.array(notes)
        if (flown := slots >= 0).any():
            self._land(slots[flown], rows[flown])
        if not flown.all():
            self._displace(rows[~flown], gains[~flown])
        self._count(rows)

    def adopt(self, rows: np.ndarray, gains: np.ndarray, *, outside: bool) -> None:
        self._displace(rows, gains)
        # Outside results never end a run: a study that is rebuilt from its results starts here.
        if not outside:
            self._count(rows)
        self.best_score = min(self.best_score, self._table.scores[rows].min())

    @abstractmethod
    def _displace(self, rows: np.ndarray, gains: np.ndarray) -> None:
        """Let good results that no particle flew to take particles over."""

    @abstractmethod
    def _draw(self, leaders: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Candidates around these rows, and the particle that flies to each, or `TRIAL`."""

    @abstractmethod
    def _vary(self, finalists: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Further candidates near the most promising ones, and which of those each varies."""

    def _plain_moves(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Up to `count` moves that no model has picked."""
        points, slots = self._draw(self._goal.leaders)
        chosen = self._context.rng.permutation(len(points))[:count]
        return points[chosen].clip(-1.0, 1.0), slots[chosen]

    def _flights(self, slots: np.ndarray, social_best: np.ndarray) -> np.ndarray:
        """Where a velocity step takes each of these particles."""
        swarm, positions = self._swarm, self._swarm.positions[slots]
        inertia = INERTIA * ("inertia" not in self._without)
        pull = PULL * ("attraction" not in self._without)
        pulls = moves.draw_pulls(self._context.rng, positions.shape, pull, pull)
        # Half take one draw for all axes, which keeps a step inside a slanted valley.
        for each in pulls:
            each[::2] = each[::2, :1]
        return positions + moves.velocity_step(
            swarm.velocities[slots], positions, swarm.pbest[slots], social_best, inertia, *pulls
        )

    def _leaps(self, count: int) -> np.ndarray:
        return self._context.rng.uniform(-1.0, 1.0, (count, self._context.geometry.dimension))

    def _opening_points(self, count: int) -> np.ndarray:
        table = self._table
        points, self.starts = self.starts[:count], self.starts[count:]
        if len(table.rows) < self.opening:
            room = count - len(points)
            points, self.design = np.vstack((points, self.design[:room])), self.design[room:]
        return points[table.untried(table.snap(points), table.pending())] if len(points) else points

    def _pick(self, count: int, pending: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Up to `count` new points and their particles. There are none if the fit fails."""
        if "surrogate" not in self._without:
            with giving_up_on_bad_fits():
                return self._best_moves(self._surrogate.acquisition(pending), count, pending)
        return pending[:0], np.arange(0)

    def _best_moves(
        self, acquisition: Acquisition, count: int, pending: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        known = np.concatenate((self._table.points, pending))
        points, slots = self._draw(acquisition.target.members)
        new = new_rows(points := self._as_asked(points), known)
        if not len(new):
            return points[:0], new
        points, slots, values = points[new], slots[new], acquisition(points[new])
        for _ in range(self.rounds):
            best = np.argsort(-values, kind="stable")[: max(FINALISTS, FINALISTS * count // 2)]
            varied, parents = self._vary(points[best])
            owners = slots[best[parents]]  # a varied flight is still its particle's
            if not self._context.geometry.continuous:
                starts = points[best[np.arange(len(varied)) % len(best)]]
                varied[::2] = mutations.redrawn(self._context, starts[::2])
                varied[::3] = mutations.nudged(self._context, starts[::3])
                owners[::2] = owners[::3] = TRIAL
            varied = self._as_asked(varied)
            new = new_rows(varied, np.concatenate((known, points)))
            varied = varied[new]
            points, values = np.vstack((points, varied)), np.append(values, acquisition(varied))
            slots = np.append(slots, owners[new])
        best = np.argsort(-values, kind="stable")[: 1 if count == 1 else 120 + 8 * count]
        if count > 1:
            best = best[acquisition.choose(points[best], count)]
        return points[best], slots[best]

    def _as_asked(self, points: np.ndarray) -> np.ndarray:
        walls.absorb(points)
        requirements = self._context.requirements
        return self._table.snap(points if requirements is None else requirements.repair(points))
