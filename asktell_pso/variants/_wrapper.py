"""The base of the mechanisms that serve every variant by standing around its search."""

from __future__ import annotations

from typing import Any

import numpy as np

from asktell_pso.swarm import Swarm
from asktell_pso.swarm.ranking import Judge
from asktell_pso.variants._interface import Context, Observations, Search


class Wrapper(Search):
    """Passes everything on to the `inner` search. All results go through `observe`."""

    own_revision = 1

    def __init__(self, inner: Search, context: Context) -> None:
        self.inner, self._context = inner, context

    @property
    def revision(self) -> int:  # type: ignore[override]
        return 100 * self.inner.revision + self.own_revision

    @property
    def swarm(self) -> Swarm:  # type: ignore[override]
        return self.inner.swarm

    @property
    def phase(self) -> str:  # type: ignore[override]
        return self.inner.phase

    @property
    def prefers_single_asks(self) -> bool:
        return self.inner.prefers_single_asks

    def batch_size(self) -> int:
        return self.inner.batch_size()

    def propose(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        return self.inner.propose(count)

    def propose_batch(self, limit: int) -> tuple[np.ndarray, np.ndarray]:
        return self.inner.propose_batch(limit)

    def learn(self, tags: np.ndarray, points: np.ndarray, scores: np.ndarray) -> None:
        self.observe(tags, points, scores, Observations.of_scores(scores))

    def observe(
        self, tags: np.ndarray, points: np.ndarray, scores: np.ndarray, observations: Observations
    ) -> None:
        self.inner.observe(tags, points, scores, observations)

    def release(self, tags: np.ndarray) -> None:
        self.inner.release(tags)

    def rescore(self, judge: Judge) -> None:
        self.inner.rescore(judge)

    def monitors(self) -> dict[str, Any]:
        return self.inner.monitors()
