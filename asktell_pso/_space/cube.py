"""The map between codes and the cube [-1, 1]^n.

The cube is centred on 0 because floats are densest there: on a symmetric box a swarm can reach
1e-60, which floats near 0.5 cannot express. A number or an ordered choice takes one axis. An
unordered categorical takes one axis for each choice and the largest wins, so that no choice lies
between two others. A fixed parameter takes none.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from asktell_pso._space.combinations import number_combinations
from asktell_pso._space.conditions import Conditions
from asktell_pso._space.parameters import Categorical, Float, Parameter

_TINIEST = 5e-324


class Cube:
    def __init__(self, parameters: Sequence[Parameter], conditions: Conditions) -> None:
        self._conditions = conditions
        self._levels = np.array([p._levels for p in parameters], dtype=np.int64)
        self._low = np.array([getattr(p, "low", 0) for p in parameters], dtype=float)
        self._step = np.array([getattr(p, "step", 1) or 1 for p in parameters], dtype=float)
        widths = np.array([_axes_taken(p) for p in parameters])
        first_axis = np.cumsum(widths) - widths

        self._scalar_columns = np.flatnonzero(widths == 1)
        self._scalar_axes = first_axis[self._scalar_columns]
        self._scalars = _Scalars([parameters[column] for column in self._scalar_columns.tolist()])
        self._all_scalar = len(self._scalar_columns) == len(parameters)
        self._choice_axes = {
            int(column): slice(first_axis[column], first_axis[column] + widths[column])
            for column in np.flatnonzero(widths > 1)
        }
        # A space of fixed parameters keeps one idle axis, so that no array is empty.
        self._column_of_axis = np.repeat(np.arange(len(widths)), widths if widths.any() else 1)[
            : max(1, widths.sum())
        ]
        self.dimension = len(self._column_of_axis)
        self.parameter_of_axis = np.unique(self._column_of_axis, return_inverse=True)[1]
        self.parameter_count = int(self.parameter_of_axis[-1]) + 1
        self.levels = self._levels[self._column_of_axis]
        self.unordered = widths[self._column_of_axis] > 1
        self.continuous = not self.levels.any() and not conditions.clauses
        self._combinations = number_combinations(self._levels, self._low, self._step, conditions)

    def decode(self, points: np.ndarray) -> np.ndarray:
        if self._all_scalar:
            codes = self._scalars.decode(points)
        else:
            codes = np.tile(self._low, (len(points), 1))
            codes[:, self._scalar_columns] = self._scalars.decode(points[:, self._scalar_axes])
            for column, axes in self._choice_axes.items():
                codes[:, column] = points[:, axes].argmax(axis=1)
        return self._blank_inactive(codes)

    def encode(self, codes: np.ndarray) -> np.ndarray:
        """The cube points that stand for `codes`. Inactive parameters sit at the centre."""
        points = np.zeros((len(codes), self.dimension))
        points[:, self._scalar_axes] = self._scalars.encode(codes[:, self._scalar_columns])
        for column, axes in self._choice_axes.items():
            chosen = codes[:, column, None] == np.arange(self._levels[column])
            points[:, axes] = chosen - 0.5
        if self._conditions.clauses:
            points[np.isnan(codes)[:, self._column_of_axis]] = 0.0
        return points

    def snap(self, points: np.ndarray) -> np.ndarray:
        """One representative for all the cube points that mean the same parameters."""
        if self.continuous:
            return points
        codes = self.decode(points)
        keep = (self.levels == 0) & ~np.isnan(codes)[:, self._column_of_axis]
        return np.where(keep, points, self.encode(codes))

    @property
    def combinations(self) -> int:
        """How many fully discrete points there are; 0 for none, or for too many to number."""
        return self._combinations.count if self._combinations else 0

    def combination_points(self, numbers: np.ndarray) -> np.ndarray:
        assert self._combinations is not None
        steps = np.maximum(self._combinations.steps(numbers), 0)
        return self.encode(self._low + steps * self._step)

    def ordered_axes(self, columns: Sequence[int]) -> np.ndarray:
        """The axes of those of these parameters that have an order."""
        return self._scalar_axes[np.isin(self._scalar_columns, columns)]

    def _blank_inactive(self, codes: np.ndarray) -> np.ndarray:
        if self._conditions.clauses:
            codes[~self._conditions.active(codes)] = np.nan
        return codes


def _axes_taken(parameter: Parameter) -> int:
    if isinstance(parameter, Categorical) and not parameter.ordered and parameter._levels > 2:
        return parameter._levels
    return 0 if parameter._levels == 1 else 1


class _Scalars:
    """The parameters that take one axis each, mapped all at once."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        table = np.array([_scale(p) for p in parameters], dtype=float).reshape(-1, 5)
        self._low, self._high, step, levels, log = table.T.copy()
        self._log = np.flatnonzero(log)
        self._grid = np.flatnonzero(levels)
        self._grid_step, self._grid_last = step[self._grid], levels[self._grid] - 1
        self._grid_is_log = log[self._grid] > 0
        self._decimals = {
            index: p._decimals
            for index, p in enumerate(parameters)
            if isinstance(p, Float) and p._decimals
        }
        # On a grid the axis reaches half a step past each end, so end values get a full share.
        start = self._low - step / 2
        end = np.where(levels, self._low + (levels - 0.5) * step, self._high)
        start[self._log] = np.log(np.maximum(start, np.maximum(self._low / 2, _TINIEST))[self._log])
        end[self._log] = np.log(end[self._log])
        centre = start / 2 + end / 2
        half = np.maximum(end / 2 - start / 2, _TINIEST)
        self._centre, self._half = _scalar_if_uniform(centre), _scalar_if_uniform(half)
        self._off_centre = bool(centre.any())
        # Rounding keeps order, so where the walls map to the bounds, no point can land outside.
        with np.errstate(over="ignore"):
            exact = (centre - half == self._low).all() and (centre + half == self._high).all()
        self._plain = bool(exact) and not (len(self._grid) or len(self._log))

    def decode(self, points: np.ndarray) -> np.ndarray:
        values = points * self._half
        if self._off_centre:
            values += self._centre
        if self._plain:
            return values
        if len(self._log):
            values[:, self._log] = np.exp(values[:, self._log])
        # Rounding may land just short of a bound or just past it.
        np.copyto(values, self._low, where=points <= -1.0)
        np.copyto(values, self._high, where=points >= 1.0)
        if len(self._grid):
            low = self._low[self._grid]
            # Counted on the axis itself: far from 0, values are too coarse for equal shares.
            steps = (points[:, self._grid] * (self._grid_last + 1) + self._grid_last) / 2
            if self._grid_is_log.any():
                on_log_scale = (values[:, self._grid] - low) / self._grid_step
                steps = np.where(self._grid_is_log, on_log_scale, steps)
            steps = np.clip(np.rint(steps), 0, self._grid_last)
            values[:, self._grid] = low + steps * self._grid_step
            for index, decimals in self._decimals.items():
                values[:, index] = values[:, index].round(decimals) + 0.0  # never -0.0
        return np.minimum(np.maximum(values, self._low, out=values), self._high, out=values)

    def encode(self, values: np.ndarray) -> np.ndarray:
        if len(self._log):
            values = values.copy()
            values[:, self._log] = np.log(values[:, self._log])
        return np.clip((values - self._centre) / self._half, -1.0, 1.0)


def _scalar_if_uniform(row: np.ndarray) -> np.ndarray | float:
    """NumPy applies a scalar to a batch twice as fast as a short row."""
    return float(row[0]) if len(row) and (row == row[0]).all() else row


def _scale(parameter: Parameter) -> tuple[float, float, float, int, bool]:
    """Low, high, step, levels and whether the axis is logarithmic."""
    if isinstance(parameter, Categorical):
        return 0, parameter._levels - 1, 1, parameter._levels, False
    return parameter.low, parameter.high, parameter.step or 0, parameter._levels, parameter.log
