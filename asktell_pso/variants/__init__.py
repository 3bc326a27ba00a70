"""The optimizers to choose from: `names()` lists them and `get(name, **options)` configures one.

`Variant`, `Search`, `ParticleSearch`, `Move`, `Context`, `option` and `register` are for writing
a variant of your own. That interface is provisional.
"""

import sys as _sys
import typing as _typing

from asktell_pso.variants import _registry
from asktell_pso.variants._interface import Context, Search, Variant, option
from asktell_pso.variants._particles import Move, ParticleSearch
from asktell_pso.variants._registry import get, names, register

if _typing.TYPE_CHECKING:
    from asktell_pso.variants._auto import Auto
    from asktell_pso.variants._papers.ali_kaelo import (
        PsoC,
        PsoCi,
        PsoCiv,
        PsoDiv,
        PsoHs,
        PsoLi,
        PsoLiv,
        PsoRpb,
        PsoS,
    )
    from asktell_pso.variants._papers.baselines import De, Pso
    from asktell_pso.variants._papers.han import Ipso
    from asktell_pso.variants._papers.kushida import PsoDe
    from asktell_pso.variants._papers.yu import HpsoSts, StsPso
    from asktell_pso.variants._papers.zarei import HpsoTvac, Mhpso, MpsoTvac, PsoTvac
else:

    def __getattr__(name):
        if variant := _registry.built_in_class(name):
            return variant
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return sorted({*globals(), *__all__})


# Samplers and fitted searches that 0.1.0 pickled name the files that their variants were in.
for _former in ("ali_kaelo", "baselines", "han", "kushida", "yu", "zarei"):
    _sys.modules[f"{__name__}._{_former}"] = _sys.modules[__name__]

__all__ = [
    "Auto",
    "Context",
    "De",
    "HpsoSts",
    "HpsoTvac",
    "Ipso",
    "Mhpso",
    "Move",
    "MpsoTvac",
    "ParticleSearch",
    "Pso",
    "PsoC",
    "PsoCi",
    "PsoCiv",
    "PsoDe",
    "PsoDiv",
    "PsoHs",
    "PsoLi",
    "PsoLiv",
    "PsoRpb",
    "PsoS",
    "PsoTvac",
    "Search",
    "StsPso",
    "Variant",
    "get",
    "names",
    "option",
    "register",
]
