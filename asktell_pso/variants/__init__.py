"""The optimizers to choose from: `names()` lists them and `get(name, **options)` configures one.

`Variant`, `Search`, `ParticleSearch`, `Move`, `Context`, `option` and `register` are for writing
a variant of your own. That interface is provisional.
"""

from asktell_pso.variants._auto import Auto
from asktell_pso.variants._baselines import De, Pso
from asktell_pso.variants._interface import Context, Search, Variant, option
from asktell_pso.variants._particles import Move, ParticleSearch
from asktell_pso.variants._registry import get, names, register

for _variant in (
    Auto,
    Pso,
    De,
):
    register(_variant)

__all__ = [
    "Auto",
    "Context",
    "De",
    "Move",
    "ParticleSearch",
    "Pso",
    "Search",
    "Variant",
    "get",
    "names",
    "option",
    "register",
]
