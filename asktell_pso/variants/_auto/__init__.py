"""`auto`, the default: a swarm that changes how it moves as the study goes on.

`search` keeps the particles, and `schedule` picks among the `phases`. The screened phase keeps
its results in an `archive`, and takes its moves from `descent`, and from `proposals` by a `screen`.
With several objectives, `fronts` takes the place of all that.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from asktell_pso.variants._auto.search import AutoSearch
from asktell_pso.variants._auto.settings import Settings
from asktell_pso.variants._interface import Context, Search, Variant


@dataclass(frozen=True, kw_only=True)
class Auto(Variant):
    """The default: model-screened moves first, then self-adapting ones with restarts.

    `size` fixes the number of particles, which otherwise follows the phase.
    """

    name = "auto"
    smallest_size = 2
    screened: ClassVar[bool] = False  # type: ignore[misc]  # not an option: it screens by itself

    @property
    def repeats_on_floats(self) -> bool:
        return False

    def start(self, context: Context) -> Search:
        return start_auto(context, self.size, Settings())


def start_auto(context: Context, size: int | None, settings: Settings) -> Search:
    if context.objectives == 1:
        return AutoSearch(context, size, settings)
    from asktell_pso.variants._auto.fronts.search import AutoFrontSearch

    return AutoFrontSearch(context, size, settings)
