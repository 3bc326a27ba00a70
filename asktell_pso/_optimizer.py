"""The ask/tell optimizer: checks each call, and runs it on the engine under a lock or a file."""

from __future__ import annotations

import contextlib
import copy
import inspect
import os
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from asktell_pso import variants
from asktell_pso._checks import flag, reject_unknown, show, whole_number
from asktell_pso._engine import changes, old_formats, outcomes, snapshot
from asktell_pso._engine.batch import Batch
from asktell_pso._engine.changes import Change
from asktell_pso._engine.definition import Data, Definition, Feasible, stored_space
from asktell_pso._engine.engine import Engine
from asktell_pso._engine.history import History
from asktell_pso._engine.metrics import storable_text
from asktell_pso._engine.ranking import ties_of
from asktell_pso._engine.readings import Readings, failures
from asktell_pso._engine.result import Result
from asktell_pso._engine.stopping import StoppingRules
from asktell_pso._engine.swarm_view import SwarmView, view_of
from asktell_pso._problem.limits import Limit
from asktell_pso._problem.objectives import Direction, Objectives
from asktell_pso._problem.problem import Problem
from asktell_pso._space import Parameter, Space, SpaceLike
from asktell_pso._storage import files
from asktell_pso._storage.store import Memory, Store
from asktell_pso._storage.study_file import StudyFile

Path = str | os.PathLike[str]


