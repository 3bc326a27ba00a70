"""A user's space, checked, and the translation between params and codes."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from asktell_pso._checks import reject_unknown, show
from asktell_pso._space.conditions import Conditions
from asktell_pso._space.cube import Cube
from asktell_pso._space.parameters import Categorical, Float, Int, Parameter

SpaceLike = Mapping[str, Any] | Sequence[Any] | np.ndarray

MAX_PARAMETERS = 1_000_000


class Space:
    def __init__(self, space: SpaceLike) -> None:
        if isinstance(space, np.ndarray):
            space = space.tolist()
        if isinstance(space, str) or not isinstance(space, Mapping | Sequence):
            raise ValueError(
                f"space must be a dict of parameters or a list of (low, high), not {show(space)}."
            )
        if not 0 < len(space) <= MAX_PARAMETERS:
            raise ValueError(
                f"space has {len(space):,} parameters; it needs 1 to {MAX_PARAMETERS:,} "
                "and must not be empty."
            )
        self.is_box = not isinstance(space, Mapping)
        named = space if isinstance(space, Mapping) else {f"x{i}": p for i, p in enumerate(space)}
        self.parameters = {name: _parameter(name, p, self.is_box) for name, p in named.items()}
        self.names = list(self.parameters)
        self.conditions = Conditions(self.parameters)
        kinds = list(self.parameters.values())
        self.cube = Cube(kinds, self.conditions)
        self._all_floats = all(isinstance(p, Float) and not p.when for p in kinds)
        self._plain_bounds = _plain_bounds(kinds)
        self._not_numeric = next(
            (n for n, p in self.parameters.items() if isinstance(p, Categorical) or p.when), None
        )

    @property
    def is_numeric(self) -> bool:
        """Whether every point is a vector of numbers."""
        return self._not_numeric is None

    def as_given(self) -> dict[str, Parameter] | list[Parameter]:
        return list(self.parameters.values()) if self.is_box else dict(self.parameters)

    def to_array(self, codes: np.ndarray) -> np.ndarray:
        if self._not_numeric is not None:
            raise ValueError(
                f"Parameter {self._not_numeric!r} is categorical or conditional, so points of "
                "this space are not arrays. Use .params instead of .x."
            )
        return codes.copy()

    def to_params(self, codes: np.ndarray) -> dict[str, Any]:
        """One row of codes as the user's values."""
        if self._all_floats:
            return dict(zip(self.names, codes.tolist(), strict=True))
        return {
            name: parameter._value(code)
            for (name, parameter), code in zip(self.parameters.items(), codes.tolist(), strict=True)
            if not math.isnan(code)
        }

    def to_codes(self, points: Any) -> np.ndarray:
        """Check one point or several, given as dicts or vectors, and return a row for each."""
        if self._is_valid_array(points):
            return np.array(points, dtype=float, order="C", ndmin=2)
        rows = self._split(points)
        codes = np.full((len(rows), len(self.names)), np.nan)
        problems: dict[tuple[int, int], str] = {}
        named = [self._named(point) for point in rows]
        for column, (name, parameter) in enumerate(self.parameters.items()):
            code_of, found = quick_coder(parameter), [math.nan] * len(rows)
            for row, params in enumerate(named):
                if name in params:
                    try:
                        found[row] = code_of(params[name])
                    except ValueError as error:
                        problems[row, column] = str(error)
            codes[:, column] = found
        # What is given for an inactive parameter is ignored: other tools often fill one in.
        active = self.conditions.active(codes)
        lacking = [(int(row), int(column)) for row, column in np.argwhere(active & np.isnan(codes))]
        if lacking:
            row, column = lacking[0]
            where = f"Point {row}, parameter" if len(rows) > 1 else "Parameter"
            cause = problems.get((row, column), "its value is missing.")
            raise ValueError(f"{where} {self.names[column]!r}: {cause}")
        codes[~active] = np.nan
        return codes

    def warn_if_too_wide(self) -> None:
        for name, p in self.parameters.items():
            if isinstance(p, Float) and not p.log and p.step is None:
                spacing = (p.high / 2 - p.low / 2) * 2**-53
                smaller = min(p.low, p.high, key=abs)
                if spacing > 1e-4 * max(abs(smaller), 1.0):
                    warnings.warn(
                        f"The range of {name!r} is too wide to resolve near its smaller bound "
                        f"{smaller:g}: values there are {spacing:.0e} apart. Narrow the range or "
                        "use log=True.",
                        stacklevel=3,
                    )
                    return

    def _is_valid_array(self, points: Any) -> bool:
        """Whether `points` are their own codes, which spares a check of each number."""
        if self._plain_bounds is None or type(points) is not np.ndarray or points.dtype != float:
            return False
        low, high = self._plain_bounds
        fits = points.ndim in (1, 2) and points.shape[-1] == len(low)
        return fits and bool(((low <= points) & (points <= high)).all())

    def _split(self, points: Any) -> Sequence[Any]:
        if isinstance(points, Mapping):
            return [points]
        if hasattr(points, "iloc"):  # a pandas table, or one of its rows
            return points.to_dict("records") if points.ndim == 2 else [points.to_dict()]
        if hasattr(points, "params"):  # a batch, a candidate or a result
            return self._split(points.params)
        rows = points.tolist() if isinstance(points, np.ndarray) else points
        if isinstance(rows, str) or not isinstance(rows, Sequence):
            raise ValueError(f"A point must be a dict or a vector, not {show(points)}.")
        if rows and np.isscalar(rows[0]):
            return [[value] for value in rows] if len(self.names) == 1 else [rows]
        return rows

    def _named(self, point: Any) -> Mapping[str, Any]:
        point = getattr(point, "params", point)
        if isinstance(point, Mapping):
            if not point.keys() <= self.parameters.keys():
                reject_unknown(point, self.names, "parameter")
            return point
        if isinstance(point, str) or not isinstance(point, Sequence | np.ndarray):
            raise ValueError(f"A point must be a dict or a vector, not {show(point)}.")
        if not self.is_numeric:
            raise ValueError("Give points of a categorical or conditional space as dicts.")
        if len(point) != len(self.names):
            raise ValueError(
                f"A point has the wrong length: expected {len(self.names)}, got {len(point)}."
            )
        return dict(zip(self.names, point, strict=True))


