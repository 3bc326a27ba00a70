"""`auto`, the default."""

from __future__ import annotations

from dataclasses import dataclass

from asktell_pso.variants._baselines import Pso
from asktell_pso.variants._interface import Context, Search, Variant


@dataclass(frozen=True, kw_only=True)
class Auto(Variant):
    """The default: standard PSO with a swarm small enough for short runs."""

    name = "auto"

    def start(self, context: Context) -> Search:
        return Pso(size=self.size or max(10, len(context.start))).start(context)
