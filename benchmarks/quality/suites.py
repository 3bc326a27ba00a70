"""Which tasks are run at which budget, and beside which peers.

Other BBOB dimensions and instances, and the other tables, are a test set. Do not add them here.
"""

from . import constrained, field, fronts, large, mixed, noisy, pairs, tuning
from .suite import Suite
from .tasks import TABLE_NAMES, Bbob, Moved, Table


def _bbob(dimensions, instances):
    return tuple(
        Bbob(function, dimension, instance)
        for dimension in dimensions
        for function in range(1, 25)
        for instance in range(1, instances + 1)
    )


def _moved(dimension, instances):
    valley = "rosenbrock" if dimension > 1 else "schwefel_2_22"
    unimodal = ("sphere", "k_tablet", valley, "schwefel_2_21")
    multimodal = ("rastrigin", "ackley", "griewank", "levy_montalvo_2")
    return tuple(
        Moved(function, dimension, instance)
        for function in unimodal + multimodal
        for instance in range(1, instances + 1)
    )


_TABLES = tuple(Table(name, instance) for name in TABLE_NAMES for instance in range(1, 21))
_SHORT = _bbob([5, 10], instances=2)
_MID = _bbob([10], instances=2)

_IPOP = ("random", "ipop-cma-es")
_CMA = (*_IPOP, "lq-cma-es")
_ALL = (*_CMA, "tpe", "cobyqa")

HEADLINE = {
    "hpo": Suite(_TABLES, 100, (*_IPOP, "tpe")),
    "short": Suite(_SHORT, 200, _ALL),
    "mid": Suite(_MID, 2_000, _CMA, batched=True),
    "long": Suite(_bbob([10], instances=3), 20_000, _IPOP, batched=True),
    "hpo-16": Suite(_TABLES, 100, ("random", "tpe"), workers=16),
    "short-16": Suite(_SHORT, 200, ("random", "tpe", "ngopt"), workers=16),
}
BUDGETS = {
    "budget-50": Suite(_MID, 50, _ALL),
    "budget-500": Suite(_MID, 500, _CMA),
    "budget-1000": Suite(_MID, 1_000, _CMA, batched=True),
    "budget-3000": Suite(_MID, 3_000, _CMA, batched=True),
    "budget-50000": Suite(_bbob([10], instances=1), 50_000, _IPOP, batched=True),
}
DIMENSIONS = {
    "dim-1": Suite(_moved(1, instances=5), 50, _ALL),
    "dim-2": Suite(_moved(2, instances=5), 100, _ALL),
    "dim-30": Suite(_moved(30, instances=2), 1_500, _IPOP, batched=True),
    "dim-100": Suite(_moved(100, instances=2), 5_000, _IPOP, batched=True),
}
GROUPS = {
    "headline": HEADLINE,
    "budgets": BUDGETS,
    "dimensions": DIMENSIONS,
    "constraints": constrained.SUITES,
    "objectives": fronts.SUITES,
    "noise": noisy.SUITES,
    "integers": mixed.SUITES,
    "applications": field.SUITES,
    "tuning": tuning.SUITES,
    "pairs": pairs.SUITES,
    "large": large.SUITES,
}
SUITES = {name: suite for group in GROUPS.values() for name, suite in group.items()}
SUITES["short-batched"] = Suite(_SHORT, 200, (), batched=True)
GROUPS["all"] = SUITES
