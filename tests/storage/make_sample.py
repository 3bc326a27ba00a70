"""Adds a sample study of the current format: python -m tests.storage.make_sample VARIANT

Samples stand for users' files, so one that was released is never made again.
"""

import json
import sys
from pathlib import Path

import asktell_pso as pso
from asktell_pso._engine.snapshot import FORMAT
from tests.studies import MIXED, details, mixed_loss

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


def make(name):
    path = SAMPLES / f"format-{FORMAT}-{name}.db"
    if path.exists():
        sys.exit(f"{path.name} exists already.")
    opt = pso.Optimizer(MIXED, pso.variants.get(name, size=6), budget=BUDGET, seed=0)
    guess = {"rate": 0.01, "shift": 0.9, "share": 0.3, "kernel": None, "layers": (1, 2)}
    opt.add(guess, objective(guess))
    for _ in range(4):
        batch = opt.ask(6)
        opt.tell(batch, [objective(params) for params in batch.params])
    batch = opt.ask(5)
    opt.fail(batch[0], "the solver diverged")
    opt.cancel(batch[1])
    opt.enqueue(guess | {"shift": 0.0})
    opt.save(path)
    waiting = {"cancelled": [batch[1].id, batch[1].params], "enqueued": guess | {"shift": 0.0}}
    path.with_suffix(".json").write_text(json.dumps(waiting | {"summary": summary(opt)}) + "\n")


if __name__ == "__main__":
    make(sys.argv[1])
