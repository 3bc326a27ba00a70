"""A quadratic for each of several measurements, all fitted around one point."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from asktell_pso._models.numerics import nonnegative_solution, squared_lengths, typical, whitener

# Prior variances, relative to that of any curvature: of curvature along the axes, and of curvature
# that is alike in all directions, which is what a well-shaped trust region expects.
_AXIAL, _ROUND = 3.0, 3.0
# The pairs of variances, of cubic terms and of noise, among which each column chooses.
_REMAINDERS = ((1e-9, 1e-20), (1e-3, 1e-20), (0.1, 1e-20), (10.0, 1e-20), (0.1, 1e-2))
# The share of the cubic terms that stands for all higher ones, and differs from point to point.
_IRREGULAR = 0.3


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

    def raised(self, heights: np.ndarray) -> Quadratics:
        return self._replace(values=self.values + heights)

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


def fit_quadratics(values: np.ndarray, offsets: np.ndarray, measured: np.ndarray) -> Quadratics:
    """Quadratics that take `values` at the centre, and come close to `measured` at `offsets`.

    The gradient is free, and the Hessian as small as the results allow, so that any number of
    them will do. What a quadratic cannot explain is put down to cubic terms or to noise, in the
    proportions that are likeliest for each column. So an exact quadratic is recovered from
    distant results, while a rougher function is fitted to the nearest.
    """
    n = offsets.shape[1]
    distances = np.sqrt(squared_lengths(offsets))
    directions, unit = offsets / distances[:, None], typical(distances)
    distances = distances / unit
    # Dividing each row by its squared distance keeps near and distant results on one scale.
    rises = (measured - values) / distances[:, None] ** 2
    left, singular, right = np.linalg.svd(directions / distances[:, None])
    rank = np.count_nonzero(singular > 1e-7 * singular[0])
    hessians = np.zeros((len(values), n, n))
    if rank < len(offsets):
        weights, curved = _fit_curvature(directions, distances, rises, left[:, rank:])
        rises = rises - curved
        hessians = 2 * (directions.T * weights.T[:, None, :]) @ directions
        hessians[:, range(n), range(n)] += 2 * weights.T @ (_AXIAL * directions**2 + _ROUND)
    gradients = (rises.T @ left[:, :rank] / singular[:rank]) @ right[:rank]
    return Quadratics(values, gradients / unit, hessians / unit**2)


def _fit_curvature(
    directions: np.ndarray, distances: np.ndarray, rises: np.ndarray, contrasts: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each result's weight in the kernel form, and the part of `rises` that is not linear.

    `contrasts` are the combinations of results in which a linear function cancels.
    """
    cosines, squares = directions @ directions.T, directions**2
    quadratic = cosines * cosines + _AXIAL * squares @ squares.T + _ROUND
    cubic = cosines * cosines * cosines + _IRREGULAR * np.eye(len(distances))
    terms = np.array([quadratic, cubic * np.outer(distances, distances), np.diag(distances**-4)])
    terms = terms @ contrasts
    kernels, rises = contrasts.T @ terms, contrasts.T @ rises
    least = np.full(rises.shape[1], np.inf)
    weights, curved = np.zeros((2, len(distances), rises.shape[1]))
    for cubic_share, noise_share in _REMAINDERS:
        shares = np.array([1.0, cubic_share, noise_share])
        kernel = np.einsum("t,tij->ij", shares, kernels)
        root = whitener(kernel, 1e-13 * kernel.diagonal().max())
        whitened = root @ rises
        misfit = np.log(squared_lengths(whitened.T) + 1e-300) / 2 - np.log(root.diagonal()).mean()
        if (likelier := misfit < least - 1e-3).any():
            least[likelier] = misfit[likelier]
            solved = root.T @ whitened[:, likelier]
            weights[:, likelier] = contrasts @ solved
            curved[:, likelier] = np.einsum("t,tij->ij", shares, terms) @ solved
    return weights, curved


def fit_plane(
    offsets: np.ndarray, targets: np.ndarray, sides: np.ndarray, ridge: float
) -> tuple[float, np.ndarray, float]:
    """A linear function's value at the centre, its gradient, and its largest miss.

    Where `sides` is 1 the function need only be at least its target, and where it is -1 at most.
    With targets of ±1 on their own sides, that is a support vector machine.
    """
    (count, n), bounded = offsets.shape, np.flatnonzero(sides)
    weights = 1 / (1 + squared_lengths(offsets))
    design = np.column_stack((np.ones(count), offsets)) * weights[:, None]
    design = np.concatenate((design, ridge * np.eye(n + 1)[1:]))
    wanted, inverse = np.append(targets * weights, np.zeros(n)), np.linalg.pinv(design)
    if len(bounded):
        misses = np.eye(len(design)) - design @ inverse
        slack = nonnegative_solution(misses[:, bounded] * sides[bounded], -misses @ wanted)
        wanted[bounded] += sides[bounded] * slack
    plane = inverse @ wanted
    return plane[0], plane[1:], np.abs((design @ plane - wanted)[:count] / weights).max()
