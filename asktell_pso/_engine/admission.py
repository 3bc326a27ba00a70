"""Which proposals may be asked: those that meet the requirements and `feasible`, and are new."""

from __future__ import annotations

from itertools import compress

import numpy as np

from asktell_pso._engine.definition import Definition
from asktell_pso._engine.feasibility import Feasibility
from asktell_pso._engine.pending import Pending
from asktell_pso._engine.untried import Untried
from asktell_pso._state import Stateful
from asktell_pso.swarm import Swarm, ranking


class Admission(Stateful):
    def __init__(self, definition: Definition, rng: np.random.Generator) -> None:
        self._cube = definition.problem.space.cube
        self.untried = Untried(self._cube, rng, definition.avoids_repeats)
        self.feasibility = Feasibility(definition.problem, definition.feasible, rng)

    @property
    def restricts(self) -> bool:
        return self.untried.active or self.feasibility.restricts

    def admit(
        self,
        points: np.ndarray,
        tags: np.ndarray,
        swarm: Swarm,
        pending: Pending,
        queue: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The proposals, with each that may not be asked replaced by one nearby."""
        untried, feasibility = self.untried, self.feasibility
        starting = not swarm.iteration and ranking.UNSCORED in swarm.pbest_scores
        points, good = feasibility.repaired(points, starting)
        if guarding := untried.active and not untried.exhausted:
            waiting = np.concatenate((pending.flights().codes, queue))
            untried.begin(waiting)
            good &= list(untried.claim(self._cube.decode(points)))
        good[good] = list(map(feasibility.admit, points[good]))
        for row in np.flatnonzero(~good):
            points[row], good[row] = self._replacement(points[row], swarm, starting)
        if guarding and untried.exhausted:  # the last untried points go before any repeat
            order = np.argsort(~good, kind="stable")
            return points[order], tags[order]
        return points, tags

    def _replacement(
        self, point: np.ndarray, swarm: Swarm, starting: bool
    ) -> tuple[np.ndarray, bool]:
        """An allowed point, and whether it is new. A grid is searched for a new one first."""
        untried, feasibility, decode = self.untried, self.feasibility, self._cube.decode
        guarding = untried.active and not untried.exhausted
        if not (guarding and self._cube.combinations) and not feasibility.allows(point):
            point = feasibility.replacement(point, swarm, starting)
            if not guarding or next(untried.claim(decode(point[None]))):
                return point, not untried.exhausted
        if guarding and (other := self._untried_near(point)) is not None:
            return other, True
        if not feasibility.allows(point):
            point = feasibility.replacement(point, swarm, starting)
        return point, False

    def _untried_near(self, point: np.ndarray) -> np.ndarray | None:
        for others in map(self.feasibility.met, self.untried.alternatives(point)):
            new = compress(others, self.untried.claim(self._cube.decode(others)))
            if (other := next(filter(self.feasibility.admit, new), None)) is not None:
                return other
        return None
