"""How each leaf of a parametrization becomes axes, and how values pass in and out of it."""

from __future__ import annotations

import math
from typing import Any, Protocol

import nevergrad as ng
import numpy as np
from nevergrad.parametrization import _datalayers as layers

import asktell_pso as pso
from asktell_pso.hosting import Axis, numeric_axis

When = dict[str, list[int]] | None

_LARGEST_LOG = 230.0  # 1e100


class Leaf(Protocol):
    axes: list[Axis]

    def read(self, node: Any) -> list[Any]:
        """The coordinates of `node`, one for each axis."""

    def write(self, node: Any, coordinates: list[Any]) -> None:
        """Move `node` to these coordinates."""


def leaf_for(node: ng.p.Parameter, when: When) -> Leaf:
    if isinstance(node, ng.p.Data) and _is_linear_or_log(node):
        return Numbers(node, when)
    return Standardized(node, when)


class Options:
    """The index of a `Choice` or `TransitionChoice`, set outright so that nothing is sampled."""

    def __init__(self, node: ng.p.BaseChoice, when: When) -> None:
        ordered = isinstance(node, ng.p.TransitionChoice) and node._ref is None
        index = pso.Categorical(range(len(node)), ordered=ordered, when=when)
        self.axes = [Axis(index)] * node.indices.value.size

    def read(self, node: Any) -> list[Any]:
        return node.indices.value.tolist()

    def write(self, node: Any, coordinates: list[Any]) -> None:
        node.indices.value = np.array(coordinates)


class Numbers:
    """A `Scalar`, `Log` or `Array`, searched by value: as integers, floats or logarithms."""

    def __init__(self, node: ng.p.Data, when: When) -> None:
        steps = _operations(node)
        log = bool(steps) and isinstance(steps[-1], layers.Exponent)
        self._shape = np.shape(node.value)
        self._integer, self._as_log = node.integer, log and not node.integer
        low, high, origin, moved = _ranges(node)
        self._writable = _just_inside(node, low, high)
        step = np.abs(np.log(moved / origin) if log else moved - origin)
        if self._integer:
            low, high = (
                np.ceil(np.maximum(low - 1e-9, 1 if log else -np.inf)),
                np.floor(high + 1e-9),
            )
            if np.any(low > high):
                raise ValueError(f"{node.name} is cast to integers, but its bounds hold none.")
        elif log:
            with np.errstate(divide="ignore"):
                low, high = np.log(low), np.log(high)
        self._low, self._high = low, high
        initial = np.array(self.read(node), dtype=float)
        if not np.isfinite(initial).all():
            raise ValueError(f"The initial value of {node.name} must be finite.")
        if log and self._integer:
            step = initial * np.expm1(step)
        options: dict[str, Any] = {"kind": pso.Int, "log": log} if self._integer else {}
        if self._as_log:
            options = {"limit": _LARGEST_LOG}
        rows = np.column_stack((low, high, initial, step)).tolist()
        self.axes = [numeric_axis(*row, when=when, **options) for row in rows]

    def read(self, node: Any) -> list[Any]:
        values = np.ravel(node.value)
        values = np.clip(np.log(values) if self._as_log else values, self._low, self._high)
        return (values.astype(np.int64) if self._integer else values).tolist()

    def write(self, node: Any, coordinates: list[Any]) -> None:
        values = np.clip(np.exp(coordinates) if self._as_log else coordinates, *self._writable)
        node.value = values.reshape(self._shape) if self._shape else float(values[0])


class Standardized:
    """Any other parameter, searched by its offset from the initial value in units of sigma."""

    def __init__(self, node: ng.p.Parameter, when: When) -> None:
        self._reference = node
        self.axes = [numeric_axis(-math.inf, math.inf, 0.0, 1.0, when=when)] * node.dimension

    def read(self, node: Any) -> list[Any]:
        return node.get_standardized_data(reference=self._reference).tolist()

    def write(self, node: Any, coordinates: list[Any]) -> None:
        node.set_standardized_data(coordinates, reference=self._reference)


def _operations(node: ng.p.Data) -> list[Any]:
    """The layers that change the value, innermost first."""
    every = layers.Operation.filter_from(node)
    return [layer for layer in every if not isinstance(layer, layers.BoundLayer)]


def _is_linear_or_log(node: ng.p.Data) -> bool:
    steps = _operations(node)
    if steps and isinstance(steps[-1], layers.Exponent):
        steps.pop()
    return all(isinstance(step, layers.Add | layers.Multiply) for step in steps)


def _ranges(node: ng.p.Data) -> np.ndarray:
    """Rows of values: the lowest, the highest, and two that lie one sigma apart."""
    rows = np.zeros((4, *(np.shape(node.value) or (1,))))
    rows[0], rows[1], rows[3] = -np.inf, np.inf, node.sigma.value
    for layer in layers.Operation.filter_from(node):
        if isinstance(layer, layers.BoundLayer):
            rows[:2] = np.clip(rows[:2], *layer.bounds)
        else:
            rows = layer.forward(rows)
            rows[:2].sort(axis=0)
    return rows.reshape(4, -1)


def _just_inside(node: ng.p.Data, low: np.ndarray, high: np.ndarray) -> tuple[Any, Any]:
    """Bounds that Nevergrad can invert: rounding may overshoot, and tanh never reaches its ends."""
    methods = {bound._method for bound in layers.Bound.filter_from(node)}
    if not _operations(node) and methods <= {"bouncing", "clipping"}:
        return low, high
    sizes = np.where(np.isfinite([low, high]), np.abs([low, high]), 1.0)
    if not any(isinstance(step, layers.Exponent) for step in _operations(node)):
        sizes[:] = sizes.max(axis=0)
    return low + 1e-13 * sizes[0], high - 1e-13 * sizes[1]
