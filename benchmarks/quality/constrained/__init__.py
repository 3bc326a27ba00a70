"""The suites with constraints. Nobody is given a feasible start.

pymoo's other problems, and COCO's other functions, dimensions and instances, are a test set. Do
not add them here.
"""

from ..suite import Suite
from .entrants import ENTRANTS
from .gridded import Gridded
from .planted import KINDS, Planted
from .problem import ConstrainedTrial
from .published import Coco, Pymoo

_SCIPY = ("cobyla", "cobyqa", "slsqp")
_LONG_PEERS = ("cobyla", "slsqp", "pymoo-de", "pymoo-isres")


def _suite(tasks, budget, peers, workers=1):
    return Suite(tuple(tasks), budget, peers, workers, trial=ConstrainedTrial, entrants=ENTRANTS)


def _pymoo(names, instances=(1, 2, 3)):
    return [Pymoo(name, instance) for name in names.split() for instance in instances]


def _coco(functions, dimension, instances=(1, 2, 3)):
    return [Coco(function, dimension, instance) for function in functions for instance in instances]


def _planted(kinds, dimension):
    return [Planted(kind, dimension, instance) for kind in kinds for instance in (1, 2, 3)]


_CON = [
    *_pymoo("g1 g2 g4 g6 g7 g8 g9 g10 pressure_vessel welded_beam"),
    *_coco([1], 10),
    *_coco([8, 15, 26, 39, 44], 5),
]
_FIRST_INSTANCES = [task for task in _CON if task.instance == 1]
PAIRED = [*_pymoo("g4 g7 g9 pressure_vessel"), *_coco([1, 8, 26, 39], 5)]
"""The tasks on which limits meet other features."""

SUITES = {
    "con": _suite(_CON, 300, _SCIPY),
    "con-8": _suite(_CON, 300, (), workers=8),
    "con-eq": _suite(_pymoo("g3 g5 g13 g14 g15 g17 g21 g23"), 300, _SCIPY),
    "con-50": _suite(_CON, 50, _SCIPY),
    "con-2000": _suite(_FIRST_INSTANCES, 2_000, _LONG_PEERS),
    "con-20000": _suite(_pymoo("g2", [1]) + _coco([8, 44], 5, [1]), 20_000, _LONG_PEERS[1:]),
    "con-30d": _suite(_planted(["smooth", "hundred"], 30), 500, ("cobyla", "slsqp")),
    "con-mixed": _suite(map(Gridded, PAIRED), 300, ("tpe",)),
    "con-awkward": _suite(_planted(KINDS, 6), 200, ("tpe",)),
}
