"""The values that each placeholder may be given, as far as a sample of the space shows them."""

from __future__ import annotations

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from asktell_pso._problem.problem import Problem
from asktell_pso._simulator.derived import Derived
from asktell_pso._space import Categorical, Float, Parameter, Space

SAMPLE_SIZE = 128

_NEAR_ZERO = (1.2345678901234567e-2, 1.2345678901234567e-4, 1.2345678901234567e-7)


class Range(NamedTuple):
    typical: list[Any]
    """The ends of the range, and values spread over it as a search would draw them."""
    rare: list[float]
    """Small values that a search meets only if it closes in on zero."""
    is_choice: bool = False


class Ranges:
    """Raises for a derived value that is undefined somewhere in the space."""

    def __init__(self, problem: Problem, feasible: Any, derived: Derived) -> None:
        space = self.space = problem.space
        self.derived = derived
        self._sampled: dict[str, list[Any]] = {name: [] for name in derived.names}
        for codes in _sample(problem) if derived.names else ():
            params = space.to_params(codes)
            if callable(feasible) and not feasible(
                space.to_array(codes) if space.is_box else params
            ):
                continue
            try:
                values = derived.values(params)
            except ValueError as error:
                raise ValueError(
                    f"{error} Narrow the ranges, or exclude that with require."
                ) from None
            for name, value in values.items():
                self._sampled[name].append(value)

    def __contains__(self, name: str) -> bool:
        return name in self.space.parameters or name in self._sampled

    def __getitem__(self, name: str) -> Range:
        if name in self._sampled:
            return Range(self._sampled[name], [])
        return _range_of(self.space.parameters[name])


def _range_of(parameter: Parameter) -> Range:
    if isinstance(parameter, Categorical):
        return Range(list(parameter.choices), [], is_choice=True)
    low, high = parameter.low, parameter.high
    alone = Space([dataclasses.replace(parameter, when=None)])
    # Irregular places, so that the values have as many digits as real ones.
    places = np.append([-1, 1], np.arange(1, SAMPLE_SIZE) * 0.6180339887498949 % 1 * 2 - 1)
    codes = alone.cube.decode(places[:, None])[:, 0].tolist()
    is_continuous = isinstance(parameter, Float) and parameter.step is None
    rare = [sign * size * max(-low, high) for size in _NEAR_ZERO for sign in (1, -1)]
    return Range(
        [parameter._value(code) for code in codes],
        [value for value in rare if is_continuous and low < value < high],
    )


def _sample(problem: Problem) -> np.ndarray:
    """The centre, corners, and points within, moved to meet the requirements. It never varies."""
    cube, requirements = problem.space.cube, problem.requirements
    inner = np.random.default_rng(0).uniform(-1, 1, (SAMPLE_SIZE, cube.dimension))
    points = np.vstack([np.outer([-1, 0, 1], np.ones(cube.dimension)), np.sign(inner[:32]), inner])
    return cube.decode(points if requirements is None else requirements.met(points))
