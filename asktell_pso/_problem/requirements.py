"""Constraints that are known beforehand: which points meet them, and the way to one that does."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from asktell_pso._checks import show
from asktell_pso._problem.expressions import Equality, Expression, columns_of
from asktell_pso._problem.projection import project
from asktell_pso._space import Categorical, Space

MAX_REQUIREMENTS = 1_000
# How closely an equality holds, relative to its terms: in a point that is asked, and in one that
# comes back, which a file or a simulator may have rounded.
ROUNDING, TOLD_ROUNDING = 2e-14, 1e-5
_UNDEFINED = 1e30
_EXAMPLES, _DRAWS, _ROUNDS = 32, 128, 12


def checked_texts(require: Any) -> tuple[str, ...]:
    texts = [require] if isinstance(require, str) else require
    if not isinstance(texts, Sequence) or not all(isinstance(text, str) for text in texts):
        raise ValueError(f'require must be a list such as ["a + b <= 4"], not {show(require)}.')
    if len(texts) > MAX_REQUIREMENTS:
        raise ValueError(f"require has more than the limit of {MAX_REQUIREMENTS:,} expressions.")
    return tuple(texts)


class Requirements:
    """`hold` takes codes. The rest is for searches, and takes points of the cube."""

    def __init__(self, space: Space, texts: Sequence[str]) -> None:
        self._space, self._cube = space, space.cube
        self._expressions = [Expression(text) for text in texts]
        for expression in self._expressions:
            expression.check_condition(space)
        self._names = list(dict.fromkeys(n for e in self._expressions for n in e.names))
        self._equalities = [list(map(_linear, e.equalities(space))) for e in self._expressions]
        self._axes = self._cube.ordered_axes([space.names.index(name) for name in self._names])

    def hold(self, codes: np.ndarray, rounding: float = ROUNDING) -> np.ndarray:
        excesses, gaps = self._residuals(codes)
        return (excesses <= 0).all(axis=1) & (np.abs(gaps) <= rounding).all(axis=1)

    def excesses(self, points: np.ndarray) -> np.ndarray:
        return self._residuals(self._cube.decode(points))[0]

    def equalities(self, point: np.ndarray) -> np.ndarray:
        """Each equality's slopes along the continuous axes. On a log scale they vary by point."""
        if not any(self._equalities):
            return np.empty((0, len(point)))
        axes = self._axes[self._cube.levels[self._axes] == 0]
        points = np.tile(point, (len(axes) + 1, 1))
        steps = np.where(points[0, axes] > 0, -1e-4, 1e-4)
        points[np.arange(len(axes)) + 1, axes] += steps
        gaps = self._residuals(self._cube.decode(points))[1]
        slopes = np.zeros((gaps.shape[1], self._cube.dimension))
        slopes[:, axes] = (gaps[1:] - gaps[0]).T / steps
        return slopes[slopes.any(axis=1)]

    def repair(self, points: np.ndarray) -> np.ndarray:
        levels = self._cube.levels[self._axes]
        return project(
            points, lambda p: self._residuals(self._cube.decode(p)), self._axes, levels, ROUNDING
        )

    def met(self, points: np.ndarray) -> np.ndarray:
        """Those of the points that can be repaired, once they are."""
        points = self.repair(points)
        return points[self.hold(self._cube.decode(points))]

    @cached_property
    def examples(self) -> np.ndarray:
        """Scattered points that meet every requirement; none if none could be found."""
        rng = np.random.default_rng(0)
        for _ in range(_ROUNDS):
            draws = rng.uniform(-1.0, 1.0, (_DRAWS, self._cube.dimension))
            # Half are pulled toward the centre or a corner, where small regions tend to lie.
            foci = rng.integers(-1, 2, (_DRAWS, 1))
            shares = 10 ** np.minimum(rng.uniform(-3, 3, (_DRAWS, 1)), 0)
            if len(found := self.met(foci + (draws - foci) * shares)):
                break
        return found[:_EXAMPLES]

    def check_possible(self) -> None:
        if len(self.examples):
            return
        texts = [expression.text for expression in self._expressions]
        if len(texts) == 1:
            raise ValueError(f"No point of the space was found that meets {show(texts[0])}.")
        for text in texts:
            Requirements(self._space, [text]).check_possible()
        raise ValueError(f"No point of the space was found that meets all of {show(texts)}.")

    def _residuals(self, codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The inequalities' excesses, and the equalities' signed gaps relative to their terms."""
        columns = columns_of(self._space, codes, self._names)
        excesses, gaps = [], [np.empty((len(codes), 0))]
        for expression, equalities in zip(self._expressions, self._equalities, strict=True):
            table = expression.excesses(columns)
            for equality in equalities:
                gap = self._gap(equality, columns)
                gaps.append(np.where(table[:, equality.column] < 0, 0.0, gap)[:, None])
            excesses.append(np.delete(table, [e.column for e in equalities], axis=1))
        return np.hstack(excesses).clip(-_UNDEFINED, _UNDEFINED), np.hstack(gaps)

    def _gap(self, equality: Equality, columns: dict[str, np.ndarray]) -> np.ndarray:
        gap: Any = -equality.constant
        size: Any = abs(equality.constant) + 1e-300
        for name, coefficient in (equality.coefficients or {}).items():
            parameter, values = self._space.parameters[name], columns[name].astype(float)
            # A linear axis resolves its values no more finely than its larger bound.
            is_linear = not isinstance(parameter, Categorical) and not parameter.log
            reach = max(-parameter.low, parameter.high) if is_linear else np.abs(values)  # type: ignore[union-attr]
            gap, size = gap + coefficient * values, size + abs(coefficient) * reach
        return gap / size


def _linear(equality: Equality) -> Equality:
    if equality.coefficients is None:
        hint = " For whole numbers, write a % b < 1." if "%" in equality.text else ""
        raise ValueError(
            f"The equality {equality.text!r} is not linear, so it cannot be required. Have the "
            f"objective measure it, under Limit(equals=..., tolerance=...).{hint}"
        )
    return equality
