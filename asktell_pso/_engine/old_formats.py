"""Reads the state that formats 1 and 2 stored, in a study file, a `state_dict()` or a pickle."""

from __future__ import annotations

import zlib
from typing import Any

import numpy as np

from asktell_pso import _state
from asktell_pso._engine import records
from asktell_pso._engine.definition import Data, Definition
from asktell_pso._models.numerics import fingerprints
from asktell_pso._problem.objectives import Objectives
from asktell_pso._problem.problem import Problem
from asktell_pso._space import Space
from asktell_pso.swarm.ranking import UNSCORED


def upgraded_definition(stored: Data) -> Data:
    """A definition of a later format comes back as it is."""
    return {
        "limits": {},
        "require": [],
        "noisy": False,
        "max_step": None,
        "distinct": False,
    } | stored


def upgraded_run(run: Data, space: Space) -> Data:
    """A run of the present format comes back as it is."""
    if "ranking" not in run:
        run = _run_of_format_2(run, space)
    if "steps" in run:
        return run
    running = _state.parse(run["curves"]["running"]) if "curves" in run else {}
    return run | {"steps": _state.dump([[id, list(each.items())] for id, each in running.items()])}


def _run_of_format_2(run: Data, space: Space) -> Data:
    ledger = {"stopped": 0, "remarked_on_noise": False, "memo": ""} | run["ledger"]
    ledger["seed"] = zlib.crc32(run["generator"][0]["base64"].encode())
    none = _state.dump(np.empty(0, dtype=np.uint64))
    return run | {
        "ledger": ledger,
        "admission": {
            "untried": {"cursor": 0, "given_up": none},
            "feasibility": run["feasibility"],
        },
        "tried": _state.dump(_tried(run["untried"], space)),
        "misfits": [],
        "ranking": {"score": ledger["best_score"], "records": run["best"] and _best(run["best"])},
    }


def unpickled_definition(definition: Definition) -> Definition:
    """A pickle of 0.1.0 fills a definition with the fields that it had then."""
    if "problem" in (old := vars(definition)):
        return definition
    problem = Problem(old["space"], Objectives.checked(old["direction"]))
    return Definition(problem, old["variant"], old["feasible"], old["start"])


def recalled(search: Data) -> tuple[np.ndarray, np.ndarray] | None:
    """The points and scores that a search remembered, for a state that came without its results."""
    search = search.get("inner", search)
    screened = search.get("schedule", {}).get("screened", {})
    memory = screened.get("memory") or screened.get("archive")
    swarm = {name: _state.parse(part) for name, part in search.get("swarm", {}).items()}
    if not swarm:
        return None
    points = np.vstack((swarm["pbest"], swarm["gbest"]))
    scores = np.hstack((swarm["pbest_scores"], swarm["gbest_score"]))
    if memory:
        points = np.vstack((_state.parse(memory["points"]), points))
        scores = np.hstack((_state.parse(memory["scores"]), scores))
    rows = np.sort(np.unique(scores, return_index=True)[1])
    rows = rows[scores[rows] != UNSCORED]
    return (points[rows], scores[rows]) if len(rows) else None


def _best(best: Data) -> Data:
    id, codes, value, _, asked_at, finished_at, phase = _state.parse(best["columns"])
    note: dict[str, Any] = dict(best["note"])
    measured = _state.parse(note.pop("constraints", None))
    row = np.array([id]), codes[None], np.array([value]), asked_at, finished_at, phase
    return records.dump(records.Records(*row, note, measured), with_times=True)


def _tried(untried: Data, space: Space) -> np.ndarray:
    """Format 1 kept a bit for each combination of a small discrete space."""
    bits = _state.parse(untried["bits"]) & _state.parse(untried["final"])
    if not bits.any():
        return np.empty(0, dtype=np.uint64)
    numbers = np.flatnonzero(np.unpackbits(bits, bitorder="little"))
    return fingerprints(space.cube.decode(space.cube.combination_points(numbers)))
