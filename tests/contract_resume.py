"""A run that can be broken off with half a batch pending, in this process or another."""

import json
from pathlib import Path

import asktell_pso as pso
from tests.studies import MIXED, evaluate, mixed_loss

BUDGET = 70


def begin(name, **options):
    variant = pso.variants.get(name, size=6)
    return pso.Optimizer(MIXED, variant, budget=BUDGET, seed=3, **options)


def stepped_loss(params):
    """Plateaus make the bests stall, which is what wakes most variants' later phases."""
    return None if params["share"] == 0.9 else round(mixed_loss(params))


def step(optimizer):
    """Top up to six points in flight and tell the newer half, last first."""
    optimizer.ask(max(0, min(6 - len(optimizer.pending), optimizer.remaining)))
    pending = optimizer.pending
    evaluate(optimizer, stepped_loss, pending[::-2])


def first_half(optimizer):
    while optimizer.remaining > BUDGET // 2:
        step(optimizer)
    optimizer.cancel(optimizer.ask(1))
    assert len(optimizer.pending) == 3
    return optimizer


def second_half(optimizer, resume=lambda optimizer: optimizer):
    """The ids and points still to come, and the best; `resume` runs before every step."""
    seen = []
    while not optimizer.done:
        optimizer = resume(optimizer)
        step(optimizer)
        seen.append([optimizer.pending.ids, optimizer.pending.params])
    best = optimizer.best
    return json.dumps([seen, best.id, best.params, best.value, optimizer.swarm.pbest.tolist()])


def finish_saved_studies(folder):
    endings = {}
    for path in Path(folder).glob("*.db"):
        try:
            endings[path.stem] = second_half(pso.Optimizer.load(path))
        except Exception as error:  # one variant's fault must not fail the others
            endings[path.stem] = repr(error)
    print(json.dumps(endings))
