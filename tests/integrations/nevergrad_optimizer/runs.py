"""Seeded optimizers, and a plain loop that records what they ask."""

import numpy as np

import asktell_pso as pso
from asktell_pso_nevergrad import PSO

SMALL_SWARM = pso.variants.get("pso", size=10)


def seeded(parametrization, budget=200, variant=SMALL_SWARM, seed=0, **options):
    optimizer = PSO(variant)(parametrization, budget=budget, **options)
    optimizer.parametrization.random_state = np.random.RandomState(seed)
    return optimizer


def drive(optimizer, loss, count=None):
    values = []
    for _ in range(count or optimizer.budget):
        candidate = optimizer.ask()
        values.append(candidate.value)
        optimizer.tell(candidate, loss(*candidate.args, **candidate.kwargs))
    return values


def sphere(x):
    return float(np.sum((x - 0.5) ** 2))
