"""Replaces points that the requirements or the user's `feasible` rule out."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import Any

import numpy as np

from asktell_pso._checks import show
from asktell_pso._problem.problem import Problem
from asktell_pso._state import Stateful
from asktell_pso.swarm import Swarm

MAX_TRIES = 10_000
ANCHORS = 32


class NoFeasiblePointError(ValueError):
    """`feasible=` refused every point that was tried. The study is as it was before the call."""


class Feasibility(Stateful):
    """Walks a refused point back toward points that are known to be allowed."""

    def __init__(
        self, problem: Problem, feasible: Callable[[Any], bool] | None, rng: np.random.Generator
    ) -> None:
        self._space, self._feasible, self._rng = problem.space, feasible, rng
        self._require, self._requirements = problem.require, problem.requirements
        self.anchors = np.empty((0, problem.space.cube.dimension))

    @property
    def restricts(self) -> bool:
        return self._feasible is not None or self._requirements is not None

    def allows(self, point: np.ndarray) -> bool:
        return not self.restricts or self._allows(self._space.cube.decode(point[None])[0])

    def admit(self, point: np.ndarray) -> bool:
        """Whether `feasible` allows a cube point. If so, it becomes an anchor."""
        if self._feasible is None:
            return True
        allowed = self._is_feasible(self._space.cube.decode(point[None])[0])
        if allowed:
            self.remember(point[None])
        return allowed

    def insist(self, codes: np.ndarray, purpose: str) -> None:
        """Refuse the user's own points unless all of them may be asked."""
        for row in codes if self.restricts else ():
            if not self._meets_requirements(row):
                cause = f"it does not meet require={show(list(self._require))}"
            elif not self._is_feasible(row):
                cause = "feasible= refuses it"
            else:
                continue
            raise ValueError(f"The point cannot be {purpose}, because {cause}.")
        if self._feasible is not None:
            self.remember(self._space.cube.encode(codes))

    def refuses(self, codes: np.ndarray) -> np.ndarray:
        """Which of the user's own points `feasible` rules out. The others become anchors."""
        if self._feasible is None:
            return np.zeros(len(codes), dtype=bool)
        refused = np.array([not self._is_feasible(row) for row in codes], dtype=bool)
        anchors = [row for row in codes[~refused][-ANCHORS:] if self._meets_requirements(row)]
        self.remember(self._space.cube.encode(np.reshape(anchors, (-1, codes.shape[1]))))
        return refused

    def remember(self, points: np.ndarray) -> None:
        self.anchors = np.concatenate((self.anchors, points))[-ANCHORS:]

    def met(self, points: np.ndarray) -> np.ndarray:
        """Those of the points that can be brought to meet the requirements, once they are."""
        return points if self._requirements is None else self._requirements.met(points)

    def repaired(self, points: np.ndarray, starting: bool) -> tuple[np.ndarray, np.ndarray]:
        """A copy of the points, moved to meet the requirements, and which of them now do."""
        requirements, decode = self._requirements, self._space.cube.decode
        if requirements is None:
            return points.copy(), np.ones(len(points), dtype=bool)
        repaired = requirements.repair(points)
        if starting and len(rows := np.flatnonzero((repaired != points).any(axis=1))):
            # A swarm that starts on the edges alone would see little of what lies between them.
            examples = requirements.examples
            inner = examples[self._rng.integers(len(examples), size=(3, len(rows)))].mean(axis=0)
            shares = 0.6 * self._rng.random((len(rows), 1))
            repaired[rows] = requirements.repair(repaired[rows] + shares * (inner - repaired[rows]))
        return repaired, requirements.hold(decode(repaired))

    def replacement(self, point: np.ndarray, swarm: Swarm, starting: bool) -> np.ndarray:
        """An allowed point in place of `point`. A repeat of an anchor is the last resort.

        A `starting` point is drawn afresh if it can be: walks would pile the swarm up on one edge.
        """
        anchors = self.anchors
        if self._requirements is not None and not len(anchors):
            anchors = self._requirements.examples
        walks = self._toward(anchors, point, swarm.gbest if swarm.has_gbest else None)
        draws = self._anywhere()
        candidates = chain(*((draws, walks) if starting else (walks, draws)))
        for candidate in chain(self._each_met(candidates), anchors):
            if self.admit(candidate):
                return candidate
        raise NoFeasiblePointError(
            f"No feasible point was found: feasible= refused all of {MAX_TRIES:,} tries. Check "
            "the function, or enqueue or add one feasible point for the search to start from."
        )

    def _allows(self, codes: np.ndarray) -> bool:
        return self._meets_requirements(codes) and self._is_feasible(codes)

    def _meets_requirements(self, codes: np.ndarray) -> bool:
        return self._requirements is None or bool(self._requirements.hold(codes[None])[0])

    def _is_feasible(self, codes: np.ndarray) -> bool:
        if self._feasible is None:
            return True
        return bool(
            self._feasible(codes.copy() if self._space.is_box else self._space.to_params(codes))
        )

    def _each_met(self, points: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
        """Repairs cost little more for many points than for one."""
        while some := list(islice(points, 1 if self._requirements is None else 32)):
            yield from self.met(np.array(some))

    def _toward(
        self, anchors: np.ndarray, point: np.ndarray, best: np.ndarray | None
    ) -> Iterator[np.ndarray]:
        cube, rng = self._space.cube, self._rng
        for attempt in range(12 if len(anchors) else 0):
            anchor = anchors[rng.integers(len(anchors))]
            if best is not None and attempt == 0 and rng.random() < 0.5:
                anchor = best
            if attempt >= 6:  # the anchors may lie on the edge, with the point straight outside
                point = rng.uniform(-1.0, 1.0, cube.dimension)
            shares = rng.uniform(0.7, 1.0) * np.cumprod(np.linspace(0.8, 0.3, 16))
            path = np.clip(anchor + shares[:, None] * (point - anchor), -1.0, 1.0)
            yield from path[(cube.snap(path) != cube.snap(anchor[None])).any(axis=1)]

    def _anywhere(self) -> Iterator[np.ndarray]:
        """Uniform draws, and draws pulled toward the centre, corners and sorted orders.

        Small feasible regions tend to lie there: limits on a sum, on a norm, or x0 < x1 < x2.
        """
        rng, dimension = self._rng, self._space.cube.dimension
        has_a_last_resort = len(self.anchors) or self._feasible is None
        for attempt in range(100 if has_a_last_resort else MAX_TRIES):
            point = rng.uniform(-1.0, 1.0, dimension)
            style = attempt % 8 if attempt >= 50 else 0
            if style in (1, 2, 3, 4):
                focus = (-1.0, 1.0, 0.0, np.sign(rng.normal(size=dimension)))[style - 1]
                point = focus + (point - focus) * 10 ** rng.uniform(-3, 0)
            elif style == 5:
                point = np.sort(point) * rng.choice((-1.0, 1.0))
            yield point
