"""The rows of the table `results`: what was observed, beside how it is judged at present."""

from __future__ import annotations

import contextlib
import json
import math
import sqlite3
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from asktell_pso._engine.engine import Engine
from asktell_pso._engine.history import History
from asktell_pso._engine.records import Records, object_column, parse_step
from asktell_pso._engine.result import Result
from asktell_pso._problem.problem import Problem
from asktell_pso._space.carrying import Misfit
from asktell_pso._space.description import plain_params
from asktell_pso._storage import tables
from asktell_pso._storage.database import damaged

_NOTES = (
    *("metrics", "errors", "reason", "traceback", "started_at", "worker", "attempts"),
    *("cost", "folder"),
)
_READ = (
    *("number", "id", "status", "point", "value", "objectives", "asked_at", "finished_at"),
    *("phase", "measured", "curve", "misfit", "redone", *_NOTES),
)
# What stands in for the columns that a file of an older format lacks.
_IN_FORMAT_2 = dict.fromkeys(("errors", "cost", "folder"), "NULL")
_IN_FORMAT_1 = _IN_FORMAT_2 | dict.fromkeys(("objectives", "curve", "misfit"), "NULL")
_IN_FORMAT_1 |= {"measured": "constraints", "redone": "0", "outside": "0"}


def append(connection: sqlite3.Connection, history: History) -> None:
    if len(history):
        told = zip(history, *map(history._column, ("measured", "curves", "notes")), strict=True)
        rows = (_observed(*each) | _judged(each[0]) for each in told)
        first = next(rows)
        statement = f"INSERT INTO results ({', '.join(first)}) VALUES (:{', :'.join(first)})"
        connection.execute(statement, first)
        connection.executemany(statement, rows)


def rewrite(connection: sqlite3.Connection, history: History) -> None:
    """Bring the rows up to date with a change. What was observed stays as it is."""
    if len(history):
        assignments = ", ".join(f"{name} = :{name}" for name in _judged(history[0]))
        rows = (_judged(result) | {"id": result.id} for result in history)
        connection.executemany(f"UPDATE results SET {assignments} WHERE id = :id", rows)


def count(connection: sqlite3.Connection) -> int:
    """How many results there are that have not been redone."""
    return connection.execute("SELECT count(*) FROM results WHERE NOT redone").fetchone()[0]


