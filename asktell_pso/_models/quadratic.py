"""The local model: a quadratic for each of several measurements, all fitted around one point.

The fit is Bayesian and in kernel form, so any number of results will do, and its cost depends on
their number rather than on the number of coefficients. The gradient is free. What a quadratic
cannot explain is put down to cubic terms or to noise, which keeps it from bending the gradient.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from asktell_pso._models.numerics import (
    nonnegative_solution,
    relative_gaps,
    squared_lengths,
    typical,
    whitener,
)
from asktell_pso.swarm import Stateful

# A row of prior variances has one for each of the kernel's terms: a multiple of the expected
# Hessian, curvature along the axes, any curvature, cubic terms, and noise.
# A column that is fitted without memory takes the likeliest of these rows.
_PRESETS = np.array([[3.0, 3.0, 1.0, cubic, 1e-20] for cubic in (1e-9, 1e-3, 0.1, 10.0)])
_PRESETS = np.vstack((_PRESETS, [3.0, 3.0, 1.0, 0.1, 1e-2]))
# `Bowl` adapts its own row from the first of these, between the other two.
_FIRST, _LEAST, _MOST = np.array(
    [[20.0, 1.0, 0.1, 0.01, 1e-4], [20.0, 1e-4, 0.1, 1e-9, 1e-10], [20.0, 1e3, 1e3, 10.0, 1.0]]
)
_BLENDS = 1 - np.linspace(1.0, 0.1, 40)[:, None] ** 2
MAX_CONDITION = 1e7


class Quadratics(NamedTuple):
    """Functions of the step from a centre. Each has a row."""

    values: np.ndarray
    gradients: np.ndarray
    hessians: np.ndarray

    def at(self, step: np.ndarray) -> np.ndarray:
        return self.values + (self.gradients + self.hessians @ step / 2) @ step

    def at_each(self, steps: np.ndarray) -> np.ndarray:
        """A row for each step, and a column for each function."""
        slopes = self.gradients[:, None] + steps @ self.hessians / 2
        return self.values + np.einsum("kmi,mi->mk", slopes, steps)

    def slopes(self, step: np.ndarray) -> np.ndarray:
        return self.gradients + self.hessians @ step

    def take(self, rows: np.ndarray | slice) -> Quadratics:
        return Quadratics(*(part[rows] for part in self))

    def joined(self, others: Quadratics) -> Quadratics:
        return Quadratics(*map(np.concatenate, zip(self, others, strict=True)))

    def raised(self, amounts: np.ndarray) -> Quadratics:
        return self._replace(values=self.values + amounts)

    def divided(self, units: np.ndarray) -> Quadratics:
        values, gradients, hessians = self
        return Quadratics(
            values / units, gradients / units[:, None], hessians / units[:, None, None]
        )

    def along(self, origin: np.ndarray, basis: np.ndarray) -> Quadratics:
        """The same functions of y, where the step is `origin + basis @ y`."""
        hessians = basis.T @ self.hessians @ basis
        return Quadratics(self.at(origin), self.slopes(origin) @ basis, hessians)

    def spans(self) -> np.ndarray:
        """Roughly how much each function changes over a step of length 1."""
        bends = np.einsum("kij,kij->k", self.hessians, self.hessians) / self.gradients.shape[1]
        return np.sqrt(squared_lengths(self.gradients)) + np.sqrt(bends) / 2


class _Regression:
    """The kernel's terms for results at `offsets`, whose values are differences from the centre's.

    The prior is the same in all directions of `offsets @ frame`. `noises` are the results' relative
    variances, the centre's first.
    """

    def __init__(
        self, offsets: np.ndarray, frame: np.ndarray, hessian: np.ndarray, noises: np.ndarray
    ) -> None:
        self._frame = frame / np.sqrt(typical(squared_lengths(offsets @ frame)))
        self._framed, self._axis_scales = offsets @ self._frame, squared_lengths(self._frame)
        self._squares = offsets**2 * self._axis_scales
        curving = np.einsum("ij,ij->i", offsets @ hessian, offsets)
        unit = typical(np.abs(curving)) + 1e-100
        self._hessian, self._curving = hessian / unit, curving / unit
        products = self._framed @ self._framed.T
        self.terms = terms = np.empty((5, *products.shape))
        np.multiply(self._curving[:, None], self._curving, out=terms[0])
        np.matmul(self._squares, self._squares.T, out=terms[1])
        np.multiply(products, products, out=terms[2])
        np.multiply(terms[2], products, out=terms[3])
        terms[4] = noises[0]
        terms[4].flat[:: len(offsets) + 1] += noises[1:]

    def solve(self, variances: np.ndarray) -> _Solution:
        from scipy.linalg.lapack import dtrtri

        count, n = self._framed.shape
        kernel = (variances @ self.terms.reshape(5, -1)).reshape(count, count)
        root = whitener(kernel, 1e-13 * kernel.diagonal())
        # A faint ridge gives the least slope in the directions that no result has explored.
        basis, triangle = np.linalg.qr(np.vstack((root @ self._framed, 1e-5 * np.eye(n))))
        slopes = basis[:count].T @ root
        log_determinant = np.log(np.abs(triangle.diagonal())).sum() - np.log(root.diagonal()).sum()
        residuals = root - basis[:count] @ slopes
        return _Solution(variances, root, residuals, dtrtri(triangle)[0] @ slopes, log_determinant)

    def quadratics(self, solution: _Solution, values: np.ndarray, rises: np.ndarray) -> Quadratics:
        expected, axial, full = solution.variances[:3]
        weights, n = solution.weights(rises).T, len(self._frame)
        directions = self._framed @ self._frame
        halves = full * (directions.T * weights[:, None, :]) @ directions
        halves += (expected * weights @ self._curving)[:, None, None] * self._hessian
        halves[:, range(n), range(n)] += axial * weights @ self._squares * self._axis_scales
        return Quadratics(values, (solution.slopes @ rises).T @ self._frame, 2 * halves)


class _Solution(NamedTuple):
    """Matrices that are applied to the results, for one row of prior variances."""

    variances: np.ndarray
    root: np.ndarray
    residuals: np.ndarray
    """Gives the whitened results, less their linear part."""
    slopes: np.ndarray
    log_determinant: float

    def weights(self, rises: np.ndarray) -> np.ndarray:
        return self.root.T @ (self.residuals @ rises)


def fit_quadratics(values: np.ndarray, offsets: np.ndarray, measured: np.ndarray) -> Quadratics:
    """Quadratics that take `values` at the centre, and come close to `measured` at `offsets`.

    Each column gets the likeliest preset. So an exact quadratic is recovered from distant results,
    while a rougher function is fitted to the nearest.
    """
    (count, n), rises = offsets.shape, measured - values
    regression = _Regression(offsets, np.eye(n), np.eye(n), np.append(0.0, np.ones(count)))
    # This share of the cubic terms stands for all higher ones, and differs from point to point.
    regression.terms[3].flat[:: count + 1] *= 1.3
    solutions = [regression.solve(each) for each in _PRESETS[: 1 if count <= n else None]]
    deviances = [
        np.log(squared_lengths((each.residuals @ rises).T) + 1e-300) / 2
        + each.log_determinant / max(count - n, 1)
        + 1e-3 * number
        for number, each in enumerate(solutions)
    ]
    chosen = np.argmin(deviances, axis=0)
    models = Quadratics(values, np.empty((len(values), n)), np.empty((len(values), n, n)))
    for number in np.unique(chosen).tolist():
        own = chosen == number
        fitted = regression.quadratics(solutions[number], values[own], rises[:, own])
        models.gradients[own], models.hessians[own] = fitted[1:]
    return models


class Bowl(Stateful):
    """Fits one objective again and again, changing the last Hessian's shape as little as it can.

    Only the order of the values matters to it. It fits a blend of their gaps above the least and
    the squares of those, so a cone, such as a root-mean-square error, is as easy as a bowl.
    """

    def __init__(self, dimension: int) -> None:
        self.hessian = np.eye(dimension)
        self.variances = _FIRST
        self.blend = 0.0
        """A running mean of the squares' share in the blend."""
        self.axes: np.ndarray = np.eye(dimension)
        self.stretches = np.ones(dimension)
        """The Hessian's absolute eigenvalues along `axes`, with a geometric mean of 1."""
        self.reach = 1.0
        """The median distance of the fitted points."""
        self.contour = 1.0
        """The radius of the contour that holds an eighth of them, where contours are round."""

    @property
    def roughness(self) -> float:
        """The variance of what no polynomial explained, from 1e-10 to 1."""
        return float(self.variances[-1])

    @property
    def is_smooth(self) -> bool:
        return self.roughness < 1e-4

    @property
    def is_determined(self) -> bool:
        """Whether a fit has more results than coefficients. If not, anything looks smooth."""
        return 0 < len(self.hessian) <= 12

    @property
    def is_cone(self) -> bool:
        return self.blend > 0.2

    def frame(self, power: float = 0.25) -> np.ndarray:
        """A symmetric matrix that stretches steep directions. At ½ it makes contours round."""
        return (self.axes * self.stretches**power) @ self.axes.T

    def fit(self, offsets: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Fit the results nearest to a centre, and return the gradient there.

        Gradient and Hessian are known up to a common positive factor.
        """
        n, distances = offsets.shape[1], np.sqrt(squared_lengths(offsets @ self.frame()))
        wanted = min(3 * (n + 1) * (n + 2) // 4 + min(2 * n, 10), max(110, 5 * n // 2))
        near = np.argsort(distances, kind="stable")[:wanted]
        reach = distances[near[len(near) // 2]]
        offsets, nearest = offsets[near] / reach, offsets[near[0]]
        model = self._regress(offsets - offsets[0], values[near], distances[near] / reach)

        curvatures, axes = np.linalg.eigh(model.hessians[0])
        largest = np.abs(curvatures).max()
        self.hessian = model.hessians[0] / largest
        curvatures = np.maximum(np.abs(curvatures) / largest, 1 / MAX_CONDITION)
        self.axes, self.stretches = axes, curvatures / np.exp(np.log(curvatures).mean())
        squares = np.sort((offsets @ axes) ** 2 @ self.stretches)
        # Among very few results, that eighth is the centre alone, whose contour has no size.
        self.contour = reach * np.sqrt(squares[max(len(near) // 8, int(np.argmax(squares > 0)))])
        self.reach = reach
        return model.gradients[0] * reach / largest - self.hessian @ nearest

    def _regress(
        self, offsets: np.ndarray, values: np.ndarray, distances: np.ndarray
    ) -> Quadratics:
        """Offsets are from the first row. `distances` are in units of their median."""
        gaps = relative_gaps(values)
        # Poor and distant results say less about the bottom of the bowl.
        noises = (0.02 + gaps) ** 2 + distances**8.0
        regression = _Regression(offsets[1:], self.frame(0.4), self.hessian, noises)
        solution = regression.solve(self.variances)
        plain, squared = (each[1:] - each[0] for each in (gaps, gaps**2))
        blends = (1 - _BLENDS) * (solution.residuals @ plain)
        blends += _BLENDS * (solution.residuals @ squared)
        log_slopes = np.log(1 - _BLENDS + 2 * _BLENDS * gaps).mean(axis=1)
        blend = _BLENDS[(np.log(squared_lengths(blends) + 1e-300) / 2 - log_slopes).argmin(), 0]
        self.blend += 0.2 * (float(blend) - self.blend)
        rises = (1 - blend) * plain + blend * squared
        model = regression.quadratics(solution, np.zeros(1), rises[:, None])

        # Half a step of MacKay's fixed-point rule toward the likeliest variances.
        weights, terms = solution.weights(rises), regression.terms
        expected = terms.reshape(5, -1) @ (solution.root.T @ solution.residuals).ravel()
        ratios = terms @ weights @ weights / np.maximum(expected, 1e-100)
        self.variances = (self.variances * np.sqrt(ratios.clip(0.1, 10.0))).clip(_LEAST, _MOST)
        return model


def fit_plane(
    offsets: np.ndarray, targets: np.ndarray, sides: np.ndarray, ridge: float = 1e-3
) -> tuple[float, np.ndarray, float]:
    """A linear function's value at the centre, its gradient, and its largest error.

    Where `sides` is 1 the function need only be at least its target, and where it is -1 at most.
    With targets of ±1 on their own sides, that is a support vector machine.
    """
    (count, n), bounded = offsets.shape, np.flatnonzero(sides)
    weights = 1 / (1 + squared_lengths(offsets))
    design = np.column_stack((np.ones(count), offsets)) * weights[:, None]
    design = np.concatenate((design, ridge * np.eye(n + 1)[1:]))
    wanted, inverse = np.append(targets * weights, np.zeros(n)), np.linalg.pinv(design)
    if len(bounded):
        errors = np.eye(len(design)) - design @ inverse
        slack = nonnegative_solution(errors[:, bounded] * sides[bounded], -errors @ wanted)
        wanted[bounded] += sides[bounded] * slack
    plane = inverse @ wanted
    return plane[0], plane[1:], np.abs((design @ plane - wanted)[:count] / weights).max()