def quick_coder(parameter: Parameter) -> Callable[[Any], float]:
    """`parameter._code` for a long column: a discrete value is checked only once."""
    if isinstance(parameter, Float) and parameter.step is None:
        low, high = parameter.low, parameter.high
        return lambda v: v if type(v) is float and low <= v <= high else parameter._code(v)
    known: dict[tuple[type, Any], float] = {}

    def code_of(value: Any) -> float:
        if type(value) not in (str, int, float):
            return parameter._code(value)
        key = type(value), value
        if key not in known:
            known[key] = parameter._code(value)
        return known[key]

    return code_of


def _plain_bounds(parameters: list[Parameter]) -> np.ndarray | None:
    """The lows and the highs, if every number between them is allowed."""
    plain = [p for p in parameters if isinstance(p, Float) and p.step is None and not p.when]
    return np.array([(p.low, p.high) for p in plain]).T if len(plain) == len(parameters) else None


def _parameter(name: Any, given: Any, in_box: bool) -> Parameter:
    if not isinstance(name, str):
        raise ValueError(f"A parameter's name must be a string, not {show(name)}.")
    try:
        if in_box and (isinstance(given, Categorical) or getattr(given, "when", None)):
            raise ValueError("a box holds plain ranges. Use a dict for choices and conditions.")
        if isinstance(given, Float | Int | Categorical):
            return given
        if isinstance(given, list) and not in_box:
            return Categorical(given)
        is_range = isinstance(given, tuple) or (in_box and isinstance(given, list | np.ndarray))
        if is_range and len(given) == 2:
            return Float(*given)
        choices = "" if in_box else ", a Categorical or a list of choices"
        raise ValueError(f"expected (low, high), a Float, an Int{choices}, not {show(given)}.")
    except ValueError as error:
        raise ValueError(f"Parameter {name!r}: {error}") from None
