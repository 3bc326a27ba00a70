"""A Gaussian process: its hyperparameters, its posterior and its predictions."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from asktell_pso._models.numerics import squared_lengths, whitener
from asktell_pso.swarm import Stateful


class Priors(NamedTuple):
    """Log-normal priors, each as its median and the deviation of its logarithm."""

    length: float = 1.5
    length_spread: float = 0.7
    noise: float = 1e-3
    noise_spread: float = 2.0
    pessimism: float = 0.5
    """How far from the mean toward the worst value unexplored places are expected to lie.

    Without this, corners look promising merely for being far away.
    """
    rough: bool = False
    """Whether the kernel is Matérn 3/2, which allows for kinks, rather than 5/2."""


class Matern(NamedTuple):
    """The kernel, on inputs that are already divided by their lengths."""

    rough: bool

    def between(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        distances = self._distances(first, second)
        kernel = self._polynomial(distances)
        kernel *= np.exp(np.negative(distances, out=distances), out=distances)
        return kernel

    def with_falls(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The kernel among `points`, and how fast it falls with half their squared distance."""
        distances = self._distances(points, points)
        decay = np.exp(-distances)
        falls = 3.0 if self.rough else (5 / 3) * (1 + distances)
        return self._polynomial(distances) * decay, falls * decay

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
    """A Matérn kernel, with a length for each parameter and a noise level."""

    def __init__(self, parameter_of_axis: np.ndarray, priors: Priors) -> None:
        self._pessimism, self._kernel = priors.pessimism, Matern(priors.rough)
        self._parameter_of_axis = parameter_of_axis
        count = int(parameter_of_axis[-1]) + 1
        self._prior = np.log([priors.length] * count + [priors.noise])
        self._prior_spread = np.array([priors.length_spread] * count + [priors.noise_spread])
        self.logs = self._prior.copy()
        """The logarithms of the lengths, then of the noise's share of the variance."""
        self.strides = np.full(count + 1, 0.2)
        self.last_slopes = np.zeros(count + 1)

    @property
    def noise(self) -> float:
        return float(np.exp(self.logs[-1]))

    @property
    def kernel(self) -> Matern:
        return self._kernel

    def prior_mean(self, targets: np.ndarray) -> float:
        mean = targets.mean()
        return mean + self._pessimism * (targets.max() - mean)

    def scaled(self, inputs: np.ndarray) -> np.ndarray:
        return inputs * np.exp(-self.logs[self._parameter_of_axis])

    def refit(
        self,
        inputs: np.ndarray,
        targets: np.ndarray,
        steps: int,
        extra_noise: float | np.ndarray = 0.0,
    ) -> None:
        """Climb the posterior from where the last fit ended, by its slopes' signs (Rprop)."""
        residuals = targets - self.prior_mean(targets)
        self.strides = np.maximum(self.strides, 0.06)
        for _ in range(steps):
            slopes = np.sign(self._slopes(inputs, residuals, self.noise + extra_noise))
            turned = slopes * self.last_slopes < 0
            self.strides = np.minimum(self.strides * np.where(turned, 0.5, 1.25), 0.6)
            self.logs = np.clip(self.logs + slopes * self.strides, self._prior - 8, self._prior + 5)
            self.last_slopes = np.where(turned, 0.0, slopes)

    def misfits(self, inputs: np.ndarray, alternatives: list[np.ndarray]) -> np.ndarray:
        """For each set of targets, minus its log likelihood for each result, up to a constant."""
        scaled = self.scaled(inputs)
        residuals = np.array([targets - self.prior_mean(targets) for targets in alternatives])
        whitened = residuals @ whitener(self._kernel.between(scaled, scaled), self.noise).T
        return np.log(squared_lengths(whitened) + 1e-300) / 2

    def _slopes(
        self, inputs: np.ndarray, residuals: np.ndarray, noise: float | np.ndarray
    ) -> np.ndarray:
        scaled = self.scaled(inputs)
        kernel, falls = self._kernel.with_falls(scaled)
        root = whitener(kernel, noise)
        inverse = root.T @ root
        weights = inverse @ residuals
        variance = weights @ residuals / len(residuals) + 1e-300
        excess = np.outer(weights, weights / variance) - inverse
        pull = excess * falls
        by_axis = pull.sum(axis=1) @ scaled**2 - ((pull @ scaled) * scaled).sum(axis=0)
        by_length = np.bincount(self._parameter_of_axis, by_axis)
        slopes = np.append(by_length, self.noise * excess.trace() / 2)
        return slopes - (self.logs - self._prior) / self._prior_spread**2


class Posterior:
    """The process given results, and given that points in flight will come out as it expects."""

    def __init__(
        self,
        process: GaussianProcess,
        inputs: np.ndarray,
        targets: np.ndarray,
        pending: np.ndarray,
        extra_noise: float | np.ndarray = 0.0,
    ) -> None:
        """`extra_noise` is each result's own, on top of the process's."""
        self._process = process
        self._scaled = process.scaled(np.concatenate((inputs, pending)))
        known, noise = len(targets), np.full(len(self._scaled), process.noise)
        noise[:known] += extra_noise
        self._whitener = whitener(process.kernel.between(self._scaled, self._scaled), noise)
        self._mean = process.prior_mean(targets)
        self._whitened = np.zeros(len(self._scaled))
        self._whitened[:known] = self._whitener[:known, :known] @ (targets - self._mean)
        self._deviation = float(np.sqrt(self._whitened @ self._whitened / known + 1e-200))

    def predict(self, inputs: np.ndarray) -> Prediction:
        scaled = self._process.scaled(inputs)
        loadings = self._process.kernel.between(scaled, self._scaled) @ self._whitener.T
        mean = self._mean + loadings @ self._whitened
        return Prediction(mean, scaled, loadings, self._deviation, self._process)


class Prediction:
    """The joint normal distribution of a process at some points, without its noise."""

    def __init__(
        self,
        mean: np.ndarray,
        scaled: np.ndarray,
        loadings: np.ndarray,
        unit: float,
        process: GaussianProcess,
    ) -> None:
        self.mean = mean
        self._scaled, self._loadings, self._unit, self._process = scaled, loadings, unit, process
        self._variance = 1 - squared_lengths(loadings)

    @property
    def deviation(self) -> np.ndarray:
        return self._unit * np.sqrt(np.maximum(self._variance, 1e-12))

    def believe(self, row: int) -> None:
        """Narrow the deviations as if this point had been observed at its mean."""
        scaled, loadings = self._scaled, self._loadings
        prior = self._process.kernel.between(scaled, scaled[row, None])[:, 0]
        covariance = prior - loadings @ loadings[row]
        loading = covariance / np.sqrt(max(self._variance[row], 0) + self._process.noise)
        self._loadings = np.column_stack((loadings, loading))
        self._variance = self._variance - loading**2
