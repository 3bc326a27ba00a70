"""The values that each placeholder may be given, as far as a sample of the space shows them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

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

    def __init__(self, space: Space, derived: Derived) -> None:
        self._parameters = space.parameters
        self._derived: dict[str, list[Any]] = {name: [] for name in derived.names}
        for codes in _sample(space) if derived.names else ():
            try:
                values = derived.values(space.to_params(codes))
            except ValueError as error:
                raise ValueError(
                    f"{error} Narrow the ranges, or exclude that with require."
                ) from None
            for name, value in values.items():
                self._derived[name].append(value)

    def __contains__(self, name: str) -> bool:
        return name in self._parameters or name in self._derived

    def __getitem__(self, name: str) -> Range:
        if name in self._derived:
            return Range(self._derived[name], [])
        return _range_of(self._parameters[name])


def _range_of(parameter: Parameter) -> Range:
    if isinstance(parameter, Categorical):
        return Range(list(parameter.choices), [], is_choice=True)
    low, high = parameter.low, parameter.high
    alone = Space([type(parameter)(low, high, parameter.log, parameter.step)])
    # Irregular places, so that the values have as many digits as real ones.
    places = np.append([-1, 1], np.arange(1, SAMPLE_SIZE) * 0.6180339887498949 % 1 * 2 - 1)
    codes = alone.cube.decode(places[:, None])[:, 0].tolist()
    is_continuous = isinstance(parameter, Float) and parameter.step is None
    rare = [sign * size * max(-low, high) for size in _NEAR_ZERO for sign in (1, -1)]
    return Range(
        [parameter._value(code) for code in codes],
        [value for value in rare if is_continuous and low < value < high],
    )


def _sample(space: Space) -> np.ndarray:
    """The centre, corners, and points within. It is the same each time."""
    inner = np.random.default_rng(0).uniform(-1, 1, (SAMPLE_SIZE, space.cube.dimension))
    diagonal = np.outer([-1, 0, 1], np.ones(space.cube.dimension))
    return space.cube.decode(np.vstack([diagonal, np.sign(inner[:32]), inner]))
