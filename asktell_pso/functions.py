"""Standard test functions: those on which the papers behind the variants were measured.

>>> from asktell_pso import functions
>>> functions.sphere([3, 4])
25.0
>>> functions.sphere.shifted(1)([[1, 1], [1, 3]]).tolist()
[0.0, 4.0]
>>> functions.get("rastrigin").bounds(2)
[(-5.12, 5.12), (-5.12, 5.12)]
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Array = NDArray[np.float64]
_Formula = Callable[[_Array], _Array]  # (m, n) points -> m values
_PerAxis = float | tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Function:
    """A function to minimise. A vector gives a float, and an ``(m, n)`` array gives m values.

    Attributes:
        name: Its name in this module. Shifted and rotated copies keep it.
        minimum: Its lowest value.
        dimension: Its number of variables, or None if it takes any number.
    """

    name: str
    minimum: float
    dimension: int | None
    _formula: _Formula = field(repr=False)
    _low: _PerAxis = field(repr=False)
    _high: _PerAxis = field(repr=False)
    _minimizer: _PerAxis = field(repr=False)
    _fewest_variables: int = field(default=1, repr=False)
    # The formula is given rotation @ (x - offset).
    _offset: _Array | None = field(default=None, repr=False)
    _rotation: _Array | None = field(default=None, repr=False)

    def __call__(self, x: ArrayLike) -> Any:
        """Evaluate one point, or one point a row."""
        given = np.asarray(x, dtype=float)
        if given.ndim not in (1, 2):
            raise ValueError(f"x must be a vector or an (m, n) array, but has shape {given.shape}")
        self._checked_dimension(given.shape[-1])
        points = np.atleast_2d(given)
        if self._offset is not None:
            points = points - self._offset
        if self._rotation is not None:
            points = points @ self._rotation.T
        values = self._formula(points)
        return float(values[0]) if given.ndim == 1 else values

    def bounds(self, n: int | None = None) -> list[tuple[float, float]]:
        """The usual box in ``n`` dimensions, as a space. Shifts and rotations do not move it."""
        n = self._checked_dimension(n)
        low, high = (np.full(n, end, dtype=float).tolist() for end in (self._low, self._high))
        return list(zip(low, high, strict=True))

    def minimizer(self, n: int | None = None) -> _Array:
        """A point in ``n`` dimensions at which the function takes its minimum."""
        point = np.full(self._checked_dimension(n), self._minimizer, dtype=float)
        if self._rotation is not None:
            point = self._rotation.T @ point
        return point if self._offset is None else point + self._offset

    def shifted(self, offset: ArrayLike) -> Function:
        """The function ``x -> self(x - offset)``, for one number or one for each variable.

        The minimizer moves by ``offset``, and may thereby leave the bounds.
        """
        shift = np.array(offset, dtype=float)
        if shift.ndim > 1 or not np.isfinite(shift).all():
            raise ValueError(f"offset must be a finite number or vector, got {offset!r}")
        dimension = self._checked_dimension(len(shift)) if shift.ndim else self.dimension
        if self._offset is not None:
            shift = shift + self._offset
        return replace(self, dimension=dimension, _offset=shift)

    def rotated(self, matrix: ArrayLike) -> Function:
        """The function ``x -> self(matrix @ x)``, for an orthogonal matrix.

        It turns about the origin, so a minimizer elsewhere moves, and may leave the bounds.
        """
        turn = np.array(matrix, dtype=float)
        if turn.ndim != 2 or turn.shape[0] != turn.shape[1]:
            raise ValueError(f"matrix must be square, but has shape {turn.shape}")
        n = self._checked_dimension(len(turn))
        if not np.allclose(turn @ turn.T, np.eye(n), rtol=0, atol=1e-6):
            raise ValueError("matrix must be orthogonal: matrix @ matrix.T is not the identity")
        return replace(
            self,
            dimension=n,
            _offset=None if self._offset is None else turn.T @ np.full(n, self._offset),
            _rotation=turn if self._rotation is None else self._rotation @ turn,
        )

    def _checked_dimension(self, n: int | None) -> int:
        if self.dimension is not None:
            if n is not None and n != self.dimension:
                raise ValueError(f"{self.name} has {self.dimension} variables, got {n}")
            return self.dimension
        if n is None:
            raise ValueError(f"{self.name} takes any number of variables, so n must be given")
        if n < self._fewest_variables:
            raise ValueError(
                f"{self.name} needs {self._fewest_variables} or more variables, got {n}"
            )
        return n


def names() -> list[str]:
    """The names of all the functions, in alphabetical order."""
    return sorted(name for name, value in globals().items() if isinstance(value, Function))


def get(name: str) -> Function:
    """The function of this name."""
    if name not in names():
        raise ValueError(f"unknown function {name!r}; choose from {', '.join(names())}")
    return globals()[name]


def _define(
    formula: _Formula,
    low: _PerAxis,
    high: _PerAxis,
    *,
    at: _PerAxis = 0.0,
    minimum: float = 0.0,
    fewest_variables: int = 1,
) -> Function:
    # The formula keeps a private name of its own, so that a function can be pickled for workers.
    name = formula.__name__.removeprefix("_")
    dimension = len(at) if isinstance(at, tuple) else None
    return Function(name, minimum, dimension, formula, low, high, at, fewest_variables)


def _sphere(x: _Array) -> _Array:
    return (x * x).sum(axis=1)


def _weighted_sphere(x: _Array) -> _Array:
    return np.cumsum(x * x, axis=1).sum(axis=1)


def _k_tablet(x: _Array) -> _Array:
    k = x.shape[1] // 4
    return _sphere(x[:, :k]) + _sphere(100 * x[:, k:])


def _schwefel_1_2(x: _Array) -> _Array:
    return _sphere(np.cumsum(x, axis=1))


def _schwefel_2_21(x: _Array) -> _Array:
    return np.abs(x).max(axis=1)


def _schwefel_2_22(x: _Array) -> _Array:
    return np.abs(x).sum(axis=1) + np.abs(x).prod(axis=1)


def _step(x: _Array) -> _Array:
    return _sphere(np.floor(x + 0.5))


def _exponential(x: _Array) -> _Array:
    return -np.exp(-_sphere(x) / 2)


def _rosenbrock(x: _Array) -> _Array:
    return 100 * _sphere(x[:, 1:] - x[:, :-1] ** 2) + _sphere(x[:, :-1] - 1)


def _rosenbrock_star(x: _Array) -> _Array:
    return 100 * _sphere(x[:, :1] - x[:, 1:] ** 2) + _sphere(x[:, 1:] - 1)


def _rastrigin(x: _Array) -> _Array:
    # Summed in the textbook order, in which it is exactly 0 near the origin, as papers report.
    return (x * x - 10 * np.cos(2 * np.pi * x) + 10).sum(axis=1)


def _ackley(x: _Array) -> _Array:
    funnel = np.exp(-0.2 * np.sqrt(_sphere(x) / x.shape[1]))
    ripples = np.exp(np.cos(2 * np.pi * x).mean(axis=1))
    return 20 * (1 - funnel) + (np.e - ripples)


def _griewank(x: _Array) -> _Array:
    ripples = np.cos(x / np.sqrt(np.arange(1, x.shape[1] + 1))).prod(axis=1)
    return _sphere(x) / 4000 - ripples + 1


def _schaffer(x: _Array) -> _Array:
    pairs = x[:, :-1] ** 2 + x[:, 1:] ** 2
    return (pairs**0.25 * (np.sin(50 * pairs**0.1) ** 2 + 1)).sum(axis=1)


def _levy_montalvo_2(x: _Array) -> _Array:
    waves = np.sin(3 * np.pi * x) ** 2
    chain = ((x[:, :-1] - 1) ** 2 * (1 + waves[:, 1:])).sum(axis=1)
    last = (x[:, -1] - 1) ** 2 * (1 + np.sin(2 * np.pi * x[:, -1]) ** 2)
    return 0.1 * (waves[:, 0] + chain + last)


def _penalized_2(x: _Array) -> _Array:
    return _levy_montalvo_2(x) + 100 * (np.maximum(np.abs(x) - 5, 0) ** 4).sum(axis=1)


def _sinusoidal(x: _Array) -> _Array:
    angles = np.radians(x - 30)
    return -2.5 * np.sin(angles).prod(axis=1) - np.sin(5 * angles).prod(axis=1)


def _aluffi_pentini(points: _Array) -> _Array:
    x, y = points.T
    return x**4 / 4 - x**2 / 2 + x / 10 + y**2 / 2


def _becker_lago(x: _Array) -> _Array:
    return _sphere(np.abs(x) - 5)


def _bohachevsky_1(points: _Array) -> _Array:
    x, y = points.T
    return x**2 + 2 * y**2 - 0.3 * np.cos(3 * np.pi * x) - 0.4 * np.cos(4 * np.pi * y) + 0.7


def _bohachevsky_2(points: _Array) -> _Array:
    x, y = points.T
    return x**2 + 2 * y**2 - 0.3 * np.cos(3 * np.pi * x) * np.cos(4 * np.pi * y) + 0.3


def _branin(points: _Array) -> _Array:
    x, y = points.T
    valley = y - 5.1 * x**2 / (4 * np.pi**2) + 5 * x / np.pi - 6
    return valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x) + 10


def _three_hump_camel(points: _Array) -> _Array:
    x, y = points.T
    return 2 * x**2 - 1.05 * x**4 + x**6 / 6 + x * y + y**2


def _six_hump_camel(points: _Array) -> _Array:
    x, y = points.T
    return 4 * x**2 - 2.1 * x**4 + x**6 / 3 + x * y - 4 * y**2 + 4 * y**4


def _goldstein_price(points: _Array) -> _Array:
    x, y = points.T
    first = 19 - 14 * x + 3 * x**2 - 14 * y + 6 * x * y + 3 * y**2
    second = 18 - 32 * x + 12 * x**2 + 48 * y - 36 * x * y + 27 * y**2
    return (1 + (x + y + 1) ** 2 * first) * (30 + (2 * x - 3 * y) ** 2 * second)


def _hartmann(x: _Array, steepness: ArrayLike, centres: ArrayLike) -> _Array:
    distances = (np.asarray(steepness) * (x[:, None] - np.asarray(centres)) ** 2).sum(axis=2)
    return -np.exp(-distances) @ np.array([1, 1.2, 3, 3.2])


def _hartmann_3(x: _Array) -> _Array:
    centres = [
        (0.3689, 0.117, 0.2673),
        (0.4699, 0.4387, 0.747),
        (0.1091, 0.8732, 0.5547),
        (0.03815, 0.5743, 0.8828),
    ]
    return _hartmann(x, [(3, 10, 30), (0.1, 10, 35)] * 2, centres)


def _hartmann_6(x: _Array) -> _Array:
    steepness = [
        (10, 3, 17, 3.5, 1.7, 8),
        (0.05, 10, 17, 0.1, 8, 14),
        (3, 3.5, 1.7, 10, 17, 8),
        (17, 8, 0.05, 10, 0.1, 14),
    ]
    centres = [
        (0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886),
        (0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991),
        (0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.665),
        (0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381),
    ]
    return _hartmann(x, steepness, centres)


# Each row is a well's centre, then the reciprocal of its depth.
_SHEKEL_WELLS = (
    (4, 4, 4, 4, 0.1),
    (1, 1, 1, 1, 0.2),
    (8, 8, 8, 8, 0.2),
    (6, 6, 6, 6, 0.4),
    (3, 7, 3, 7, 0.4),
    (2, 9, 2, 9, 0.6),
    (5, 5, 3, 3, 0.3),
    (8, 1, 8, 1, 0.7),
    (6, 2, 6, 2, 0.5),
    (7, 3.6, 7, 3.6, 0.5),
)


def _shekel(x: _Array, count: int) -> _Array:
    wells = np.array(_SHEKEL_WELLS[:count])
    return -(1 / (((x[:, None] - wells[:, :4]) ** 2).sum(axis=2) + wells[:, 4])).sum(axis=1)


def _shekel_5(x: _Array) -> _Array:
    return _shekel(x, 5)


def _shekel_7(x: _Array) -> _Array:
    return _shekel(x, 7)


def _shekel_10(x: _Array) -> _Array:
    return _shekel(x, 10)


# In any dimension, with one basin.
sphere = _define(_sphere, -100, 100)
weighted_sphere = _define(_weighted_sphere, -100, 100)
k_tablet = _define(_k_tablet, -5.12, 5.12)
schwefel_1_2 = _define(_schwefel_1_2, -100, 100)
schwefel_2_21 = _define(_schwefel_2_21, -100, 100)
schwefel_2_22 = _define(_schwefel_2_22, -10, 10)
step = _define(_step, -100, 100)
exponential = _define(_exponential, -1, 1, minimum=-1.0)

# In any dimension, with a curved valley or many basins.
rosenbrock = _define(_rosenbrock, -30, 30, at=1, fewest_variables=2)
rosenbrock_star = _define(_rosenbrock_star, -2.048, 2.048, at=1, fewest_variables=2)
rastrigin = _define(_rastrigin, -5.12, 5.12)
ackley = _define(_ackley, -32, 32)
griewank = _define(_griewank, -600, 600)
schaffer = _define(_schaffer, -100, 100, fewest_variables=2)
levy_montalvo_2 = _define(_levy_montalvo_2, -5, 5, at=1)
penalized_2 = _define(_penalized_2, -50, 50, at=1)
sinusoidal = _define(_sinusoidal, 0, 180, at=120, minimum=-3.5)

# In a fixed dimension.
aluffi_pentini = _define(_aluffi_pentini, -10, 10, at=(-1.0466805, 0.0), minimum=-0.352386073800036)
becker_lago = _define(_becker_lago, -10, 10, at=(5, 5))
bohachevsky_1 = _define(_bohachevsky_1, -50, 50, at=(0, 0))
bohachevsky_2 = _define(_bohachevsky_2, -50, 50, at=(0, 0))
branin = _define(_branin, (-5, 0), (10, 15), at=(np.pi, 2.275), minimum=5 / (4 * np.pi))
three_hump_camel = _define(_three_hump_camel, -5, 5, at=(0, 0))
six_hump_camel = _define(
    _six_hump_camel, -5, 5, at=(0.089842, -0.7126564), minimum=-1.03162845348988
)
goldstein_price = _define(_goldstein_price, -2, 2, at=(0, -1), minimum=3.0)
hartmann_3 = _define(
    _hartmann_3, 0, 1, at=(0.1146143, 0.5556489, 0.852547), minimum=-3.86278214782076
)
hartmann_6 = _define(
    _hartmann_6,
    0,
    1,
    at=(0.2016895, 0.1500107, 0.476874, 0.2753324, 0.3116516, 0.6573005),
    minimum=-3.32236801141552,
)
shekel_5 = _define(
    _shekel_5, 0, 10, at=(4.0000372, 4.0001333, 4.0000372, 4.0001333), minimum=-10.1531996790582
)
shekel_7 = _define(
    _shekel_7, 0, 10, at=(4.0005729, 4.0006894, 3.9994897, 3.9996062), minimum=-10.4029405668187
)
shekel_10 = _define(
    _shekel_10, 0, 10, at=(4.0007465, 4.0005929, 3.9996634, 3.9995098), minimum=-10.536409816692
)

__all__ = ["Function", "get", "names"]
__all__ += names()
