"""Find the cheapest can that holds a litre, with a Nevergrad parametrization and four workers.

Needs the nevergrad extra.
"""

import math
from concurrent.futures import ThreadPoolExecutor

import nevergrad as ng

from asktell_pso_nevergrad import PSO

PRICE = {"steel": 1.0, "aluminium": 1.3, "glass": 1.8}


def cost(radius, height, material):
    return PRICE[material] * 2 * math.pi * radius * (radius + height)


def holds_a_litre(value):
    _, can = value
    return math.pi * can["radius"] ** 2 * can["height"] >= 1000


space = ng.p.Instrumentation(
    radius=ng.p.Scalar(init=8, lower=1, upper=20),
    height=ng.p.Log(init=20, lower=1),
    material=ng.p.Choice(list(PRICE)),
)
space.register_cheap_constraint(holds_a_litre)
space.random_state.seed(0)

with ThreadPoolExecutor(4) as executor:
    best = PSO()(space, budget=60, num_workers=4).minimize(cost, executor=executor)
print(best.kwargs, f"cost: {best.loss:.1f}")
