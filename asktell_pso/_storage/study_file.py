"""Keeps an engine in step with a file that others may share."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path

from asktell_pso._engine import changes, old_formats, snapshot
from asktell_pso._engine.changes import Change
from asktell_pso._engine.definition import Data, Definition, variant_difference
from asktell_pso._engine.engine import Engine
from asktell_pso._engine.front import Front
from asktell_pso._engine.history import History
from asktell_pso._space import Space, description
from asktell_pso._storage import database, results, steps, tables
from asktell_pso._storage.files import parsing, write_new

MAX_STORED_FRONT = 200


class StudyFile:
    """Runs each call on an engine as one transaction: catch up with the file, act, write back.

    The file holds the whole state but a large front, so no call reads a result twice. The engine's
    own history only gathers the rows that are yet to be written.
    """

    def __init__(self, path: Path, wanted: Engine, change: Change, adapt: bool) -> None:
        """Begin the study `wanted` at `path`, or resume the one there and make `change` to it."""
        self.path: Path | None = path
        self._path = path
        self._lock = threading.RLock()
        self._depth = 1
        self._writable = True
        self._has_all_results = True
        """Not so in a file that was saved from a study without its history."""
        self.engine = wanted
        wanted.history = History(wanted.problem)
        with database.transaction(path, write=True, create=True) as self._connection:
            if tables.is_new(self._connection):
                write_new(self._connection, wanted)
                self._adopt(wanted, tables.revisions(self._connection)["definition"])
            else:
                self._resume(wanted, change, adapt)
            self._run = self._dump_run()
            self._revisions = tables.revisions(self._connection)
        self._depth = 0

    def reading(self) -> AbstractContextManager[None]:
        return self._transaction(write=False)

    def writing(self) -> AbstractContextManager[None]:
        return self._transaction(write=True)

    def history(self) -> History:
        with self.reading():
            self._write_results()
            return self._reader.history(self._connection, self.engine)

    def replace(self, engine: Engine, history: History) -> None:
        tables.migrate(self._connection)
        results.rewrite(self._connection, history)
        definition = engine.definition.describe() | {"lineage": self._lineage}
        tables.write_entry(self._connection, "definition", definition)
        self._adopt(engine, self._lineage)

    @contextlib.contextmanager
    def _transaction(self, write: bool) -> Iterator[None]:
        """Calls made inside a writing transaction join it, and reach the disk together."""
        with self._lock:
            if not self._depth:
                self._writable = write
            elif write and not self._writable:
                raise RuntimeError("A study cannot be changed inside a reading transaction.")
            self._depth += 1
            try:
                with contextlib.nullcontext() if self._depth > 1 else self._outermost(write):
                    yield
            finally:
                self._depth -= 1

    @contextlib.contextmanager
    def _outermost(self, write: bool) -> Iterator[None]:
        engine, results_before, self._has_written_steps = self.engine, None, False
        try:
            with database.transaction(self._path, write=write) as self._connection:
                self._catch_up()
                self._read_steps()
                engine, results_before = self.engine, self.engine.ledger.results
                yield
                run, revisions = self._run, self._revisions
                if write:
                    run = self._write_back(self._run)
                    revisions = tables.revisions(self._connection)
            self._run, self._revisions = run, revisions
        except BaseException:
            if self.engine is not engine or engine.ledger.results != results_before:
                self._adopt(engine, self._lineage)  # what was read may be rolled back
                self._revisions = self._revisions | {"run": ""}
                engine.admission.untried.settled.clear()
            if engine.curves.journal or self._has_written_steps:
                self._last_step, self._revisions = 0, self._revisions | {"run": ""}
            snapshot.restore_run(engine, self._run)
            raise

    def _adopt(self, engine: Engine, lineage: str) -> None:
        engine.history = History(engine.problem)
        self.engine, self._reader = engine, results.Reader(self._path)
        engine.curves.journal = engine.curves.journal or []
        self._last_step = 0
        """The number of the last row of the table of steps that the engine has seen."""
        self._lineage: str = lineage
        """Tells a study that was changed from another that has taken its place."""

    def _catch_up(self) -> None:
        revisions = tables.revisions(self._connection)
        if revisions == self._revisions:
            return
        engine = self.engine
        if revisions.get("definition") != self._revisions["definition"]:
            stored, lineage = self._stored_definition()
            if lineage != self._lineage:
                raise database.StudyFileError(
                    f"The study file {self._path} was replaced while it was open. Open it again."
                )
            with parsing(self._path, cannot="followed, since another process has changed it"):
                space = description.rebuild(stored["space"], like=engine.space)
                description.check_plain(space)
            self._revive(stored, lineage, _same_or(engine.space, space), engine.definition)
            self.engine.rules, self.engine.clock_origin = engine.rules, engine.clock_origin
            run = self._dump_run()
        else:
            run = tables.read_entry(self._connection, self._path, "run")
            with parsing(self._path):
                snapshot.restore_run(engine, run, self.history)
                self._reader.settle(self._connection, engine)
            if run["search_revision"] != engine.search.revision or "steps" not in run:
                run = self._dump_run()  # as it is now understood
        self._run, self._revisions = run, revisions

    def _read_steps(self) -> None:
        with parsing(self._path):
            self._last_step = steps.read(self._connection, self.engine, self._last_step)

    def _write_results(self) -> None:
        if self.engine.history:
            tables.migrate(self._connection)
            results.append(self._connection, self.engine.history)
            self.engine.history = History(self.engine.problem)

    def _dump_run(self) -> Data:
        """The run as the file holds it. A large front is not written again with every call."""
        ranking = self.engine.ranking
        is_large = isinstance(ranking, Front) and len(ranking) > MAX_STORED_FRONT
        with_front = not (is_large and self._has_all_results)
        return snapshot.dump_run(
            self.engine, with_times=True, with_front=with_front, with_steps=False
        )

    def _write_back(self, stored_run: Data | None) -> Data:
        run, journal = self._dump_run(), self.engine.curves.journal
        if run == stored_run and not journal:
            return run
        if tables.migrate(self._connection) or run != stored_run:
            self._write_results()
            tables.write_entry(self._connection, "run", run)
        if journal:
            self._has_written_steps, self.engine.curves.journal = True, []
            steps.write(self._connection, self.engine, journal)
            self._last_step = steps.last_number(self._connection)
        return run

    def _stored_definition(self) -> tuple[Data, str]:
        stored = tables.read_entry(self._connection, self._path, "definition")
        with parsing(self._path):
            stored = old_formats.upgraded_definition(stored)
        return stored, stored.get("lineage", tables.revisions(self._connection)["definition"])

    def _revive(self, stored: Data, lineage: str, space: Space, own: Definition) -> None:
        """Take up the stored study, with the function and the variant's class of `own`."""
        with parsing(self._path, cannot="resumed"):
            definition = Definition.read(stored, space, own.feasible, own.variant)
        run = tables.read_entry(self._connection, self._path, "run")
        with parsing(self._path):
            self._adopt(snapshot.blank(definition, run), lineage)
            snapshot.restore_run(self.engine, run, self.history)
            self._reader.settle(self._connection, self.engine)
        self._read_steps()
        if isinstance(self.engine.ranking, Front):
            self._has_all_results = results.count(self._connection) == self.engine.ledger.results

    def _resume(self, wanted: Engine, change: Change, adapt: bool) -> None:
        database.check_intact(self._connection, self._path)
        stored, lineage = self._stored_definition()
        with parsing(self._path, cannot="resumed"):
            space = _resumed_space(stored, wanted.definition, adapt)
        self._revive(stored, lineage, space, wanted.definition)
        engine, context = self.engine, self.engine.context
        as_stored = engine.rules, context.budget, context.workers
        engine.rules = wanted.rules
        context.budget = wanted.context.budget or context.budget
        if wanted.context.workers > 1:
            context.workers = wanted.context.workers
        if change.alters(engine.definition):
            with parsing(self._path, cannot="changed"):
                self.replace(*changes.changed(engine, self.history(), change))
        if self.engine is not engine or as_stored != (
            engine.rules,
            context.budget,
            context.workers,
        ):
            self._write_back(None)


def _resumed_space(stored: Data, wanted: Definition, adapt: bool) -> Space:
    """The stored space, once it is clear that the study may become the wanted one."""
    was, now = stored["direction"], wanted.problem.objectives.as_given()
    if repr(was) != repr(now):  # the order of named objectives matters
        raise ValueError(f"The direction has changed: it was {was!r} and is now {now!r}.")
    space = wanted.problem.space
    other_space = description.difference(space, stored["space"])
    if not adapt and (change := other_space or variant_difference(wanted.variant, stored)):
        raise ValueError(f"{change} To carry the study over, pass adapt=True, or run --adapt.")
    if other_space:
        return description.rebuild(stored["space"])
    return description.matching(space, stored["space"])


def _same_or(own: Space, stored: Space) -> Space:
    is_same = description.describe(own) == description.describe(stored)
    return own if is_same else stored
