"""What an objective can learn about the evaluation that it serves."""

from __future__ import annotations

import contextlib
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from contextvars import ContextVar

import numpy as np

SLOT_VARIABLE = "ASKTELL_PSO_SLOT"


class Evaluation:
    """The evaluation that an objective is serving, as `current()` gives it.

    Attributes:
        id: The point's id in the study.
        attempt: 1 at first, and one more for each retry. A resumed run counts from 1 again.
        slot: From 0 to `workers` - 1. No two evaluations of a run hold one slot at a time.
        is_check: Whether this only repeats a point that worked, to check for an outage.
    """

    def __init__(self, id: int, attempt: int, slot: int, seed: int, is_check: bool = False) -> None:
        self.id, self.attempt, self.slot, self.is_check = id, attempt, slot, is_check
        self._seed = seed
        self._rng: np.random.Generator | None = None

    @property
    def rng(self) -> np.random.Generator:
        """A generator that depends only on the study's seed and the point's id."""
        if self._rng is None:
            seeds = np.random.SeedSequence(self._seed, spawn_key=(self.id,))
            self._rng = np.random.default_rng(seeds)
        return self._rng

    def __repr__(self) -> str:
        return f"Evaluation(id={self.id}, attempt={self.attempt}, slot={self.slot})"


CURRENT: ContextVar[Evaluation | None] = ContextVar("evaluation", default=None)
ABANDONED: ContextVar[Callable[[], bool]] = ContextVar("abandoned", default=lambda: False)


def current() -> Evaluation:
    """The `id`, `attempt`, `slot` and `rng` of the evaluation that the calling objective serves.

    Raises:
        RuntimeError: No driver called this code, or the objective is vectorized.

    Examples:
        >>> import asktell_pso as pso
        >>> pso.maximize(lambda x: pso.current().id, [(0, 1)], budget=3).value
        2.0
    """
    if (evaluation := CURRENT.get()) is None:
        raise RuntimeError(
            "current() works only inside an objective that minimize or its kin has called, in that "
            "call's own thread. A vectorized objective serves many points at once, so it has none. "
            "With ask and tell or an adapter, your code or the host starts the evaluations. Use "
            "its own ids, such as candidate.id or trial.number."
        )
    return evaluation


def is_abandoned() -> bool:
    """Whether the driver has given up the calling objective's job, which it cannot kill."""
    return ABANDONED.get()()


def slot_variable() -> dict[str, str]:
    """For the environment of a command that the calling objective starts."""
    evaluation = CURRENT.get()
    return {SLOT_VARIABLE: str(evaluation.slot if evaluation else 0)}


def slot_in_environment(slot: int, *, is_alone: bool = False) -> AbstractContextManager[None]:
    """Threads share one environment, so only the main one, or one that works alone, sets it."""
    may_set = is_alone or threading.current_thread() is threading.main_thread()
    return changed_environment({SLOT_VARIABLE: str(slot)} if may_set else {})


@contextlib.contextmanager
def changed_environment(changes: dict[str, str | None]) -> Iterator[None]:
    """Set these variables for a while. None removes one."""

    def assign(variables: dict[str, str | None]) -> None:
        for name, value in variables.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value

    before = {name: os.environ.get(name) for name in changes}
    assign(changes)
    try:
        yield
    finally:
        assign(before)
