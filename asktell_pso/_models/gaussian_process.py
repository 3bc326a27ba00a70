"""The Gaussian process: its hyperparameters, its posterior and its predictions.

A result is the sum of a Matérn process, a nugget that all repeats of its point share, and noise of
its own. An optional quadratic trend lets distant results average out the noise near an optimum.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from asktell_pso._models.numerics import squared_lengths, whitener
from asktell_pso.swarm import Stateful

# The signal's variance is drawn toward this share of the noise's, so it is never ruled out.
_LEAST_SIGNAL = 0.03


class Priors(NamedTuple):
    """The priors are log-normal. Each is given as its median and the deviation of its logarithm."""

    length_scale: float = 1.5
    length_spread: float = 0.7
    nugget: float = 1e-3
    nugget_spread: float = 2.0
    pessimism: float = 0.5
    """Where the prior mean lies, from 0 at the mean result to 1 at the worst.

    Without it, corners look promising merely for being far away.
    """
    rough: bool = False
    """Whether the kernel is Matérn 3/2, which allows for kinks, rather than 5/2."""
    trend: float = 0.0
    """The first guess at the quadratic trend's variance, in units of the signal's; 0 for none."""


class Noise(NamedTuple):
    """The variance of each result. The fit may scale them all by a common factor."""

    variances: np.ndarray
    freedom: float = 4.0
    """The degrees of freedom with which that factor is known to be 1."""


class Matern(NamedTuple):
    """The kernel, on inputs that are already divided by their length scales."""

    rough: bool

    def between(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        distances = self._distances(first, second)
        kernel = self._polynomial(distances)
        kernel *= np.exp(np.negative(distances, out=distances), out=distances)
        return kernel

    def with_derivative(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The kernel among `points`, and minus its derivative by half their squared distance."""
        distances = self._distances(points, points)
        decay = np.exp(-distances)
        factor = 3.0 if self.rough else (5 / 3) * (1 + distances)
        return self._polynomial(distances) * decay, factor * decay

    def _polynomial(self, distances: np.ndarray) -> np.ndarray:
        return 1 + (distances if self.rough else distances * (1 + distances / 3))

    def _distances(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """√3 or √5 times the distance from each of `first` to each of `second`."""
        factor = 3.0 if self.rough else 5.0
        squares = first @ (-2 * factor * second.T)
        squares += factor * squared_lengths(first)[:, None]
        squares += factor * squared_lengths(second)
        return np.sqrt(squares.clip(0.0, 1e4, out=squares), out=squares)


class GaussianProcess(Stateful):
    """The hyperparameters. Each parameter of the space has a length scale of its own."""

    def __init__(self, parameter_of_axis: np.ndarray, priors: Priors) -> None:
        self._pessimism, self._kernel = priors.pessimism, Matern(priors.rough)
        self._parameter_of_axis = parameter_of_axis
        count = int(parameter_of_axis[-1]) + 1
        self._prior = np.log([priors.length_scale] * count + [priors.nugget])
        self._prior_spread = np.array([priors.length_spread] * count + [priors.nugget_spread])
        self.logs = self._prior.copy()
        """The logarithms of the length scales, and then of the nugget's share of the variance."""
        self.step_sizes = np.full(count + 1, 0.2)
        self.last_signs = np.zeros(count + 1)
        self.signal = 1.0
        """The signal's variance, against which the results' own variances are measured."""
        self.trend = priors.trend

    @property
    def nugget(self) -> float:
        return float(np.exp(self.logs[-1]))

    def roughness(self, distance: float) -> float:
        """The share of the signal's variance that a neighbour at this distance cannot tell."""
        near = self._kernel.between(np.zeros((1, 1)), distance * np.exp(-self.logs[:1, None]))
        return float(1 - near[0, 0] + self.nugget)

    def prior_mean(self, targets: np.ndarray) -> float:
        mean = targets.mean()
        return mean + self._pessimism * (targets.max() - mean)

    def scaled(self, inputs: np.ndarray) -> np.ndarray:
        return inputs * np.exp(-self.logs[self._parameter_of_axis])

    def covariance(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The prior covariance without the nugget, in units of the signal's variance."""
        kernel = self._kernel.between(self.scaled(first), self.scaled(second))
        return kernel + self._trend_kernel(first @ second.T) if self.trend else kernel

    def variances(self, inputs: np.ndarray) -> np.ndarray | float:
        """The diagonal of `covariance`."""
        return 1 + self._trend_kernel(squared_lengths(inputs)) if self.trend else 1.0

    def refit(
        self, inputs: np.ndarray, targets: np.ndarray, steps: int, noise: Noise | None = None
    ) -> None:
        """Fit the length scales and the nugget with Rprop, starting where the last fit ended."""
        residuals = targets - self.prior_mean(targets)
        self.step_sizes = np.maximum(self.step_sizes, 0.06)
        for _ in range(steps):
            signs = np.sign(self._gradient(inputs, residuals, noise))
            turned = signs * self.last_signs < 0
            self.step_sizes = np.minimum(self.step_sizes * np.where(turned, 0.5, 1.25), 0.6)
            logs = self.logs + signs * self.step_sizes
            self.logs = np.clip(logs, self._prior - 8, self._prior + 5)
            self.last_signs = np.where(turned, 0.0, signs)

    def log_likelihoods(self, inputs: np.ndarray, alternatives: list[np.ndarray]) -> np.ndarray:
        """The mean log likelihood of each set of exact targets, up to a common constant."""
        residuals = np.array([targets - self.prior_mean(targets) for targets in alternatives])
        whitened = residuals @ whitener(self.covariance(inputs, inputs), self.nugget).T
        return -np.log(squared_lengths(whitened) + 1e-300) / 2

    def _trend_kernel(self, products: np.ndarray) -> np.ndarray:
        # The constant term is wide enough for any mean, however little curvature there is.
        return 100.0 + self.trend * (1 + products) ** 2

    def _gradient(
        self, inputs: np.ndarray, residuals: np.ndarray, noise: Noise | None
    ) -> np.ndarray:
        """The log posterior's gradient by `logs`. It also updates `signal` and `trend`."""
        scaled = self.scaled(inputs)
        matern, derivative = self._kernel.with_derivative(scaled)
        own = 0.0 if noise is None else noise.variances / self.signal
        trend = self._trend_kernel(inputs @ inputs.T) if self.trend else 0.0
        root = whitener(matern + trend, self.nugget + own)
        inverse = root.T @ root
        weights = inverse @ residuals
        variance = _signal_variance(weights @ residuals, len(residuals), self.signal, noise)
        excess = np.outer(weights, weights / variance) - inverse
        pull = excess * derivative
        by_axis = pull.sum(axis=1) @ scaled**2 - ((pull @ scaled) * scaled).sum(axis=0)
        gradient = np.append(
            np.bincount(self._parameter_of_axis, by_axis), self.nugget * excess.trace() / 2
        )
        if noise is not None:
            # MacKay's fixed-point rule: a variance grows by its term's size over the expected one.
            def growth(term: np.ndarray, found: float = 0.0, expected: float = 1e-30) -> float:
                if term.ndim == 1:
                    size, due = weights**2 @ term, inverse.diagonal() @ term
                else:
                    size, due = weights @ term @ weights, np.einsum("ij,ij", inverse, term)
                return float(np.clip((size / variance + found) / abs(due + expected), 0.1, 10))

            matern.flat[:: len(matern) + 1] += self.nugget
            of_signal = growth(matern, 0.5 * _LEAST_SIGNAL * float(np.median(own)), 0.5)
            of_noise = growth(
                np.asarray(own), noise.freedom * self.signal / variance, noise.freedom
            )
            self.signal = float(np.clip(self.signal * of_signal / of_noise, 1e-12, 1e18))
            if self.trend:
                grown = self.trend * growth(np.asarray(trend) - 100.0) / of_signal
                self.trend = min(max(grown, 1e-3), 1e6)
        return gradient - (self.logs - self._prior) / self._prior_spread**2


class Posterior:
    """The process given some results. Points in flight are assumed to come out as predicted."""

    def __init__(
        self,
        process: GaussianProcess,
        inputs: np.ndarray,
        targets: np.ndarray,
        noise: Noise | None = None,
        pending: np.ndarray | None = None,
    ) -> None:
        self.process, self._targets, known = process, targets, len(targets)
        self._inputs = inputs if pending is None else np.concatenate((inputs, pending))
        self._own = np.zeros(len(self._inputs))
        if noise is not None:
            self._own[:known] = noise.variances / process.signal
        kernel = process.covariance(self._inputs, self._inputs)
        self._whitener = whitener(kernel, process.nugget + self._own)
        self._mean = process.prior_mean(targets)
        self._whitened = np.zeros(len(self._inputs))
        self._whitened[:known] = self._whitener[:known, :known] @ (targets - self._mean)
        self.variance = _signal_variance(
            float(self._whitened @ self._whitened), known, process.signal, noise
        )
        """The signal's variance, as these results show it."""

    def predict(self, inputs: np.ndarray) -> Prediction:
        loadings = self.process.covariance(inputs, self._inputs) @ self._whitener.T
        return Prediction(self._mean + loadings @ self._whitened, inputs, loadings, self)

    def denoised(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and covariance of the results' expected values, which include the nugget."""
        scaled = self._whitener * self._own
        covariance = np.diag(self._own) - scaled.T @ scaled
        return self._targets - self._whitened @ scaled, self.variance * covariance

    def leave_one_out(self) -> tuple[np.ndarray, np.ndarray]:
        """Each result's squared error when the others predict it, and that error's variance."""
        precisions = squared_lengths(self._whitener.T)
        return (self._whitened @ self._whitener / precisions) ** 2, self.variance / precisions


class Prediction:
    """The joint normal distribution of a process at some points, without nugget or noise."""

    def __init__(
        self, mean: np.ndarray, inputs: np.ndarray, loadings: np.ndarray, posterior: Posterior
    ) -> None:
        self.mean, self._inputs, self._loadings = mean, inputs, loadings
        self._process, self._unit = posterior.process, posterior.variance
        self._variance = self._process.variances(inputs) - squared_lengths(loadings)

    @property
    def deviation(self) -> np.ndarray:
        return np.sqrt(self._unit * np.maximum(self._variance, 1e-12))

    def covariance(self) -> np.ndarray:
        prior = self._process.covariance(self._inputs, self._inputs)
        return self._unit * (prior - self._loadings @ self._loadings.T)

    def assume(self, row: int) -> None:
        """Narrow the deviations as if this point had been observed at its mean."""
        prior = self._process.covariance(self._inputs, self._inputs[row, None])[:, 0]
        covariance = prior - self._loadings @ self._loadings[row]
        loading = covariance / np.sqrt(max(self._variance[row], 0) + self._process.nugget)
        self._loadings = np.column_stack((self._loadings, loading))
        self._variance = self._variance - loading**2


def _signal_variance(squares: float, count: int, expected: float, noise: Noise | None) -> float:
    """The likeliest variance, given the whitened results' sum of squares."""
    freedom = 0.0 if noise is None else noise.freedom
    return float((squares + freedom * expected) / (count + freedom) + 1e-200)
