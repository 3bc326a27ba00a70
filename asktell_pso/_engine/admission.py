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
        if guards := untried.guards:
            untried.begin(waiting=np.concatenate((pending.flights().codes, queue)))
            good &= list(untried.claim(self._cube.decode(points)))
        good[good] = list(map(feasibility.admit, points[good]))
        for row in np.flatnonzero(~good):
            points[row], good[row] = self._replacement(points[row], swarm, starting)
        if guards and not untried.guards:  # the last untried points go before any repeat
            order = np.argsort(~good, kind="stable")
            return points[order], tags[order]
        return points, tags

    def _replacement(
        self, point: np.ndarray, swarm: Swarm, starting: bool
    ) -> tuple[np.ndarray, bool]:
        """An allowed point, and whether it is known to be new."""
        untried, feasibility = self.untried, self.feasibility
        # On a grid, a walk back to the allowed points would mostly end on a tried one.
        is_grid = self._cube.combinations > 0
        if is_grid and (other := self._untried_near(point)) is not None:
            return other, True
        if not feasibility.allows(point):
            point = feasibility.replacement(point, swarm, starting)
            if untried.guards and next(untried.claim(self._cube.decode(point[None]))):
                return point, True
        if not is_grid and (other := self._untried_near(point)) is not None:
            return other, True
        return point, False

    def _untried_near(self, point: np.ndarray) -> np.ndarray | None:
        if not self.untried.guards:
            return None
        for others in map(self.feasibility.met, self.untried.alternatives(point)):
            new = compress(others, self.untried.claim(self._cube.decode(others)))
            if (other := next(filter(self.feasibility.admit, new), None)) is not None:
                return other
        return None
