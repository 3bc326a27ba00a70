"""What happens to a particle that leaves the cube. The `RULES` work in place.

No rule clips the position and keeps the velocity, because particles then stick to the wall.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

MAX_DRAWS = 20


def reflect(positions: np.ndarray, velocities: np.ndarray | None = None) -> None:
    """Mirror each stray coordinate at the wall, as often as it takes, and turn its velocity."""
    if not _reaches_past(positions, 1.0):
        return
    stray = np.flatnonzero(np.abs(positions) > 1.0)
    laps, offset = np.divmod(positions.take(stray) + 1.0, 2.0)
    direction = 1.0 - 2.0 * (laps % 2.0)
    positions.put(stray, direction * (offset - 1.0))
    if velocities is not None:
        velocities.put(stray, direction * velocities.take(stray))


def absorb(positions: np.ndarray, velocities: np.ndarray | None = None) -> None:
    """Stop each stray coordinate on the wall."""
    if velocities is not None:
        velocities[np.abs(positions) > 1.0] = 0.0
    limit(positions, 1.0)


def draw_inside(draw: Callable[[np.ndarray], np.ndarray], slots: np.ndarray) -> np.ndarray:
    """`draw(slots)`, with each stray row drawn again. Rows still stray after `MAX_DRAWS` stay."""
    points = draw(slots)
    for _ in range(MAX_DRAWS - 1):
        if not len(strays := (np.abs(points) > 1.0).any(axis=1).nonzero()[0]):
            break
        points[strays] = draw(slots[strays])
    return points


def limit(values: np.ndarray, bound: float) -> None:
    """Clip to ±`bound`."""
    if _reaches_past(values, bound):
        values.clip(-bound, bound, out=values)


def _reaches_past(values: np.ndarray, bound: float) -> bool:
    """Most moves stay within their limits, and argmax is the quickest way to see it."""
    return bool(values.size) and (
        values.item(values.argmax()) > bound or values.item(values.argmin()) < -bound
    )


RULES = {"reflect": reflect, "absorb": absorb}
