"""The tables of a study file."""

from __future__ import annotations

import json
import os
import sqlite3
import zlib
from pathlib import Path

from asktell_pso._engine.definition import Data
from asktell_pso._engine.snapshot import FORMAT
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
# Format 1 had those tables. A new file is migrated from them, so that it is like any older one.
_MIGRATIONS = {
    2: (
        "ALTER TABLE results ADD COLUMN objectives TEXT",
        "ALTER TABLE results ADD COLUMN measured TEXT",
        "ALTER TABLE results ADD COLUMN curve TEXT",
        "ALTER TABLE results ADD COLUMN outside INTEGER NOT NULL DEFAULT 0",
        "ALTER TABLE results ADD COLUMN misfit TEXT",
        "ALTER TABLE results ADD COLUMN redone INTEGER NOT NULL DEFAULT 0",
        "UPDATE results SET measured = constraints WHERE constraints NOT NULL",
    ),
    3: (
        "ALTER TABLE results ADD COLUMN errors TEXT",
        "ALTER TABLE results ADD COLUMN cost REAL",
        "ALTER TABLE results ADD COLUMN residuals BLOB",
        "ALTER TABLE results ADD COLUMN folder TEXT",
        # Numbers are never used again, so a reader can ask for the rows after its last.
        "CREATE TABLE steps (number INTEGER PRIMARY KEY AUTOINCREMENT, id INTEGER, step TEXT)",
        "CREATE INDEX steps_by_id ON steps (id)",
    ),
}


def is_new(connection: sqlite3.Connection) -> bool:
    return connection.execute("SELECT 1 FROM sqlite_master").fetchone() is None


def create(connection: sqlite3.Connection) -> None:
    for statement in _SCHEMA:
        connection.execute(statement)
    _upgrade(connection, 1)


def version(connection: sqlite3.Connection) -> int:
    return connection.execute("PRAGMA user_version").fetchone()[0]


def migrate(connection: sqlite3.Connection) -> bool:
    """Bring a file to the present format when it is first written to. Returns whether it was old.

    Its documents need no change here: old ones are understood wherever they are read.
    """
    if is_old := version(connection) < FORMAT:
        _upgrade(connection, version(connection))
    return is_old


def _upgrade(connection: sqlite3.Connection, old_format: int) -> None:
    for number in range(old_format + 1, FORMAT + 1):
        for statement in _MIGRATIONS[number]:
            connection.execute(statement)
    connection.execute(f"PRAGMA user_version = {FORMAT}")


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
