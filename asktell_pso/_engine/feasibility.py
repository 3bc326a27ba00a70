"""Replaces points that the user's `feasible` rules out."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any

import numpy as np

from asktell_pso._space import Space
from asktell_pso._state import Stateful

MAX_TRIES = 10_000
_ANCHORS = 32


class NoFeasiblePointError(ValueError):
    """`feasible=` refused every point that was tried. The study is as it was before the call."""


class Feasibility(Stateful):
    """Walks a refused point back toward points that are known to be allowed."""

    def __init__(
        self, space: Space, feasible: Callable[[Any], bool] | None, rng: np.random.Generator
    ) -> None:
        self._space, self._feasible, self._rng = space, feasible, rng
        self.anchors = np.empty((0, space.cube.dimension))

    def allows(self, codes: np.ndarray) -> bool:
        if self._feasible is None:
            return True
        point = codes.copy() if self._space.is_box else self._space.to_params(codes)
        return bool(self._feasible(point))

    def admit(self, point: np.ndarray) -> bool:
        """Whether a cube point is allowed. If so, it becomes an anchor."""
        if self._feasible is None:
            return True
        allowed = self.allows(self._space.cube.decode(point[None])[0])
        if allowed:
            self.remember(point[None])
        return allowed

    def consider(self, codes: np.ndarray) -> None:
        """Keep as anchors those of the user's own points that are allowed."""
        if self._feasible is not None:
            allowed = np.array([self.allows(row) for row in codes], dtype=bool)
            self.remember(self._space.cube.encode(codes[allowed]))

    def remember(self, points: np.ndarray) -> None:
        self.anchors = np.concatenate((self.anchors, points))[-_ANCHORS:]

    def repair(self, point: np.ndarray, best: np.ndarray | None, starting: bool) -> np.ndarray:
        """An allowed point in place of `point`. A repeat of an anchor is the last resort.

        A `starting` point is drawn afresh if it can be: walks would pile the swarm up on one edge.
        """
        walks, draws = self._toward_anchors(point, best), self._anywhere()
        for candidate in chain(*((draws, walks) if starting else (walks, draws)), self.anchors):
            if self.admit(candidate):
                return candidate
        raise NoFeasiblePointError(
            f"No feasible point was found: feasible= refused all of {MAX_TRIES:,} tries. Check "
            "the function, or enqueue or add one feasible point for the search to start from."
        )

    def _toward_anchors(self, point: np.ndarray, best: np.ndarray | None) -> Iterator[np.ndarray]:
        cube, rng = self._space.cube, self._rng
        for attempt in range(12 if len(self.anchors) else 0):
            anchor = self.anchors[rng.integers(len(self.anchors))]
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
        for attempt in range(100 if len(self.anchors) else MAX_TRIES):
            point = rng.uniform(-1.0, 1.0, dimension)
            style = attempt % 8 if attempt >= 50 else 0
            if style in (1, 2, 3, 4):
                focus = (-1.0, 1.0, 0.0, np.sign(rng.normal(size=dimension)))[style - 1]
                point = focus + (point - focus) * 10 ** rng.uniform(-3, 0)
            elif style == 5:
                point = np.sort(point) * rng.choice((-1.0, 1.0))
            yield point
