"""`auto`, the default. Its search is the scheduler with all of its own proposers."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from asktell_pso.variants._interface import Context, Search, Variant


@dataclass(frozen=True, kw_only=True)
class Auto(Variant):
    """The default: a swarm whose moves a surrogate picks, with restarts as CMA-ES and DE.

    `size` fixes the number of particles, which otherwise follows the phase.
    """

    name = "auto"
    smallest_size = 2
    screened: ClassVar[bool] = False  # type: ignore[misc]  # not an option: it screens by itself

    @property
    def repeats_on_floats(self) -> bool:
        return False

    def start(self, context: Context) -> Search:
        from asktell_pso.variants._search.scheduler import Scheduler

        return Scheduler(context, size=self.size)
