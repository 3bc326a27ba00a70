"""What the adapters need beyond `Optimizer`, so that they only translate. It is provisional."""

import sys as _sys

from asktell_pso.hosting import _box, _growing
from asktell_pso.hosting._box import Axis, numeric_axis
from asktell_pso.hosting._growing import GrowingSearch
from asktell_pso.hosting._rebuilding import Known, leads, take_over
from asktell_pso.hosting._refusals import NO_CURVE, NO_STUDY, Refusals
from asktell_pso.hosting._rivals import ask_after, first_share

# Nevergrad's dumps from 0.1.0 name the files that these were in.
_sys.modules.update({"asktell_pso_scipy._box": _box, "asktell_pso_scipy._growing": _growing})

__all__ = [
    "NO_CURVE",
    "NO_STUDY",
    "Axis",
    "GrowingSearch",
    "Known",
    "Refusals",
    "ask_after",
    "first_share",
    "leads",
    "numeric_axis",
    "take_over",
]
