"""What a run returns or raises."""

from __future__ import annotations

from typing import Any

import numpy as np

from asktell_pso._optimizer import Optimizer


class RunResult:
    """The outcome of `minimize`. If nothing succeeded, `best`, `x`, `params` and `value` are None.

    `stop_reason` is one of the optimizer's, or "callback", "interrupted" (Ctrl-C), "terminated"
    (SIGTERM), "pending" (the rest of the budget was asked elsewhere) or "error" (see `RunError`).
    """

    def __init__(self, optimizer: Optimizer, stop_reason: str) -> None:
        self.optimizer = optimizer
        self.stop_reason = stop_reason
        self.history = optimizer.history
        best = self.best = optimizer.best
        self.params: dict[str, Any] | None = None if best is None else best.params
        self.value = None if best is None else best.value
        self.feasible = best is not None and best.feasible

    @property
    def x(self) -> np.ndarray | None:
        """The best point as a vector. A categorical or conditional space has none."""
        return None if self.best is None else self.best.x

    def __repr__(self) -> str:
        infeasible = ", feasible=False" if self.best and not self.feasible else ""
        return (
            f"RunResult(value={self.value!r}{infeasible}, params={self.params}, "
            f"stop_reason={self.stop_reason!r})"
        )


class RunError(RuntimeError):
    """A run cannot go on: every evaluation fails, or its workers do. `result` has what it found."""

    result: RunResult | None = None
