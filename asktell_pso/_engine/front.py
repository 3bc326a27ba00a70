"""The front of a study with several objectives."""

from __future__ import annotations

from typing import Any

import numpy as np

from asktell_pso._engine import records as stored
from asktell_pso._engine.records import Records
from asktell_pso._models.pareto import dominated, nondominated
from asktell_pso.variants._interface import Observations


class Front:
    """The feasible results that no other dominates, in the order they were told."""

    def __init__(self, signs: np.ndarray) -> None:
        self._signs = signs
        self.records: Records | None = None

    def offer(self, records: Records, scores: np.ndarray, observed: Observations | None) -> bool:
        """Returns whether the front has moved. A result that only ties joins it, but is no move."""
        assert observed is not None
        rows = np.flatnonzero(scores.real == 0)
        rows = rows[nondominated(observed.losses[rows])]
        if self.records is None:
            self.records = records.take(rows) if len(rows) else None
            return bool(len(rows))
        old = self.records.values * self._signs
        rows = rows[~dominated(observed.losses[rows], old)]
        if not len(rows):
            return False
        new = observed.losses[rows]
        kept = self.records.take(~dominated(old, new))
        self.records = Records.joined([kept, records.take(rows)])
        return any(not (old == losses).all(axis=1).any() for losses in new)

    def dump(self, *, with_times: bool) -> dict[str, Any]:
        return {"records": self.records and stored.dump(self.records, with_times=with_times)}

    def restore(self, data: dict[str, Any]) -> None:
        self.records = data["records"] and stored.parse(data["records"])