class Reader:
    """Reads each row only once. A study that has been changed needs a new reader."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._history: History | None = None
        self._last_read = self._last_settled = 0

    def history(self, connection: sqlite3.Connection, engine: Engine) -> History:
        if self._history is None:
            self._history = History(engine.problem)
        for columns in self._rows(connection, _READ, self._last_read):
            with self._blaming_the_file():
                self._history._append(_records(engine.problem, columns))
            self._last_read = columns["number"][-1]
        return self._history

    def settle(self, connection: sqlite3.Connection, engine: Engine) -> None:
        """Show the engine which points have a result, if it keeps from asking them again."""
        if engine.admission.untried.active:
            wanted = "number", "point", "outside", "redone"
            for columns in self._rows(connection, wanted, self._last_settled):
                with self._blaming_the_file():
                    codes = _codes(engine.problem, columns["point"])
                counted = ~np.logical_or(columns["outside"], columns["redone"])
                engine.admission.untried.settle(codes[counted])
                self._last_settled = columns["number"][-1]

    def _rows(
        self, connection: sqlite3.Connection, names: tuple[str, ...], after: int
    ) -> Iterator[dict[str, tuple[Any, ...]]]:
        stand_ins = {1: _IN_FORMAT_1, 2: _IN_FORMAT_2}.get(tables.version(connection), {})
        selected = ", ".join(stand_ins.get(name, name) for name in names)
        query = f"SELECT {selected} FROM results WHERE number > ? ORDER BY number"
        with contextlib.closing(connection.execute(query, (after,))) as cursor:
            while rows := cursor.fetchmany(10_000):
                yield dict(zip(names, zip(*rows, strict=True), strict=True))

    @contextlib.contextmanager
    def _blaming_the_file(self) -> Iterator[None]:
        try:
            yield
        except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
            raise damaged(self._path, f"a result cannot be read ({error})") from error


def _observed(result: Result, measured: Any, curve: Any, note: Any) -> dict[str, Any]:
    values, note = result.values or (None,), note or {}
    return {
        "id": result.id,
        "status": result.status,
        "value": None if values[1:] else values[0],
        "objectives": _json(values) if values[1:] else None,
        "measured": _json(measured),
        "curve": _json(curve or None),
        "errors": _json(note.get("errors")),
        "cost": note.get("cost"),
        "folder": note.get("folder"),
        "asked_at": result.asked_at,
        "finished_at": result.finished_at,
        "phase": result.phase,
        "metrics": json.dumps(result.metrics) if result.metrics else None,
        "reason": result.reason,
        "traceback": result.traceback,
        "started_at": result.started_at,
        "worker": result.worker,
        "attempts": result.attempts if result.attempts > 1 else None,
    }


def _judged(result: Result) -> dict[str, Any]:
    """The columns that depend on the problem."""
    misfit = result._misfit
    params = plain_params(result._space, result._codes, misfit.foreign if misfit else {})
    return {
        "params": json.dumps(params),
        "point": result._codes.astype("<f8").tobytes(),
        "misfit": misfit and json.dumps(misfit.describe()),
        "outside": result.outside,
        "redone": result.redone,
        "feasible": result.feasible,
        "violation": result.violation,
        "constraints": _json(result.constraints),
    }


def _json(data: Any) -> str | None:
    return None if data is None else json_numbers(data)


def json_numbers(data: Any) -> str:
    """JSON has no infinity, but every reader takes 9e999 for one. NaN is null."""
    if isinstance(data, dict):
        pairs = (f"{json.dumps(name)}: {json_numbers(number)}" for name, number in data.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(data, list | tuple):
        return f"[{', '.join(map(json_numbers, data))}]"
    return "null" if math.isnan(data) else repr(data).replace("inf", "9e999")


def _codes(problem: Problem, points: tuple[bytes, ...]) -> np.ndarray:
    return np.frombuffer(b"".join(points), "<f8").reshape(len(points), len(problem.space.names))


def _records(problem: Problem, columns: dict[str, tuple[Any, ...]]) -> Records:
    def parsed(name: str) -> list[Any]:
        return [None if text is None else json.loads(text) for text in columns[name]]

    values: Any = columns["value"]
    if problem.objectives.several:
        values = [row or [None] * len(problem.objectives) for row in parsed("objectives")]
    names = {phase: phase for phase in set(columns["phase"])}  # one string for all its rows
    stopped = np.array(columns["status"]) == "stopped"
    redone = np.array(columns["redone"], dtype=bool)
    notes = zip(*map(parsed, _NOTES[:2]), *(columns[name] for name in _NOTES[2:]), strict=True)
    return Records(
        np.array(columns["id"], dtype=np.int64),
        _codes(problem, columns["point"]),
        np.array(values, dtype=float),
        np.array(columns["asked_at"], dtype=float),
        np.array(columns["finished_at"], dtype=float),
        np.array([names[phase] for phase in columns["phase"]], dtype=object),
        object_column(list(map(_note, notes))),
        object_column(parsed("measured")),
        object_column([curve and list(map(parse_step, curve)) for curve in parsed("curve")]),
        stopped if stopped.any() else False,
        object_column([misfit and Misfit.rebuild(misfit) for misfit in parsed("misfit")]),
        redone if redone.any() else False,
    )


def _note(cells: tuple[Any, ...]) -> dict[str, Any] | None:
    return {key: cell for key, cell in zip(_NOTES, cells, strict=True) if cell is not None} or None
