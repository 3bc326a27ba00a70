"""A local quadratic model, and the frame that its curvature defines."""

from __future__ import annotations

import numpy as np

from asktell_pso._models.numerics import relative_gaps, squared_lengths, typical, whitener
from asktell_pso.swarm import Stateful

# Frames stretch each principal axis by a power of its curvature; at ½, contours become round.
DISTANCE_POWER = 0.25
PRIOR_POWER = 0.4
MAX_CONDITION = 1e7

# Prior variances of the model's terms. The first three are fixed.
_CONSTANT, _LINEAR, _LAST_HESSIAN = 100.0, 1e3, 20.0
# These follow the data: curvature along the axes, any curvature, cubic terms, and noise.
_FIRST_VARIANCES = np.array([1.0, 0.1, 0.01, 1e-4])
_LEAST_VARIANCES = np.array([1e-4, 0.1, 1e-9, 1e-10])
_MOST_VARIANCES = np.array([1e3, 1e3, 10.0, 1.0])
GAP_FLOOR = 0.02
_MAX_DETERMINED_DIMENSION = 12
_BENDS = 1 - np.linspace(1.0, 0.1, 40)[:, None] ** 2


class Quadratic(Stateful):
    """A Bayesian fit that changes the last Hessian's shape as little as the results allow.

    It is solved in kernel form, so it works from few results and its cost depends on their number
    rather than on the number of coefficients. Cubic terms are fitted and then dropped, which
    keeps them from bending the gradient. The model is known up to a positive factor.
    """

    def __init__(self, dimension: int) -> None:
        self.hessian = np.eye(dimension)
        self.gradient = np.zeros(dimension)
        self.axes: np.ndarray = np.eye(dimension)
        self.stretches = np.ones(dimension)
        """The Hessian's absolute eigenvalues, with a geometric mean of 1."""
        self.reach = 1.0
        """The median distance of the fitted points."""
        self.contour = 1.0
        """The radius of the contour that holds a quarter of them, where contours are round."""
        self.variances = _FIRST_VARIANCES
        self.bend = 0.0
        """A running mean of the squared gaps' share in the fitted heights."""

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
        return len(self.gradient) <= _MAX_DETERMINED_DIMENSION

    @property
    def is_pointed(self) -> bool:
        """Whether the bottom looks like a cone, where a small miss still costs much."""
        return self.bend > 0.2

    def frame(self, power: float = DISTANCE_POWER) -> np.ndarray:
        """A symmetric matrix that stretches steep directions."""
        return (self.axes * self.stretches**power) @ self.axes.T

    def predict(self, offsets: np.ndarray) -> np.ndarray:
        return offsets @ self.gradient + self._curving(offsets) / 2

    def fit(self, offsets: np.ndarray, values: np.ndarray) -> None:
        """Fit the results nearest to a centre, given as offsets from it."""
        n = offsets.shape[1]
        distances = np.sqrt(squared_lengths(offsets @ self.frame()))
        wanted = min(3 * (n + 1) * (n + 2) // 4 + min(2 * n, 10), max(110, 5 * n // 2))
        near = np.argsort(distances, kind="stable")[:wanted]
        reach = distances[near[len(near) // 2]]
        offsets, gaps = offsets[near] / reach, relative_gaps(values[near])
        # Poor and distant results say less about the bottom of the bowl.
        noise = (GAP_FLOOR + gaps) ** 2 + (distances[near] / reach) ** 8
        gradient, half_hessian, variances = self._regress(offsets, gaps, noise)

        curvatures, axes = np.linalg.eigh(half_hessian)
        largest = np.abs(curvatures).max()
        self.gradient, self.hessian = gradient * reach / (2 * largest), half_hessian / largest
        curvatures = np.maximum(np.abs(curvatures) / largest, 1 / MAX_CONDITION)
        self.axes, self.stretches = axes, curvatures / np.exp(np.log(curvatures).mean())
        self.reach, self.variances = reach, variances
        squares = np.sort((offsets @ axes) ** 2 @ self.stretches)
        # Among very few results, that quarter is the centre alone, whose contour has no size.
        self.contour = reach * np.sqrt(squares[max(len(near) // 4, int(np.argmax(squares > 0)))])

    def _regress(
        self, offsets: np.ndarray, gaps: np.ndarray, noise: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The gradient, half the Hessian, and better variances for the next fit."""
        frame = self.frame(PRIOR_POWER)
        frame /= np.sqrt(typical(squared_lengths(offsets @ frame)))
        framed, axis_scales = offsets @ frame, squared_lengths(frame)
        squares, curving = offsets**2 * axis_scales, self._curving(offsets)
        curving_unit = typical(np.abs(curving)) + 1e-100
        curving /= curving_unit
        products = framed @ framed.T
        second = products * products
        terms = (squares @ squares.T, second, second * products)
        axial, full, cubic, noisy = self.variances

        kernel = np.outer(_LAST_HESSIAN * curving, curving)
        kernel += (
            _CONSTANT + _LINEAR * products + axial * terms[0] + full * second + cubic * terms[2]
        )
        root = whitener(kernel, noisy * noise + 1e-13 * kernel.diagonal())
        bend = _likeliest_bend(gaps, root)
        self.bend += 0.2 * (bend - self.bend)
        weights = root @ ((1 - bend) * gaps + bend * gaps**2) @ root
        half_hessian = full * frame @ ((framed.T * weights) @ framed) @ frame
        half_hessian += np.diag(axial * (weights @ squares) * axis_scales)
        half_hessian += _LAST_HESSIAN * (weights @ curving) / curving_unit * self.hessian

        # Half a step of MacKay's fixed-point rule toward the likeliest variances.
        inverse = root.T @ root
        found = [weights @ term @ weights for term in terms] + [weights**2 @ noise]
        expected = [np.einsum("ij,ij", inverse, term) for term in terms]
        ratios = np.array(found) / np.maximum([*expected, inverse.diagonal() @ noise], 1e-100)
        variances = self.variances * np.sqrt(ratios.clip(0.1, 10.0))
        gradient = _LINEAR * frame @ (weights @ framed)
        return gradient, half_hessian, variances.clip(_LEAST_VARIANCES, _MOST_VARIANCES)

    def _curving(self, offsets: np.ndarray) -> np.ndarray:
        return np.einsum("ij,ij->i", offsets @ self.hessian, offsets)


def _likeliest_bend(gaps: np.ndarray, root: np.ndarray) -> float:
    """The share of their squares with which the gaps best fit the kernel that `root` whitens.

    A cone, such as a root-mean-square error, is a quadratic in one such blend.
    """
    blends = (1 - _BENDS) * (root @ gaps) + _BENDS * (root @ gaps**2)
    stretching = np.log(1 - _BENDS + 2 * _BENDS * gaps).mean(axis=1)
    return float(_BENDS[(np.log(squared_lengths(blends) + 1e-300) / 2 - stretching).argmin(), 0])
