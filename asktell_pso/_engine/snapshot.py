"""An engine as JSON-ready data, without its history."""

from __future__ import annotations

import dataclasses
import json
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from asktell_pso import _state, variants
from asktell_pso._checks import one_of, show
from asktell_pso._engine.engine import DIRECTIONS, Definition, Engine
from asktell_pso._engine.history import History, Records
from asktell_pso._engine.pending import Flights
from asktell_pso._engine.stopping import StoppingRules
from asktell_pso._space import Space, description
from asktell_pso.variants._interface import OUTSIDE

FORMAT = 1

Data = dict[str, Any]

MALFORMED = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError)
"""What reading raises, besides `ValueError`, if the data does not have the form it was given."""


def describe(definition: Definition) -> Data:
    variant = definition.variant
    return {
        "space": description.describe(definition.space),
        "variant": variant.name,
        "options": json.loads(json.dumps(dataclasses.asdict(variant))),
        "direction": definition.direction,
        "has_feasible": definition.feasible is not None,
        "start": _state.dump(definition.start),
    }


def read_definition(
    stored: Mapping[str, Any],
    space: Space | None,
    feasible: Callable[[Any], bool] | None,
    variant: variants.Variant | None = None,
) -> Definition:
    """The stored definition, completed with what data cannot hold."""
    if stored["has_feasible"] and feasible is None:
        raise ValueError("The study uses a feasible function, which is not stored. Pass feasible=.")
    stored_space = stored["space"]
    return Definition(
        description.matching(space, stored_space) if space else description.rebuild(stored_space),
        variant or variants.get(stored["variant"], **stored["options"]),
        one_of("direction", stored["direction"], DIRECTIONS),
        feasible,
        _state.parse(stored["start"]),
    )


def check_unchanged(stored: Mapping[str, Any], definition: Definition) -> None:
    new = describe(definition)
    changes = [(key, stored[key], new[key]) for key in ("direction", "variant")]
    changes += [(f"variant's {k}", v, new["options"].get(k)) for k, v in stored["options"].items()]
    for what, was, now in changes:
        if was != now:
            raise ValueError(f"The {what} has changed: it was {show(was)} and is now {show(now)}.")


def dump_run(engine: Engine, *, with_times: bool) -> Data:
    """All that changes as a study runs. Without times and owners it depends on the calls alone."""
    flights, best = engine.pending.flights().expanded(), engine.best
    pending = {name: _state.dump(getattr(flights, name)) for name in Flights._fields[:4]}
    pending["phases"] = flights.phases.tolist()
    if with_times:
        pending |= {"asked_at": flights.asked_at.tolist(), "owners": flights.owners.tolist()}
    return {
        "budget": engine.context.budget,
        "workers": engine.context.workers,
        "began_with": list(engine.began_with),
        "spent": engine.context.spent,
        "rules": dataclasses.asdict(engine.rules),
        "keeps_history": engine.history is not None,
        "search_revision": engine.search.revision,
        **engine.dump_parts(),
        "pending": pending,
        "best": None if best is None else _dump_best(best, with_times),
    }


def restore_run(engine: Engine, run: Data, history: Callable[[], History] | None = None) -> None:
    """Put `engine` in a dumped state. A swarm of another revision is rebuilt from `history`."""
    context, pending = engine.context, run["pending"]
    context.budget, context.workers, context.spent = run["budget"], run["workers"], run["spent"]
    engine.leader = None if run["best"] is None else (_parse_best(run["best"]), 0)
    flights = Flights(
        *(_state.parse(pending[name]) for name in Flights._fields[:4]),
        phases=np.array(pending["phases"], dtype=object),
        asked_at=np.array(pending["asked_at"]) if "asked_at" in pending else time.time(),
        owners=np.array(pending["owners"], dtype=object) if "owners" in pending else None,
    )  # type: ignore[misc]
    if run["search_revision"] == engine.search.revision:
        engine.pending.reset(flights)
        engine.restore_parts(run)
    else:
        engine.pending.reset(flights._replace(tags=np.full(len(flights.ids), OUTSIDE)))
        engine.restore_parts({name: part for name, part in run.items() if name != "search"})
        _rebuild_search(engine, history() if history else None)


def revive(
    definition: Definition, run: Data, history: Callable[[], History] | None = None
) -> Engine:
    budget, workers = run["began_with"]
    engine = Engine(definition, budget, workers, seed=0)
    engine.rules = StoppingRules(**run["rules"])
    if not run["keeps_history"]:
        engine.history = None
    restore_run(engine, run, history)
    return engine


def _rebuild_search(engine: Engine, history: History | None) -> None:
    engine.search = engine.definition.variant.start(engine.context)
    engine.began_with = [engine.context.budget, engine.context.workers]
    if history:
        codes, values, violations = map(history._column, ("codes", "values", "violations"))
    elif best := engine.best:
        codes, values, violations = (np.array([column]) for column in best[1:4])
    else:
        return
    tags = np.full(len(values), OUTSIDE)
    engine.search.learn(tags, engine.cube.encode(codes), engine.scores_of(values, violations))


def _dump_best(best: Records, with_times: bool) -> Data:
    note = dict(best.notes or {})
    if "constraints" in note:
        note["constraints"] = _state.dump(note["constraints"])
    if not with_times:
        note = {key: note[key] for key in ("constraints", "metrics") if key in note}
        best = best._replace(asked_at=np.nan, finished_at=np.nan)
    return {"columns": _state.dump(list(best[:-1])), "note": note}


def _parse_best(data: Data) -> Records:
    note = dict(data["note"])
    if "constraints" in note:
        note["constraints"] = _state.parse(note["constraints"])
    id, codes, *others = _state.parse(data["columns"])
    return Records(id, codes[None], *others, notes=note)  # type: ignore[misc]
