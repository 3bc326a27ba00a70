"""A search on axes without bounds, in a box that grows. Provisional: it serves the adapters."""

import sys as _sys

from asktell_pso.unbounded import _box, _search
from asktell_pso.unbounded._box import Axis, numeric_axis
from asktell_pso.unbounded._search import GrowingSearch

# Nevergrad's dumps from 0.1.0 name the files that these were in.
_sys.modules.update({"asktell_pso_scipy._box": _box, "asktell_pso_scipy._growing": _search})

__all__ = ["Axis", "GrowingSearch", "numeric_axis"]
