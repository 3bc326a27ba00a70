"""The tables of a study file."""

from __future__ import annotations

import contextlib
import json
import math
import os
import sqlite3
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from asktell_pso._engine.history import History, Records
from asktell_pso._engine.snapshot import Data
from asktell_pso._space import Space
from asktell_pso._space.description import plain_params
from asktell_pso._storage.database import damaged

_SCHEMA = (
    """CREATE TABLE study (
    key TEXT PRIMARY KEY,
    revision TEXT NOT NULL,
    checksum INTEGER NOT NULL,
    value TEXT NOT NULL
)""",
    """CREATE TABLE results (
    number INTEGER PRIMARY KEY,
    id INTEGER NOT NULL UNIQUE,
    status TEXT NOT NULL,
    value REAL,
    feasible INTEGER NOT NULL,
    params TEXT NOT NULL,
    point BLOB NOT NULL,
    violation REAL NOT NULL,
    asked_at REAL NOT NULL,
    finished_at REAL NOT NULL,
    phase TEXT NOT NULL,
    constraints TEXT,
    metrics TEXT,
    reason TEXT,
    traceback TEXT,
    started_at REAL,
    worker TEXT,
    attempts INTEGER
)""",
)
_NOTE_COLUMNS = (
    "constraints",
    "metrics",
    "reason",
    "traceback",
    "started_at",
    "worker",
    "attempts",
)


def is_new(connection: sqlite3.Connection) -> bool:
    return connection.execute("SELECT 1 FROM sqlite_master").fetchone() is None


def create(connection: sqlite3.Connection) -> None:
    for statement in _SCHEMA:
        connection.execute(statement)


def write_entry(connection: sqlite3.Connection, key: str, data: Data) -> str:
    """Store a JSON document, and return a new token for this revision of it."""
    text, revision = json.dumps(data, separators=(",", ":")), os.urandom(8).hex()
    row = (key, revision, zlib.crc32(text.encode()), text)
    connection.execute("INSERT OR REPLACE INTO study VALUES (?, ?, ?, ?)", row)
    return revision


def revisions(connection: sqlite3.Connection) -> dict[str, str]:
    return dict(connection.execute("SELECT key, revision FROM study"))


def read_entry(connection: sqlite3.Connection, path: Path, key: str) -> Data:
    query = "SELECT checksum, CAST(value AS BLOB) FROM study WHERE key = ?"
    row = connection.execute(query, (key,)).fetchone()
    if row is None or zlib.crc32(row[1] or b"") != row[0]:
        raise damaged(path, f"its {key} entry is missing or fails its checksum")
    try:
        return json.loads(row[1])
    except (RecursionError, TypeError, ValueError) as error:
        raise damaged(path, f"its {key} entry is not JSON") from error


def write_results(connection: sqlite3.Connection, history: History) -> None:
    if len(history):
        statement = f"INSERT INTO results VALUES (NULL{', ?' * 17})"
        connection.executemany(statement, _rows(history))


class ResultReader:
    """The file's results as a history. Each row is read only once."""

    def __init__(self, path: Path, space: Space) -> None:
        self._path, self._history, self._last_number = path, History(space), 0

    def read(self, connection: sqlite3.Connection) -> History:
        cursor = connection.execute(
            "SELECT id, point, value, violation, asked_at, finished_at, phase, "
            f"{', '.join(_NOTE_COLUMNS)}, number FROM results WHERE number > ? ORDER BY number",
            (self._last_number,),
        )
        with contextlib.closing(cursor):
            while rows := cursor.fetchmany(10_000):
                try:
                    records = _records(self._history._space, rows)
                except (RecursionError, TypeError, ValueError) as error:
                    raise damaged(self._path, f"a result cannot be read ({error})") from error
                self._history._append(records)
                self._last_number = rows[-1][-1]
        return self._history


def _rows(history: History) -> Iterator[tuple[Any, ...]]:
    space = history._space
    for result in history:
        yield (
            result.id,
            result.status,
            result.value,
            result.feasible,
            json.dumps(plain_params(space, result._codes)),
            result._codes.astype("<f8").tobytes(),
            result.violation,
            result.asked_at,
            result.finished_at,
            result.phase,
            None if result.constraints is None else _json_numbers(result.constraints),
            json.dumps(result.metrics) if result.metrics else None,
            result.reason,
            result.traceback,
            result.started_at,
            result.worker,
            result.attempts if result.attempts > 1 else None,
        )


def _json_numbers(numbers: list[float]) -> str:
    """JSON has no infinity, but every reader takes 9e999 for one."""
    texts = (repr(n).replace("inf", "9e999") if math.isinf(n) else repr(n) for n in numbers)
    return f"[{', '.join(texts)}]"


def _records(space: Space, rows: list[tuple[Any, ...]]) -> Records:
    ids, points, values, violations, asked_at, finished_at, phases, *_ = zip(*rows, strict=True)
    names = {phase: phase for phase in set(phases)}  # one string for all its rows
    return Records(
        np.array(ids, dtype=np.int64),
        np.frombuffer(b"".join(points), dtype="<f8").reshape(len(rows), len(space.names)),
        np.array(values, dtype=float),
        np.array(violations, dtype=float),
        np.array(asked_at, dtype=float),
        np.array(finished_at, dtype=float),
        np.array([names[phase] for phase in phases], dtype=object),
        np.array([_note(row[7:-1]) for row in rows], dtype=object),
    )


def _note(cells: tuple[Any, ...]) -> dict[str, Any] | None:
    note = {key: cell for key, cell in zip(_NOTE_COLUMNS, cells, strict=True) if cell is not None}
    for key in note.keys() & {"constraints", "metrics"}:
        note[key] = json.loads(note[key])
    return note or None