class Optimizer:
    """Hands out points with `ask` and learns their results with `tell`, in any order.

    Calls are thread-safe. A bad call raises `ValueError` and changes nothing.

    Args:
        space: A dict of `Float`, `Int` and `Categorical`, or a box: a list of `(low, high)`.
        variant: A name from `variants.names()`, or a configuration from `variants.get`.
        budget: How many evaluations the study may spend. Schedules run on it.
        direction: "minimize" or "maximize". For several objectives, a list of those or a dict of
            them by name.
        constraints: A `Limit` for each measurement that results will give, by name.
        require: Conditions on the parameters, such as "a + b <= 4", that every point asked meets.
        noisy: Whether evaluating a point again gives another value.
        max_step: How many steps a full evaluation has, if they `report` their learning curves.
        workers: How many points will be in flight at once. A hint, never a limit.
        seed: With the same seed, the same calls give the same points.
        storage: A study file that every call writes through to. An existing one is resumed,
            and keeps its `constraints`, `require`, `noisy` and `max_step` unless they are given.
        adapt: Whether a resumed study may get another space or variant, as by `change`.
        assume: As for `change`.
        feasible: Takes a point as the objective does; points it refuses are never asked.
        start: Starting positions for the first particles.
        distinct: True keeps even a paper's variant on floats from asking a point twice.
        history: False keeps no results in memory but the best. A study file keeps them all.
        target: Stop once a feasible value is this good.
        stall: Stop after this many results without a new best, or a change of the front.
        max_time: Stop after this many seconds of running.
        max_cost: Stop once the results have cost this much, or the next one is expected to pass it.
            A cost is told with `Outcome`. Under `max_step` it is by default a result's last step.
        spread: Stop once the values of all pbests lie within this of each other.
    """

    def __init__(
        self,
        space: SpaceLike,
        variant: str | variants.Variant = "auto",
        *,
        budget: int | None = None,
        direction: Direction = "minimize",
        constraints: Mapping[str, Limit] | None = None,
        require: Sequence[str] | None = None,
        noisy: bool | None = None,
        max_step: int | None = None,
        workers: int = 1,
        seed: int | np.random.Generator | None = None,
        storage: Path | None = None,
        adapt: bool = False,
        assume: Mapping[str, Any] | None = None,
        feasible: Feasible | None = None,
        start: Any = None,
        distinct: bool = False,
        history: bool = True,
        target: float | None = None,
        stall: int | None = None,
        max_time: float | None = None,
        max_cost: float | None = None,
        spread: float | None = None,
        **unknown: Any,
    ) -> None:
        if unknown:
            known = list(inspect.signature(Optimizer).parameters)[:-1]
            reject_unknown(unknown, known, "option")
        stated = Change.checked(
            variants.get(variant),
            assume,
            limits=constraints,
            require=require,
            noisy=noisy,
            max_step=max_step,
        )
        stated.problem["space"] = Space(space)
        problem = Problem(objectives=Objectives.checked(direction), **stated.problem)
        problem.space.warn_if_too_wide()
        definition = Definition(
            problem,
            variants.get(variant),
            _checked_feasible(feasible),
            problem.space.to_codes([] if start is None else start),
            flag("distinct", distinct),
        )
        budget, adapt = _checked_budget(budget), flag("adapt", adapt)
        path = None if storage is None else files.resolve(storage)
        if definition.variant.needs_budget and budget is None and path is not None:
            budget = files.stored_budget(path)
        definition.check(budget)
        workers = whole_number("workers", workers, at_least=1)
        engine = Engine(definition, budget, workers, _checked_seed(seed))
        engine.rules = StoppingRules(target, stall, max_time, spread, max_cost)
        engine.rules.check(problem.objectives)
        if not flag("history", history):
            engine.history = None
        self._attach(Memory(engine) if path is None else StudyFile(path, engine, stated, adapt))

    def ask(self, n: int | None = None) -> Batch:
        """Exactly `n` points, even past the budget; without `n`, the swarm's natural batch.

        The natural batch is empty only if every particle is in flight or the budget is handed out.
        """
        count = None if n is None else whole_number("n", n, at_least=0)
        store = self._store
        with store.writing():
            engine = store.engine
            return engine.batch(engine.ask(count))

    def tell(self, which: Any, values: Any, constraints: Any = None, *, points: Any = None) -> None:
        """Report results.

        Args:
            which: A batch, a candidate, an id, or a list of those.
            values: A value or an `Outcome` for each point. NaN, ±inf or None is a failure. With
                several objectives, a value is a list or a dict, and an (n, m) array holds them all.
            constraints: For each point, what `Outcome` takes as its constraints.
            points: What was really evaluated, where that differs from what was asked.
        """
        ids, store = outcomes.read_ids(which), self._store
        readings = outcomes.read_results(values, constraints, len(ids), self._known.objectives)
        with store.writing():
            engine = store.engine
            if readings.notes or engine.problem.limits:
                self._check(readings)
            engine.tell(ids, readings, None if points is None else self._codes(points, len(ids)))

    def fail(self, which: Any, reason: str | BaseException = "no reason given") -> None:
        """Report that these evaluations failed. They spend budget and are never the best."""
        ids = outcomes.read_ids(which)
        text = repr(reason) if isinstance(reason, BaseException) else reason
        readings = failures(len(ids), {"reason": storable_text(text)})
        with self._store.writing():
            self._engine.tell(ids, readings)

    def report(self, which: Any, step: Any, value: Any, *, may_stop: bool = True) -> bool:
        """Give a pending point's value at a step of its training, from 1 to `max_step`.

        Args:
            which: A candidate or its id.
            step: A step, or a list of them.
            value: The value at that step, or a list with one for each. It is what `tell` takes for
                a point, so it may have several objectives, or be an `Outcome` with measurements.
            may_stop: False only records the values, for when someone else decides.

        Returns:
            True if the point should be stopped. It has then ended, with the status "stopped".
            Otherwise it stays pending until `tell`.
        """
        ids, curve = outcomes.read_ids(which), outcomes.read_curve(step, value, self._known)
        if len(ids) != 1:
            raise ValueError(f"report takes one point, not {len(ids)}.")
        may_stop = flag("may_stop", may_stop)
        for _, _, *measured in curve:
            self._known.limits.check_known(*measured)
        last = list(value)[-1:] if np.ndim(step) and curve else [value] * len(curve)
        last = [each for each in last if isinstance(each, outcomes.Outcome)] or [None]
        told = outcomes.read_results(last, None, 1, self._known.objectives).as_stopped()
        with self._store.writing():
            stops = self._engine.report(int(ids[0]), curve) and may_stop
            if stops:
                self._engine.tell(ids, told, stopped=True)
            return stops

    def stop(self, which: Any, constraints: Any = None, *, points: Any = None) -> None:
        """End these points early. Each spends budget and is never the best.

        The search learns from an estimate of where each would have ended. `constraints` and
        `points` are as for `tell`.
        """
        ids = outcomes.read_ids(which)
        told = outcomes.read_results(
            [None] * len(ids), constraints, len(ids), self._known.objectives
        )
        with self._store.writing():
            codes = None if points is None else self._codes(points, len(ids))
            self._engine.tell(ids, told.as_stopped(), codes, stopped=True)

    def cancel(self, which: Any) -> None:
        """Give these points up and get their budget back. A result told later still counts."""
        ids = outcomes.read_ids(which)
        with self._store.writing():
            self._engine.cancel(ids)

    def enqueue(self, point: Any) -> None:
        """Have this point, or these points, asked next."""
        with self._store.writing():
            self._engine.enqueue(self._codes(point))

    def add(self, points: Any, values: Any, constraints: Any = None) -> None:
        """Learn from results obtained elsewhere. They spend no budget."""
        with self._store.writing():
            codes = self._codes(points)
            readings = outcomes.read_results(
                values, constraints, len(codes), self._known.objectives
            )
            self._check(readings)
            self._engine.add(codes, readings)

    def add_pending(self, points: Any) -> Batch:
        """Register points that are in flight elsewhere. Tell them like any others."""
        with self._store.writing():
            return self._engine.batch(self._engine.add_pending(self._codes(points)))

    def change(
        self,
        space: SpaceLike | None = None,
        constraints: Mapping[str, Limit] | None = None,
        variant: str | variants.Variant | None = None,
        assume: Mapping[str, Any] | None = None,
        *,
        require: Sequence[str] | None = None,
    ) -> None:
        """Change the study in place, in its file too. What is left out stays as it is.

        Old results are judged again, and pending points keep their ids. Results outside the new
        space stay in the history and are never the best.

        Args:
            space: The whole new space.
            constraints: All the new limits. An empty dict removes them.
            variant: The variant that takes over. It learns every result so far.
            assume: The value that each new parameter had in the old results. For a parameter that
                is removed, the value at which it is now fixed.
            require: All the new requirements.

        Example:
            >>> opt = Optimizer({"x": (0, 10)})
            >>> opt.add([{"x": 1}, {"x": 6}], [1.0, 6.0])
            >>> opt.change(space={"x": (2, 10), "y": (0, 1)}, assume={"y": 0.5})
            >>> opt.best.params
            {'x': 6.0, 'y': 0.5}
        """
        change = Change.checked(variant, assume, space=space, limits=constraints, require=require)
        with self._store.writing():
            if change.alters(self._engine.definition):
                self._store.replace(*changes.changed(self._engine, self.history, change))
            problem = self._engine.problem
        self._known = problem

    def redo(self, which: Any) -> None:
        """Have the points of these results asked again, next, under new ids.

        The old results stay on record, marked `redone`, but no longer spend budget or count.
        """
        ids = outcomes.read_ids(which)
        with self._store.writing():
            if len(ids):
                self._store.replace(*changes.redone(self._engine, self.history, ids))

    @property
    def best(self) -> Result | None:
        """The best result so far: feasible first, then least violation, then value."""
        if self._known.objectives.several:
            raise ValueError("A study with several objectives has no single best. Use .front.")
        with self._store.reading():
            best = self._engine.ranking.records
            return None if best is None else Result(self._engine.problem, best.row(0))

    @property
    def front(self) -> History:
        """The feasible results that no other dominates. With one objective, those that are best."""
        with self._store.reading():
            problem, records = self._engine.problem, self._engine.ranking.records
            if not problem.objectives.several:
                records = ties_of(problem, records, self.history._records())
            return History(problem, [] if records is None else [records])

    @property
    def pending(self) -> Batch:
        """The points in flight, oldest first."""
        with self._store.reading():
            return self._engine.batch(self._engine.pending.flights())

    @property
    def history(self) -> History:
        """Every result and failure; empty with `history=False` and no study file."""
        return self._store.history()

    @property
    def swarm(self) -> SwarmView:
        """A read-only copy of the swarm as it is now, in cube units."""
        with self._store.reading():
            return view_of(self._engine.search)

    @property
    def remaining(self) -> int | None:
        """The budget less results, failures and pending points; None without a budget."""
        with self._store.reading():
            return self._engine.remaining

    @property
    def done(self) -> bool:
        """Whether all the budget's results are in, or a stopping rule holds."""
        with self._store.reading():
            return self._store.engine.stop_reason is not None

    @property
    def stop_reason(self) -> str | None:
        """Once `done`, one of "budget", "target", "cost", "stall", "time" and "spread"."""
        with self._store.reading():
            return self._engine.stop_reason

    @property
    def budget(self) -> int | None:
        """How many evaluations the study may spend; None if there is no limit."""
        with self._store.reading():
            return self._engine.context.budget

    @property
    def space(self) -> dict[str, Parameter] | list[Parameter]:
        """The parameters as of the latest call: a dict, or a list for a box."""
        return self._engine.space.as_given()

    @property
    def constraints(self) -> dict[str, Limit]:
        """The limits by name, as of the latest call."""
        return dict(self._engine.problem.limits)

    @property
    def max_step(self) -> int | None:
        """How many steps a full evaluation has; None if evaluations report none."""
        return self._engine.problem.max_step

    @property
    def variant(self) -> variants.Variant:
        """The variant's configuration."""
        return self._engine.definition.variant

    @property
    def direction(self) -> str | list[str] | dict[str, str]:
        """Either "minimize" or "maximize", or a list or a dict of those."""
        return self._known.objectives.as_given()

    def state_dict(self) -> dict[str, Any]:
        """The state as JSON-ready data, with the generator and pending points but no history."""
        with self._store.reading():
            engine = self._engine
            run = copy.deepcopy(snapshot.dump_run(engine, with_times=False))
            run |= snapshot.dump_tried(engine)
        return {"format": snapshot.FORMAT, "definition": engine.definition.describe(), "run": run}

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
        given, feasible = None if space is None else Space(space), _checked_feasible(feasible)
        try:
            stored = old_formats.upgraded_definition(state["definition"])
            definition = Definition.read(stored, stored_space(stored, given), feasible)
            engine = snapshot.blank(definition, state["run"])
            snapshot.restore_run(engine, copy.deepcopy(state["run"]))
        except snapshot.MALFORMED as error:
            raise ValueError(f"state is incomplete or damaged: {error!r}.") from error
        return cls._detached(engine, _checked_budget(budget))

    def save(self, path: Path) -> None:
        """Write the state and the history to a study file, replacing it whole or not at all."""
        target = files.resolve(path)
        with self._store.reading():
            if self._store.path != target:
                files.save(target, self._engine, self.history)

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
        return cls._detached(files.load(files.resolve(path), *given), budget)

    def __getstate__(self) -> tuple[Definition, Data, History]:
        with self._store.reading():
            engine = self._engine
            run = snapshot.dump_run(engine, with_times=True) | snapshot.dump_tried(engine)
            return engine.definition, run, copy.copy(self.history)

    def __setstate__(self, state: tuple[Definition, Data, History]) -> None:
        definition, run, history = state
        engine = snapshot.blank(old_formats.unpickled_definition(definition), run)
        history = History(engine.problem, history._copy_pages())
        snapshot.restore_run(engine, run, lambda: history)
        engine.keep(history)
        self._attach(Memory(engine))

    def __repr__(self) -> str:
        engine = self._engine
        return (
            f"Optimizer(variant={self.variant.name!r}, budget={engine.context.budget}, "
            f"results={engine.ledger.results}, pending={len(engine.pending)})"
        )

    @classmethod
    def _detached(cls, engine: Engine, budget: int | None) -> Self:
        engine.context.budget = budget or engine.context.budget
        optimizer = cls.__new__(cls)
        optimizer._attach(Memory(engine))
        return optimizer

    def _attach(self, store: Store) -> None:
        self._store = store
        self._known = store.engine.problem
        """The problem as this caller last stated it. Another process may have changed it since."""

    @property
    def _engine(self) -> Engine:
        return self._store.engine

    def _check(self, readings: Readings) -> None:
        """A caller that has not heard of another process's change must not lose its results."""
        problem = self._engine.problem
        if problem.limits is not self._known.limits:
            with contextlib.suppress(ValueError):
                return readings.check(self._known)
        readings.check(problem)

    def _codes(self, points: Any, count: int | None = None) -> np.ndarray:
        codes = self._engine.space.to_codes(points)
        if count is not None and len(codes) != count:
            raise ValueError(f"points has the wrong length: expected {count}, got {len(codes)}.")
        return codes


def _checked_budget(budget: Any) -> int | None:
    return None if budget is None else whole_number("budget", budget, at_least=1)


def _checked_feasible(feasible: Any) -> Feasible | None:
    if feasible is not None and not callable(feasible):
        raise ValueError(f"feasible must be a function, not {show(feasible)}.")
    return feasible


def _checked_seed(seed: Any) -> int:
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**63))
    return whole_number("seed", seed, at_least=0)
