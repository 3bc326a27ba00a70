"""Carries points into a space that has changed, without losing what does not fit it."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from asktell_pso._checks import real_number, show
from asktell_pso._space import description
from asktell_pso._space.parameters import Categorical, Parameter, equal
from asktell_pso._space.space import Space, quick_coder

Params = dict[str, Any]


class Misfit(NamedTuple):
    """The part of a point that its codes cannot hold."""

    foreign: Params
    """Values that the space does not have."""
    unused: Params
    """Values that make no difference in this space, but may in a later one."""
    outside: bool

    def describe(self) -> dict[str, Any]:
        foreign, unused = (
            {name: description.describe_choice(value) for name, value in values.items()}
            for values in self[:2]
        )
        return {"foreign": foreign, "unused": unused, "outside": self.outside}

    @classmethod
    def rebuild(cls, data: Mapping[str, Any]) -> Misfit:
        foreign, unused = (
            {name: description.rebuild_choice(value) for name, value in data[part].items()}
            for part in ("foreign", "unused")
        )
        return cls(foreign, unused, bool(data["outside"]))


FITS = Misfit({}, {}, outside=False)


def params_of(space: Space, codes: np.ndarray, misfit: Misfit | None) -> Params:
    params = space.to_params(codes)
    return params | misfit.foreign if misfit else params


def carry(
    codes: np.ndarray,
    misfits: Sequence[Misfit | None],
    old: Space,
    new: Space,
    assume: Mapping[str, Any],
) -> tuple[np.ndarray, list[Misfit | None]]:
    """Points of `old` as points of `new`. See `fit` for `assume`."""
    unused = [misfit.unused if misfit else {} for misfit in misfits]
    points = [params_of(old, row, misfit) for row, misfit in zip(codes, misfits, strict=True)]
    return fit(points, new, assume, unused)


def fit(
    points: Sequence[Params],
    space: Space,
    assume: Mapping[str, Any],
    unused: Sequence[Params] | None = None,
) -> tuple[np.ndarray, list[Misfit | None]]:
    """The codes of points that need not lie in `space`, and what is left over of each.

    `assume` has the values of parameters that the points lack, and the values at which those that
    the space lacks are fixed from now on.
    """
    spare = unused or [{}] * len(points)
    codes = np.full((len(points), len(space.names)), np.nan)
    unfit = np.zeros(codes.shape, dtype=bool)
    known = [{**assume, **idle, **point} for idle, point in zip(spare, points, strict=True)]
    for column, (name, parameter) in enumerate(space.parameters.items()):
        if name in assume and not isinstance(parameter, Categorical):
            real_number(f"assume: {name}", assume[name])
        code_of = _coder(name, parameter)
        for row, values in enumerate(known):
            if name in values:
                codes[row, column], unfit[row, column] = code_of(values[name])
    active = space.conditions.active(codes)
    for column in np.flatnonzero((active & np.isnan(codes) & ~unfit).any(axis=0))[:1]:
        name = space.names[column]
        raise ValueError(
            f"Earlier points have no value for the parameter {name!r}. Say which value it had in "
            f"them, with assume={{{name!r}: ...}}, or under [assume] in a study's TOML."
        )
    codes[~active] = np.nan
    misfits: list[Misfit | None] = []
    for values, point, idle, used, bad in zip(known, points, spare, active, unfit, strict=True):
        foreign = {space.names[c]: values[space.names[c]] for c in np.flatnonzero(used & bad)}
        held = {space.names[column] for column in np.flatnonzero(used)}
        left = {name: value for name, value in (idle | point).items() if name not in held}
        for name in [name for name in left if name not in space.parameters and name not in idle]:
            if name not in assume or not equal(assume[name], left[name]):
                foreign[name] = left.pop(name)
        misfits.append(Misfit(foreign, left, bool(foreign)) if foreign or left else None)
    return codes, misfits


def _coder(name: str, parameter: Parameter) -> Callable[[Any], tuple[float, bool]]:
    """Gives a value's code, and whether the parameter lacks it. A number is its own code anyway."""
    code_of = quick_coder(parameter)
    is_choice = isinstance(parameter, Categorical)

    def code(value: Any) -> tuple[float, bool]:
        if isinstance(value, description.Opaque) and isinstance(parameter, Categorical):
            position = value.position_in(parameter)
            if position is None and value.lookalikes_in(parameter):
                raise ValueError(
                    f"The choices of parameter {name!r} are not plain data, so it cannot be told "
                    f"which of them is the earlier {show(value)}. Keep those in their order."
                )
            return (math.nan, True) if position is None else (position, False)
        try:
            return code_of(value), False
        except ValueError:
            is_number = isinstance(value, numbers.Real) and not is_choice
            return (float(value) if is_number else math.nan), True

    return code
