"""What users see of the swarm."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from asktell_pso.variants import Search


@dataclass(frozen=True, eq=False)
class SwarmView:
    """A read-only copy of the swarm, in cube units: each axis runs from -1 to 1.

    `gbest` is None before the first result. `iteration` counts swarms' worth of results.
    """

    positions: np.ndarray
    velocities: np.ndarray
    pbest: np.ndarray
    gbest: np.ndarray | None
    iteration: int
    phase: str
    monitors: Mapping[str, Any]


def view_of(search: Search) -> SwarmView:
    swarm = search.swarm
    return SwarmView(
        positions=_frozen(swarm.positions),
        velocities=_frozen(swarm.velocities),
        pbest=_frozen(swarm.pbest),
        gbest=_frozen(swarm.gbest) if swarm.has_gbest else None,
        iteration=swarm.iteration,
        phase=search.phase,
        monitors={name: _frozen(value) for name, value in search.monitors().items()},
    )


def _frozen(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        value = value.copy()
        value.flags.writeable = False
    return value
