"""The counts of a study, and the points that wait outside the swarm."""

from __future__ import annotations

import numpy as np

from asktell_pso._engine.records import Records
from asktell_pso._state import Stateful

# Late results are accepted for this many of the latest cancelled points.
MAX_CANCELLED = 4096


class Ledger(Stateful):
    def __init__(self, parameters: int, seed: int) -> None:
        self.seed = seed
        self.next_id = 0
        self.completed = self.failed = self.stopped = 0
        self.since_improvement = 0
        self.elapsed = 0.0
        self.queue = np.empty((0, parameters))
        self.cancelled_ids = np.empty(0, dtype=np.int64)
        self.cancelled_codes = np.empty((0, parameters))
        self.remarked_on_noise = False
        self.memo = ""
        """Text that the program which runs the study keeps with it."""

    @property
    def results(self) -> int:
        return self.completed + self.failed + self.stopped

    def new_ids(self, count: int) -> np.ndarray:
        first = self.next_id
        self.next_id += count
        return np.arange(first, first + count, dtype=np.int64)

    def count(self, records: Records, sign: int = 1) -> None:
        if records.all_completed:
            self.completed += sign * len(records.ids)
            return
        completed = int(np.count_nonzero(records.completed))
        stopped = int(np.count_nonzero(records.column("stopped")))
        self.completed += sign * completed
        self.stopped += sign * stopped
        self.failed += sign * (len(records.ids) - completed - stopped)

    def cancel(self, ids: np.ndarray, codes: np.ndarray) -> None:
        self.cancelled_ids = np.concatenate((self.cancelled_ids, ids))[-MAX_CANCELLED:]
        self.cancelled_codes = np.concatenate((self.cancelled_codes, codes))[-MAX_CANCELLED:]

    def revive(self, ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Take these ids out of the cancelled points, with their codes."""
        if len(unknown := ids[~np.isin(ids, self.cancelled_ids)]):
            raise self.not_pending(unknown[0])
        late = np.isin(self.cancelled_ids, ids)
        revived = self.cancelled_ids[late], self.cancelled_codes[late]
        self.cancelled_ids = self.cancelled_ids[~late]
        self.cancelled_codes = self.cancelled_codes[~late]
        return revived

    def not_pending(self, id: int) -> ValueError:
        if id >= self.next_id:
            return ValueError(f"Unknown id {id}: it was never asked.")
        if id in self.cancelled_ids:
            return ValueError(f"Id {id} is already cancelled.")
        if len(self.cancelled_ids) == MAX_CANCELLED:
            return ValueError(
                f"Id {id} already has a result, or was cancelled before the last "
                f"{MAX_CANCELLED:,} cancelled points; `add` takes such a result."
            )
        return ValueError(f"Id {id} already has a result.")
