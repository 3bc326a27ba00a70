"""Where a study lives: in memory alone, or in a file."""

from __future__ import annotations

import threading
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, Protocol

from asktell_pso._engine.engine import Engine
from asktell_pso._engine.history import History


class Store(Protocol):
    engine: Engine
    """Current inside `reading` and `writing`, where it may also have been replaced."""
    path: Path | None

    def reading(self) -> AbstractContextManager[Any]:
        """Inside this, no other thread changes the study."""

    def writing(self) -> AbstractContextManager[Any]:
        """The same, for changes. Nested uses are one transaction, across processes too."""

    def history(self) -> History: ...

    def replace(self, engine: Engine, history: History) -> None:
        """Go on with a changed study. Call it while `writing`."""


class Memory:
    path: Path | None = None

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self._lock = threading.RLock()

    def reading(self) -> AbstractContextManager[Any]:
        return self._lock

    writing = reading

    def history(self) -> History:
        history = self.engine.history
        return History(self.engine.problem) if history is None else history

    def replace(self, engine: Engine, history: History) -> None:
        ranked, kept = self.engine.ranking.records, self.engine.history
        if kept is None:
            engine.history, forgets = None, bool(self.engine.ledger.results)
        else:
            engine.history = history
            forgets = ranked is not None and not set(ranked.ids.tolist()) <= set(history.ids)
        if forgets:
            raise ValueError(
                "The study's results would have to be judged again, but it has not kept them: it "
                "has history=False or came from from_state. Use a study file, or save and load."
            )
        self.engine = engine
