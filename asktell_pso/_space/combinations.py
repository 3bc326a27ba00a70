"""Numbers the discrete points of a space.

Points are rows of *steps*: each parameter's position among its values, or -1 while it is inactive.
"""

from __future__ import annotations

import numpy as np

from asktell_pso._checks import MAX_COORDINATES
from asktell_pso._space.conditions import Conditions

MAX_GRID = 2**62
MAX_LISTED = 2**17


class Grid:
    """Every combination of a space without conditions."""

    def __init__(self, levels: np.ndarray) -> None:
        self._levels, self._place_values = levels, np.cumprod(levels) // levels
        self.count = int(levels.prod())

    def steps(self, numbers: np.ndarray) -> np.ndarray:
        return numbers[:, None] // self._place_values % self._levels


class Branches:
    """The combinations of a conditional space, listed."""

    def __init__(self, steps: np.ndarray) -> None:
        # Stored states of format 1 number them in this order.
        factors = np.cumprod(np.full(steps.shape[1], 0x9E3779B97F4A7C15, dtype=np.uint64))
        self._steps = steps[((steps + 1).astype(np.uint64) @ factors).argsort(kind="stable")]
        self.count = len(steps)

    def steps(self, numbers: np.ndarray) -> np.ndarray:
        return self._steps[numbers]


def number_combinations(
    levels: np.ndarray, low: np.ndarray, step: np.ndarray, conditions: Conditions
) -> Grid | Branches | None:
    """None if there are no fully discrete points, or too many."""
    always = [column for column in range(len(levels)) if column not in conditions.clauses]
    count = 1
    for column in always:
        count *= int(levels[column])
        if not 0 < count <= MAX_GRID:
            return None
    if not conditions.clauses:
        return Grid(levels)
    limit = min(MAX_LISTED, MAX_COORDINATES // len(levels))
    steps = np.full((1, len(levels)), -1, dtype=np.int32)
    # Parents come first. A row is repeated for each value of a parameter that is active in it,
    # which for a continuous one is no time at all.
    for column in (*always, *conditions.clauses):
        active = np.ones(len(steps), dtype=bool)
        for parent, codes in conditions.clauses.get(column, {}).items():
            active &= np.isin(steps[:, parent], np.rint((codes - low[parent]) / step[parent]))
        rows, values = int(np.count_nonzero(active)), int(levels[column])
        if not 0 < len(steps) + rows * (values - 1) <= limit:
            return None
        if rows:
            grown = steps[active].repeat(values, axis=0)
            grown[:, column] = np.tile(np.arange(values), rows)
            steps = np.concatenate((steps[~active], grown))
    return Branches(steps)
