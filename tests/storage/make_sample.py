"""Adds sample studies of the current format: python -m tests.storage.make_sample NAME...

A name is a variant's, or `auto-PHASE` for `auto` in one of its later phases. Samples stand for
users' files, so one that was released is never made again.
"""

import json
import sys
from pathlib import Path

import numpy as np

import asktell_pso as pso
from asktell_pso._engine.snapshot import FORMAT
from tests.studies import MIXED, details, evaluate, mixed_loss, rastrigin

SAMPLES = Path(__file__).with_name("samples")
BUDGET = 45


def objective(params):
    if params["share"] > 0.8:
        return None
    limits = [params["shift"] - 0.5, -1.0]
    return pso.Outcome(mixed_loss(params), limits, {"depth": len(params["layers"])})


def summary(opt):
    """What a study must still hold in any later release, as JSON reads it back."""
    pending = [[candidate.id, candidate.params] for candidate in opt.pending]
    facts = {"best": opt.best.id, "remaining": opt.remaining, "pending": pending}
    return json.loads(json.dumps(facts | {"results": details(opt.history)}))


def rugged(params):
    """Lets `auto` reach its later phases soon. Few points fail or are infeasible."""
    x, y = params["x"], params["y"]
    if x > 4.5:
        return None
    return pso.Outcome(
        rastrigin(np.array([x + y - 1.3, x - y + 2.2])), [y - 4.5, -1.0], {"sum": x + y}
    )


def early_study(name):
    opt = pso.Optimizer(MIXED, pso.variants.get(name, size=6), budget=BUDGET, seed=0)
    guess = {"rate": 0.01, "shift": 0.9, "share": 0.3, "kernel": None, "layers": (1, 2)}
    opt.add(guess, objective(guess))
    for _ in range(4):
        evaluate(opt, objective, opt.ask(6))
    return opt, guess | {"shift": 0.0}


def study_in_phase(phase):
    step = 0.01 if phase == "adaptive" else None
    space = {"x": pso.Float(-5, 5, step=step), "y": pso.Float(-5, 5, step=step)}
    opt = pso.Optimizer(space, budget=3000, seed=0)
    guess = {"x": 1.0, "y": 1.0}
    opt.add(guess, rugged(guess))
    while opt.swarm.phase != phase:
        evaluate(opt, rugged, opt.ask(2))
    evaluate(opt, rugged, opt.ask(2))
    return opt, {"x": 2.0, "y": 2.0}


def objective_of(opt):
    return rugged if "x" in opt.space else objective


def next_points(opt):
    """What the study asks as it goes on."""
    evaluate(opt, objective_of(opt), opt.pending)
    for _ in range(2):
        evaluate(opt, objective_of(opt), batch := opt.ask(6))
    return json.loads(json.dumps(batch.params))


def make(name):
    path = SAMPLES / f"format-{FORMAT}-{name}.db"
    if path.exists():
        sys.exit(f"{path.name} exists already.")
    phase = name.partition("auto-")[2]
    opt, guess = study_in_phase(phase) if phase else early_study(name)
    batch = opt.ask(5)
    opt.fail(batch[0], "the solver diverged")
    opt.cancel(batch[1])
    opt.enqueue(guess)
    opt.save(path)
    facts = {"cancelled": [batch[1].id, batch[1].params], "enqueued": guess}
    facts |= {"summary": summary(opt), "state": opt.state_dict()}
    path.with_suffix(".json").write_text(json.dumps(facts | {"next": next_points(opt)}) + "\n")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        make(name)
