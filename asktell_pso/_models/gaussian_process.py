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


class GaussianProcess(Stateful):
    """A Matérn 5/2 kernel, with a length for each parameter and a noise level."""

    def __init__(self, parameter_of_axis: np.ndarray, priors: Priors) -> None:
        self._pessimism = priors.pessimism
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

    def prior_mean(self, targets: np.ndarray) -> float:
        mean = targets.mean()
        return mean + self._pessimism * (targets.max() - mean)

    def scaled(self, inputs: np.ndarray) -> np.ndarray:
        return inputs * np.exp(-self.logs[self._parameter_of_axis])

    def refit(self, inputs: np.ndarray, targets: np.ndarray, steps: int) -> None:
        """Climb the posterior from where the last fit ended, by its slopes' signs (Rprop)."""
        residuals = targets - self.prior_mean(targets)
        self.strides = np.maximum(self.strides, 0.06)
        for _ in range(steps):
            slopes = np.sign(self._slopes(inputs, residuals))
            turned = slopes * self.last_slopes < 0
            self.strides = np.minimum(self.strides * np.where(turned, 0.5, 1.25), 0.6)
            self.logs = np.clip(self.logs + slopes * self.strides, self._prior - 8, self._prior + 5)
            self.last_slopes = np.where(turned, 0.0, slopes)

    def misfits(self, inputs: np.ndarray, alternatives: list[np.ndarray]) -> np.ndarray:
        """For each set of targets, minus its log likelihood for each result, up to a constant."""
        scaled = self.scaled(inputs)
        residuals = np.array([targets - self.prior_mean(targets) for targets in alternatives])
        whitened = residuals @ whitener(_matern(scaled, scaled), self.noise).T
        return np.log(squared_lengths(whitened) + 1e-300) / 2

    def _slopes(self, inputs: np.ndarray, residuals: np.ndarray) -> np.ndarray:
        scaled = self.scaled(inputs)
        distances = _distances(scaled, scaled)
        decay = np.exp(-distances)
        root = whitener((1 + distances + distances**2 / 3) * decay, self.noise)
        inverse = root.T @ root
        weights = inverse @ residuals
        variance = weights @ residuals / len(residuals) + 1e-300
        excess = np.outer(weights, weights / variance) - inverse
        pull = excess * (5 / 3) * (1 + distances) * decay
        by_axis = pull.sum(axis=1) @ scaled**2 - ((pull @ scaled) * scaled).sum(axis=0)
        by_length = np.bincount(self._parameter_of_axis, by_axis)
        slopes = np.append(by_length, self.noise * excess.trace() / 2)
        return slopes - (self.logs - self._prior) / self._prior_spread**2


class Posterior:
    """The process given results, and given that points in flight will come out as it expects."""

    def __init__(
        self, process: GaussianProcess, inputs: np.ndarray, targets: np.ndarray, pending: np.ndarray
    ) -> None:
        self._process = process
        self._scaled = process.scaled(np.concatenate((inputs, pending)))
        self._whitener = whitener(_matern(self._scaled, self._scaled), process.noise)
        self._mean = process.prior_mean(targets)
        known = len(targets)
        self._whitened = np.zeros(len(self._scaled))
        self._whitened[:known] = self._whitener[:known, :known] @ (targets - self._mean)
        self._deviation = float(np.sqrt(self._whitened @ self._whitened / known + 1e-200))

    def predict(self, inputs: np.ndarray) -> Prediction:
        scaled = self._process.scaled(inputs)
        loadings = _matern(scaled, self._scaled) @ self._whitener.T
        mean = self._mean + loadings @ self._whitened
        return Prediction(mean, scaled, loadings, self._deviation, self._process.noise)


class Prediction:
    """The joint normal distribution of a process at some points, without its noise."""

    def __init__(
        self, mean: np.ndarray, scaled: np.ndarray, loadings: np.ndarray, unit: float, noise: float
    ) -> None:
        self.mean = mean
        self._scaled, self._loadings, self._unit, self._noise = scaled, loadings, unit, noise
        self._variance = 1 - squared_lengths(loadings)

    @property
    def deviation(self) -> np.ndarray:
        return self._unit * np.sqrt(np.maximum(self._variance, 1e-12))

    def believe(self, row: int) -> None:
        """Narrow the deviations as if this point had been observed at its mean."""
        scaled, loadings = self._scaled, self._loadings
        covariance = _matern(scaled, scaled[row, None])[:, 0] - loadings @ loadings[row]
        loading = covariance / np.sqrt(max(self._variance[row], 0) + self._noise)
        self._loadings = np.column_stack((loadings, loading))
        self._variance = self._variance - loading**2


def _distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """√5 times the distance from each of `first` to each of `second`."""
    squares = first @ (-10.0 * second.T)
    squares += 5.0 * squared_lengths(first)[:, None]
    squares += 5.0 * squared_lengths(second)
    return np.sqrt(squares.clip(0.0, 1e4, out=squares), out=squares)


def _matern(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    distances = _distances(first, second)
    kernel = distances / 3
    kernel += 1
    kernel *= distances
    kernel += 1
    kernel *= np.exp(np.negative(distances, out=distances), out=distances)
    return kernel
