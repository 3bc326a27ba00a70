"""The table `steps`: the curves of the points in flight, with a row for each step.

A curve's rows go when its point ends. A row without a step says that a curve begins again.
"""

from __future__ import annotations

import json
import sqlite3

from asktell_pso._engine.curves import Journal
from asktell_pso._engine.engine import Engine
from asktell_pso._engine.records import parse_step
from asktell_pso._storage import tables
from asktell_pso._storage.results import json_numbers


def write(connection: sqlite3.Connection, engine: Engine, journal: Journal) -> None:
    pending = set(engine.pending.flights().ids.tolist())
    for id, step in journal:
        if step is None:
            connection.execute("DELETE FROM steps WHERE id = ?", (id,))
        if id in pending:
            row = id, step and json_numbers(step)
            connection.execute("INSERT INTO steps (id, step) VALUES (?, ?)", row)


def last_number(connection: sqlite3.Connection) -> int:
    return connection.execute("SELECT coalesce(max(number), 0) FROM steps").fetchone()[0]


def read(connection: sqlite3.Connection, engine: Engine, after: int) -> int:
    """Bring the engine's curves up to date from the rows `after` this number. Returns the last."""
    if engine.problem.max_step is None or tables.version(connection) < 3:
        return after
    curves = engine.curves
    curves.journal = None
    if not after:
        curves.running = {}
    query = "SELECT number, id, step FROM steps WHERE number > ? ORDER BY number"
    for after, id, step in connection.execute(query, (after,)).fetchall():  # noqa: B007, B020
        if step is None:
            curves.close([id])
        else:
            curves.extend(id, [parse_step(json.loads(step))])
    for id in curves.running.keys() - set(engine.pending.flights().ids.tolist()):
        del curves.running[id]
    curves.journal = []
    return after
