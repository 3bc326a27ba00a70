"""An optimizer whose points are the rows of `cv_results_`."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

import asktell_pso as pso
from asktell_pso_sklearn._space import Params, SearchSpace


class Candidates:
    """Where two dicts overlap, two points are one candidate: the second shares the first's row."""

    def __init__(self, space: SearchSpace, optimizer: pso.Optimizer, noisy: bool) -> None:
        self._space, self._optimizer, self._noisy = space, optimizer, noisy
        self._row_of_candidate: dict[Hashable, int] = {}
        self._row_of_id: dict[int, int] = {}
        self._scores: list[np.ndarray] = []

    def ask(self, count: int) -> list[Params]:
        """The next `count` rows."""
        rows, new = self._row_of_candidate, list[Params]()
        while len(new) < count:
            for point in self._optimizer.ask(count - len(new)):
                key = point.id if self._noisy else self._space.key(point.params)
                if key not in rows:
                    rows[key] = len(rows)
                    new.append(self._space.to_candidate(point.params))
                self._row_of_id[point.id] = rows[key]
        return new

    def tell(self, scores: np.ndarray) -> None:
        """Take a row of scores for each of the candidates that were asked last."""
        self._scores.extend(scores)
        ids = self._optimizer.pending.ids
        self._optimizer.tell(ids, np.array([self._scores[self._row_of_id[id]] for id in ids]))

    def rows(self, ids: list[int]) -> list[int]:
        return sorted({self._row_of_id[id] for id in ids})
