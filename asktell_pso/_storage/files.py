"""Saves and loads whole studies."""

from __future__ import annotations

import contextlib
import os
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from asktell_pso._checks import show
from asktell_pso._engine import old_formats, snapshot
from asktell_pso._engine.definition import Definition, Feasible, stored_space
from asktell_pso._engine.engine import Engine
from asktell_pso._engine.history import History
from asktell_pso._space import Space
from asktell_pso._storage import database, results, steps, tables

_UNREADABLE = (ValueError, *snapshot.MALFORMED)


def resolve(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"A study file's path must be a string or a Path, not {show(path)}.")
    if "://" in str(path) or path == ":memory:":
        raise ValueError(f"Give a study file as a path such as 'study.db', not {path!r}.")
    return Path(path).expanduser().resolve()


def save(path: Path, engine: Engine, history: History) -> None:
    with database.replacing(path) as connection:
        write_new(connection, engine)
        results.append(connection, history)


def write_new(connection: sqlite3.Connection, engine: Engine) -> None:
    tables.create(connection)
    tables.write_entry(connection, "definition", engine.definition.describe())
    run = snapshot.dump_run(engine, with_times=True, with_steps=False)
    tables.write_entry(connection, "run", run)
    running = engine.curves.running
    steps.write(connection, engine, [(id, step) for id in running for step in running[id].values()])


def stored_budget(path: Path) -> int | None:
    """The budget of the study at `path`, if there is one yet."""
    if not path.exists() or not path.stat().st_size:
        return None
    with database.transaction(path, write=False) as connection, parsing(path):
        return tables.read_entry(connection, path, "run")["budget"]


def load(path: Path, space: Space | None, feasible: Feasible | None) -> Engine:
    with database.transaction(path, write=False) as connection:
        database.check_intact(connection, path)
        stored = tables.read_entry(connection, path, "definition")
        with parsing(path, cannot="loaded"):
            stored = old_formats.upgraded_definition(stored)
            definition = Definition.read(stored, stored_space(stored, space), feasible)
        run = tables.read_entry(connection, path, "run")
        with parsing(path):
            engine = snapshot.blank(definition, run)
        history = results.Reader(path).history(connection, engine)
        with parsing(path):
            snapshot.restore_run(engine, run, lambda: history)
            steps.read(connection, engine, after=0)
    engine.curves.journal = None
    engine.keep(history)
    return engine


@contextlib.contextmanager
def parsing(path: Path, cannot: str | None = None) -> Iterator[None]:
    """Blame the file for data of the wrong form. With `cannot`, a `ValueError` is a mismatch."""
    try:
        yield
    except database.StudyFileError:
        raise
    except _UNREADABLE as error:
        if cannot and isinstance(error, ValueError):
            raise ValueError(f"The study in {path} cannot be {cannot}. {error}") from None
        raise database.damaged(path, f"its state cannot be read ({error!r})") from error
