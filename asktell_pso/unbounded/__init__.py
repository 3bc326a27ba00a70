"""A search on axes without bounds, in a box that grows. Provisional: it serves the adapters."""

from asktell_pso.unbounded._box import Axis, numeric_axis
from asktell_pso.unbounded._search import GrowingSearch

__all__ = ["Axis", "GrowingSearch", "numeric_axis"]
