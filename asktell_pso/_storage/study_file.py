"""Saves and loads studies, and keeps an engine in step with a file that others may share."""

from __future__ import annotations

import contextlib
import os
import sqlite3
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from asktell_pso._checks import show
from asktell_pso._engine import snapshot
from asktell_pso._engine.engine import Engine
from asktell_pso._engine.history import History
from asktell_pso._space import Space
from asktell_pso._storage import database, tables

_UNREADABLE = (ValueError, *snapshot.MALFORMED)


def resolve(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"A study file's path must be a string or a Path, not {show(path)}.")
    if "://" in str(path) or path == ":memory:":
        raise ValueError(f"Give a study file as a path such as 'study.db', not {path!r}.")
    return Path(path).expanduser().resolve()


def save(path: Path, engine: Engine, history: History) -> None:
    with database.replacing(path) as connection:
        _write_new(connection, engine)
        tables.write_results(connection, history)


def stored_budget(path: Path) -> int | None:
    """The budget of the study at `path`, if there is one yet."""
    if not path.exists() or not path.stat().st_size:
        return None
    with database.transaction(path, write=False) as connection, _parsing(path):
        return tables.read_entry(connection, path, "run")["budget"]


def load(path: Path, space: Space | None, feasible: Callable[[Any], bool] | None) -> Engine:
    with database.transaction(path, write=False) as connection:
        database.check_intact(connection, path)
        stored = tables.read_entry(connection, path, "definition")
        with _parsing(path, cannot="loaded"):
            definition = snapshot.read_definition(stored, space, feasible)
        history = tables.ResultReader(path, definition.space).read(connection)
        run = tables.read_entry(connection, path, "run")
    with _parsing(path):
        engine = snapshot.revive(definition, run, lambda: history)
    if engine.history is not None:
        engine.history = history
    return engine


class StudyFile:
    """Runs each call on an engine as one transaction: catch up with the file, act, write back.

    The file holds the whole state, so no call replays results. The engine's own history only
    gathers the rows of the current transaction.
    """

    def __init__(self, path: Path, wanted: Engine) -> None:
        """Resume the study at `path` with the settings of `wanted`, or begin it there."""
        self.path = path
        self._lock = threading.RLock()
        self._depth = 0
        self._writable = False
        wanted.history = History(wanted.space)
        with database.transaction(path, write=True, create=True) as connection:
            if tables.is_new(connection):
                _write_new(connection, wanted)
                self.engine, self._results = wanted, tables.ResultReader(path, wanted.space)
            else:
                self._resume(connection, wanted)
            self._run = snapshot.dump_run(self.engine, with_times=True)
            self._revisions = tables.revisions(connection)

    @contextlib.contextmanager
    def transaction(self, *, write: bool) -> Iterator[None]:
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

    def history(self) -> History:
        with self.transaction(write=False):
            return self._results.read(self._connection)

    @contextlib.contextmanager
    def _outermost(self, write: bool) -> Iterator[None]:
        engine = self.engine
        try:
            with database.transaction(self.path, write=write) as self._connection:
                self._catch_up()
                yield
                run, revisions = self._write_back() if write else (self._run, self._revisions)
            self._run, self._revisions = run, revisions
        except BaseException:
            snapshot.restore_run(engine, self._run)
            raise
        finally:
            engine.history = History(engine.space)

    def _catch_up(self) -> None:
        connection = self._connection
        revisions = tables.revisions(connection)
        if revisions.get("definition") != self._revisions["definition"]:
            raise database.StudyFileError(
                f"The study file {self.path} was replaced while it was open. Open it again."
            )
        if revisions != self._revisions:
            run = tables.read_entry(connection, self.path, "run")
            with _parsing(self.path):
                snapshot.restore_run(self.engine, run, lambda: self._results.read(connection))
            if run["search_revision"] != self.engine.search.revision:
                run = snapshot.dump_run(self.engine, with_times=True)  # the rebuilt swarm
            self._run, self._revisions = run, revisions

    def _write_back(self) -> tuple[snapshot.Data, dict[str, str]]:
        run = snapshot.dump_run(self.engine, with_times=True)
        if run == self._run:
            return run, self._revisions
        assert self.engine.history is not None
        tables.write_results(self._connection, self.engine.history)
        return run, self._revisions | {"run": tables.write_entry(self._connection, "run", run)}

    def _resume(self, connection: sqlite3.Connection, wanted: Engine) -> None:
        database.check_intact(connection, self.path)
        stored = tables.read_entry(connection, self.path, "definition")
        given = wanted.definition
        with _parsing(self.path, cannot="resumed"):
            definition = snapshot.read_definition(
                stored, given.space, given.feasible, given.variant
            )
            snapshot.check_unchanged(stored, given)
        self._results = tables.ResultReader(self.path, definition.space)
        run = tables.read_entry(connection, self.path, "run")
        with _parsing(self.path):
            engine = snapshot.revive(definition, run, lambda: self._results.read(connection))
        self.engine = engine
        engine.rules, engine.history = wanted.rules, History(engine.space)
        engine.context.budget = wanted.context.budget or engine.context.budget
        if wanted.context.workers > 1:
            engine.context.workers = wanted.context.workers
        resumed = snapshot.dump_run(engine, with_times=True)
        if resumed != run:
            tables.write_entry(connection, "run", resumed)


@contextlib.contextmanager
def _parsing(path: Path, cannot: str | None = None) -> Iterator[None]:
    """Blame the file for data of the wrong form. With `cannot`, a `ValueError` is a mismatch."""
    try:
        yield
    except database.StudyFileError:
        raise
    except _UNREADABLE as error:
        if cannot and isinstance(error, ValueError):
            raise ValueError(f"The study in {path} cannot be {cannot}. {error}") from None
        raise database.damaged(path, f"its state cannot be read ({error!r})") from error


def _write_new(connection: sqlite3.Connection, engine: Engine) -> None:
    tables.create(connection)
    tables.write_entry(connection, "definition", snapshot.describe(engine.definition))
    tables.write_entry(connection, "run", snapshot.dump_run(engine, with_times=True))
