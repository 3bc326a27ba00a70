"""The ask/tell optimizer: checks each call, and runs it on the engine under a lock or a file."""

from __future__ import annotations

import copy
import inspect
import os
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, Self

import numpy as np

from asktell_pso import variants
from asktell_pso._checks import flag, one_of, reject_unknown, show, whole_number
from asktell_pso._engine import outcomes, snapshot
from asktell_pso._engine.batch import Batch
from asktell_pso._engine.engine import DIRECTIONS, Definition, Engine
from asktell_pso._engine.history import History, Result
from asktell_pso._engine.pending import Flights
from asktell_pso._engine.stopping import StoppingRules
from asktell_pso._engine.swarm_view import SwarmView, view_of
from asktell_pso._space import Parameter, Space, SpaceLike
from asktell_pso._storage import study_file

Path = str | os.PathLike[str]
Feasible = Callable[[Any], bool]


class Optimizer:
    """Hands out points with `ask` and learns their results with `tell`, in any order.

    Calls are thread-safe. A bad call raises `ValueError` and changes nothing.

    Args:
        space: A dict of `Float`, `Int` and `Categorical`, or a box: a list of `(low, high)`.
        variant: A name from `variants.names()`, or a configuration from `variants.get`.
        budget: How many evaluations the study may spend. Schedules run on it.
        direction: "minimize" or "maximize".
        workers: How many points will be in flight at once. A hint, never a limit.
        seed: With the same seed, the same calls give the same points.
        storage: A study file that every call writes through to. An existing one is resumed.
        feasible: Takes a point as the objective does; points it refuses are never asked.
        start: Starting positions for the first particles.
        history: False keeps no results in memory but the best. A study file keeps them all.
        target: Stop once a feasible value is this good.
        stall: Stop after this many results without a new best.
        max_time: Stop after this many seconds of running.
        spread: Stop once the values of all pbests lie within this of each other.
    """

    def __init__(
        self,
        space: SpaceLike,
        variant: str | variants.Variant = "auto",
        *,
        budget: int | None = None,
        direction: str = "minimize",
        workers: int = 1,
        seed: int | np.random.Generator | None = None,
        storage: Path | None = None,
        feasible: Feasible | None = None,
        start: Any = None,
        history: bool = True,
        target: float | None = None,
        stall: int | None = None,
        max_time: float | None = None,
        spread: float | None = None,
        **unknown: Any,
    ) -> None:
        if unknown:
            known = list(inspect.signature(Optimizer).parameters)[:-1]
            reject_unknown(unknown, known, "option")
        if isinstance(direction, Sequence | np.ndarray) and not isinstance(direction, str):
            raise ValueError("direction must be one string. Several objectives are not supported.")
        parsed = Space(space)
        parsed.warn_if_too_wide()
        definition = Definition(
            parsed,
            variants.get(variant),
            one_of("direction", direction, DIRECTIONS),
            _checked_feasible(feasible),
            parsed.to_codes([] if start is None else start),
        )
        budget = _checked_budget(budget)
        path = None if storage is None else study_file.resolve(storage)
        if definition.variant.needs_budget and budget is None:
            if path is None or (stored := study_file.stored_budget(path)) is None:
                raise ValueError(
                    f"Variant {definition.variant.name!r} runs a schedule, so it needs a budget."
                )
            budget = stored
        workers = whole_number("workers", workers, at_least=1)
        engine = Engine(definition, budget, workers, _checked_seed(seed))
        engine.rules = StoppingRules(target, stall, max_time, spread)
        if not flag("history", history):
            engine.history = None
        self._attach(engine, None if path is None else study_file.StudyFile(path, engine))

    def ask(self, n: int | None = None) -> Batch:
        """Exactly `n` points, even past the budget; without `n`, the swarm's natural batch.

        The natural batch is empty only if every particle is in flight or the budget is handed out.
        """
        count = None if n is None else whole_number("n", n, at_least=0)
        with self._writing():
            return self._batch(self._engine.ask(count))

    def tell(self, which: Any, values: Any, constraints: Any = None, *, points: Any = None) -> None:
        """Report results.

        Args:
            which: A batch, a candidate, an id, or a list of those.
            values: A number or an `Outcome` for each point. NaN, ±inf or None is a failure.
            constraints: A number or a vector for each point, feasible at 0 or below.
            points: What was really evaluated, where that differs from what was asked.
        """
        ids = outcomes.read_ids(which)
        readings = outcomes.read_results(values, constraints, len(ids))
        codes = None if points is None else self._engine.space.to_codes(points)
        if codes is not None and len(codes) != len(ids):
            raise ValueError(f"points has the wrong length: expected {len(ids)}, got {len(codes)}.")
        with self._writing():
            self._engine.tell(ids, readings, codes)

    def fail(self, which: Any, reason: str | BaseException = "no reason given") -> None:
        """Report that these evaluations failed. They spend budget and are never the best."""
        ids = outcomes.read_ids(which)
        text = repr(reason) if isinstance(reason, BaseException) else reason
        readings = outcomes.failures(len(ids), {"reason": outcomes.storable_text(text)})
        with self._writing():
            self._engine.tell(ids, readings)

    def cancel(self, which: Any) -> None:
        """Give these points up and get their budget back. A result told later still counts."""
        ids = outcomes.read_ids(which)
        with self._writing():
            self._engine.cancel(ids)

    def enqueue(self, point: Any) -> None:
        """Have this point, or these points, asked next."""
        codes = self._engine.space.to_codes(point)
        with self._writing():
            self._engine.enqueue(codes)

    def add(self, points: Any, values: Any, constraints: Any = None) -> None:
        """Learn from results obtained elsewhere. They spend no budget."""
        codes = self._engine.space.to_codes(points)
        readings = outcomes.read_results(values, constraints, len(codes))
        with self._writing():
            self._engine.add(codes, readings)

    def add_pending(self, points: Any) -> Batch:
        """Register points that are in flight elsewhere. Tell them like any others."""
        codes = self._engine.space.to_codes(points)
        with self._writing():
            return self._batch(self._engine.add_pending(codes))

    @property
    def best(self) -> Result | None:
        """The best result so far: feasible first, then least violation, then value."""
        with self._reading():
            best = self._engine.best
            return None if best is None else Result(self._engine.space, best)

    @property
    def pending(self) -> Batch:
        """The points in flight, oldest first."""
        with self._reading():
            return self._batch(self._engine.pending.flights())

    @property
    def history(self) -> History:
        """Every result and failure; empty with `history=False` and no study file."""
        if self._file is not None:
            return self._file.history()
        history = self._engine.history
        return History(self._engine.space) if history is None else history

    @property
    def swarm(self) -> SwarmView:
        """A read-only copy of the swarm as it is now, in cube units."""
        with self._reading():
            return view_of(self._engine.search)

    @property
    def remaining(self) -> int | None:
        """The budget less results, failures and pending points; None without a budget."""
        with self._reading():
            return self._engine.remaining

    @property
    def done(self) -> bool:
        """Whether all the budget's results are in, or a stopping rule holds."""
        with self._reading():
            return self._engine.stop_reason is not None

    @property
    def stop_reason(self) -> str | None:
        """One of "budget", "target", "stall", "time" and "spread", or None while not `done`."""
        with self._reading():
            return self._engine.stop_reason

    @property
    def budget(self) -> int | None:
        """How many evaluations the study may spend; None if there is no limit."""
        with self._reading():
            return self._engine.context.budget

    @property
    def space(self) -> dict[str, Parameter] | list[Parameter]:
        """The parameters: a dict, or a list for a box."""
        return self._engine.space.as_given()

    @property
    def variant(self) -> variants.Variant:
        """The variant's configuration."""
        return self._engine.definition.variant

    @property
    def direction(self) -> str:
        """Either "minimize" or "maximize"."""
        return self._engine.definition.direction

    def state_dict(self) -> dict[str, Any]:
        """The state as JSON-ready data, with the generator and pending points but no history."""
        with self._reading():
            run = copy.deepcopy(snapshot.dump_run(self._engine, with_times=False))
        definition = snapshot.describe(self._engine.definition)
        return {"format": snapshot.FORMAT, "definition": definition, "run": run}

    @classmethod
    def from_state(
        cls,
        state: Mapping[str, Any],
        *,
        space: SpaceLike | None = None,
        feasible: Feasible | None = None,
        budget: int | None = None,
    ) -> Self:
        """The optimizer that `state_dict` described. The other arguments are as for `load`."""
        if not isinstance(state, Mapping) or not isinstance(state.get("format"), int):
            raise ValueError(f"state must come from state_dict(), not {show(state)}.")
        if state["format"] > snapshot.FORMAT:
            raise ValueError(f"state has the newer format {state['format']}. Upgrade asktell-pso.")
        given = None if space is None else Space(space), _checked_feasible(feasible)
        try:
            definition = snapshot.read_definition(state["definition"], *given)
            engine = snapshot.revive(definition, copy.deepcopy(state["run"]))
        except snapshot.MALFORMED as error:
            raise ValueError(f"state is incomplete or damaged: {error!r}.") from error
        return cls._detached(engine, _checked_budget(budget))

    def save(self, path: Path) -> None:
        """Write the state and the history to a study file, replacing it whole or not at all."""
        target = study_file.resolve(path)
        with self._reading():
            if self._file is None or self._file.path != target:
                study_file.save(target, self._engine, self.history)

    @classmethod
    def load(
        cls,
        path: Path,
        *,
        space: SpaceLike | None = None,
        feasible: Feasible | None = None,
        budget: int | None = None,
    ) -> Self:
        """Read a study file into an optimizer that is detached from it.

        `space` is needed if it has choices that are not plain data, and `feasible` if the study
        used one. `budget` replaces the stored budget.
        """
        budget = _checked_budget(budget)
        given = None if space is None else Space(space), _checked_feasible(feasible)
        return cls._detached(study_file.load(study_file.resolve(path), *given), budget)

    def __getstate__(self) -> tuple[Definition, snapshot.Data, History]:
        with self._reading():
            run = snapshot.dump_run(self._engine, with_times=True)
            return self._engine.definition, run, copy.copy(self.history)

    def __setstate__(self, state: tuple[Definition, snapshot.Data, History]) -> None:
        definition, run, history = state
        engine = snapshot.revive(definition, run, lambda: history)
        if engine.history is not None:
            engine.history = history
        self._attach(engine, None)

    def __repr__(self) -> str:
        engine = self._engine
        return (
            f"Optimizer(variant={self.variant.name!r}, budget={engine.context.budget}, "
            f"results={engine.ledger.completed + engine.ledger.failed}, "
            f"pending={len(engine.pending)})"
        )

    @classmethod
    def _detached(cls, engine: Engine, budget: int | None) -> Self:
        engine.context.budget = budget or engine.context.budget
        optimizer = cls.__new__(cls)
        optimizer._attach(engine, None)
        return optimizer

    def _attach(self, engine: Engine, file: study_file.StudyFile | None) -> None:
        self._engine = engine if file is None else file.engine
        self._file = file
        self._lock = threading.RLock()

    def _reading(self) -> AbstractContextManager[Any]:
        """Inside this, `_engine` is current and no other thread changes it."""
        return self._lock if self._file is None else self._file.transaction(write=False)

    def _writing(self) -> AbstractContextManager[Any]:
        """The same, for changes. Nested uses are one transaction, across processes too."""
        return self._lock if self._file is None else self._file.transaction(write=True)

    def _batch(self, flights: Flights) -> Batch:
        return Batch(self._engine.space, flights.ids, flights.codes)


def _checked_budget(budget: Any) -> int | None:
    return None if budget is None else whole_number("budget", budget, at_least=1)


def _checked_feasible(feasible: Any) -> Feasible | None:
    if feasible is not None and not callable(feasible):
        raise ValueError(f"feasible must be a function, not {show(feasible)}.")
    return feasible


def _checked_seed(seed: Any) -> int | None:
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**63))
    return None if seed is None else whole_number("seed", seed, at_least=0)
