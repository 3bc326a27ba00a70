"""An engine as JSON-ready data, without its history."""

from __future__ import annotations

import dataclasses
import time
from collections.abc import Callable

import numpy as np

from asktell_pso import _state
from asktell_pso._engine import old_formats
from asktell_pso._engine.costs import Account
from asktell_pso._engine.definition import Data, Definition
from asktell_pso._engine.engine import Engine
from asktell_pso._engine.front import Front
from asktell_pso._engine.history import History
from asktell_pso._engine.pending import Flights
from asktell_pso._engine.stopping import StoppingRules
from asktell_pso._space.carrying import Misfit
from asktell_pso.variants._interface import OUTSIDE

FORMAT = 3

MALFORMED = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError)
"""What reading raises, besides `ValueError`, if the data does not have the form it was given."""


def dump_run(
    engine: Engine, *, with_times: bool, with_front: bool = True, with_steps: bool = True
) -> Data:
    """All that changes as a study runs. Without times and owners it depends on the calls alone.

    A front may be left out, since it can be large. It is then derived from the history again.
    A study file leaves out the steps of running curves, which have a table of their own.
    """
    flights = engine.pending.flights().expanded()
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
        "steps": engine.curves.dump() if with_steps else None,
        "misfits": [[id, misfit.describe()] for id, misfit in engine.misfits.items()],
        "ranking": engine.ranking.dump(with_times=with_times) if with_front else None,
    }


def dump_tried(engine: Engine) -> Data:
    """For a state that travels without the results from which this follows."""
    return {"tried": _state.dump(np.array(sorted(engine.admission.untried.settled), np.uint64))}


def restore_run(engine: Engine, run: Data, history: Callable[[], History] | None = None) -> None:
    """Put `engine` in a dumped state. A swarm of another revision is rebuilt from `history`."""
    run = old_formats.upgraded_run(run, engine.space)
    if run["steps"] is not None:
        engine.curves.restore(run["steps"])
    context, pending = engine.context, run["pending"]
    context.budget, context.workers, context.spent = run["budget"], run["workers"], run["spent"]
    engine.misfits = {id: Misfit.rebuild(misfit) for id, misfit in run["misfits"]}
    if run["ranking"] is None and isinstance(engine.ranking, Front):
        engine.ranking.derive(engine.problem, history()._records() if history else None)
    else:
        engine.ranking.restore(run["ranking"])
    if "tried" in run:
        engine.admission.untried.settled.update(_state.parse(run["tried"]).tolist())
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
        _rebuild_search(engine, history() if history else None, run["search"])
    if "account" not in run and history and engine.problem.max_step:
        engine.account = Account()
        engine.account.charge(engine.problem, history()._records(), is_limited=False)


def blank(definition: Definition, run: Data) -> Engine:
    """An engine that is built as the dumped one was, for `restore_run` to fill."""
    budget, workers = run["began_with"]
    engine = Engine(definition, budget, workers, seed=0)
    engine.rules = StoppingRules(**run["rules"])
    if not run["keeps_history"]:
        engine.history = None
    return engine


def _rebuild_search(engine: Engine, history: History | None, old_search: Data) -> None:
    engine.start_search()
    is_plain = not (engine.problem.noisy or engine.problem.objectives.several)
    if history:
        engine.teach(history._records())
    elif is_plain and (recalled := old_formats.recalled(old_search)) is not None:
        engine.search.learn(np.full(len(recalled[0]), OUTSIDE), *recalled)
    elif (records := engine.ranking.evidence) is not None:
        engine.teach(records)
