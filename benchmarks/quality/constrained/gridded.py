"""Constrained problems with grids and a choice."""

import zlib
from dataclasses import dataclass

import numpy as np

from .problem import ConstrainedProblem

TARGETS = np.logspace(0, -5, 31)
CELLS = 20


@dataclass(frozen=True)
class Gridded:
    """Every second parameter lies on a grid that holds the optimum.

    A last parameter is a choice, which adds 0, 5% or 20% of its spread to every quantity.
    """

    task: object

    @property
    def group(self):
        return f"gridded-{self.task.group}"

    @property
    def instance(self):
        return self.task.instance

    def load(self):
        problem = self.task.load()
        rng = np.random.default_rng([zlib.crc32(self.group.encode()), self.instance])
        shares, spreads = rng.permutation([0.0, 0.05, 0.2]), problem.spreads()
        optimum, steps = problem.optimum, (problem.high - problem.low) / CELLS
        on_grid = np.arange(len(steps)) % 2 == 1
        low = np.where(on_grid, np.ceil((problem.low - optimum) / steps - 1e-9), problem.low)
        high = np.where(on_grid, np.floor((problem.high - optimum) / steps + 1e-9), problem.high)

        def measure(point):
            x = np.where(on_grid, optimum + point[:-1] * steps, point[:-1])
            row = problem.row(x) + shares[round(point[-1])] * spreads
            return row[0], row[1:], np.empty(0)

        return ConstrainedProblem(
            measure,
            np.append(low, 0),
            np.append(high, 2),
            problem.minimum,
            unit=spreads[0],
            integers=(*np.flatnonzero(on_grid).tolist(), len(steps)),
            choices=(len(steps),),
            targets=TARGETS,
        )
