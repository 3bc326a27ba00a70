"""A normal distribution that learns from ranked samples, by the rules of CMA-ES.

The rates and the active weights are those of Hansen, "The CMA Evolution Strategy: A Tutorial".
"""

from __future__ import annotations

import numpy as np

from asktell_pso.swarm import Stateful

# Past this many dimensions only a width for each axis is learned.
MAX_ROTATING_DIMENSION = 100


class CmaDistribution(Stateful):
    def __init__(self, centre: np.ndarray, radius: float) -> None:
        n = len(centre)
        self._rotates = n <= MAX_ROTATING_DIMENSION
        self.centre, self.radius = centre, radius
        self.shape = np.eye(n) if self._rotates else np.ones(n)
        """The covariance matrix or its diagonal, in units of the radius."""
        self.axes = self.widths = np.empty(0)
        self.radius_path, self.shape_path = np.zeros(n), np.zeros(n)
        self.generation = 0
        self._decompose()

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        draws = rng.normal(size=(count, len(self.centre))) * (self.radius * self.widths)
        return self.centre + (draws @ self.axes.T if self._rotates else draws)

    def adapt(self, ranked: np.ndarray) -> None:
        """Learn from points ordered best first, whether or not they were drawn from here."""
        count, n = ranked.shape
        raw = np.log((count + 1) / 2) - np.log(np.arange(1, count + 1))
        good, bad = np.maximum(raw, 0), np.minimum(raw, 0)
        good, bad = good / good.sum(), bad / -bad.sum()
        mass = 1 / (good @ good)
        steps = (ranked - self.centre) / self.radius
        round_steps = (steps @ self.axes if self._rotates else steps) / self.widths
        lengths = np.linalg.norm(round_steps, axis=1) + 1e-100
        # Late and outside points are shortened to a length that a draw could have had.
        shortening = np.minimum(1.0, (np.sqrt(n) + 2 * n / (n + 2)) / lengths)
        shift, round_shift = (good * shortening) @ steps, (good * shortening) @ round_steps
        self.centre = self.centre + self.radius * shift
        self.generation += 1
        steady = self._adapt_radius(self.axes @ round_shift if self._rotates else round_shift, mass)
        memory = (4 + mass / n) / (n + 4 + 2 * mass / n)
        self.shape_path = _fade(self.shape_path, shift * steady, memory, mass)
        self._adapt_shape(steps, good * shortening**2, bad * n / lengths**2, mass)
        self.radius = min(self.radius, 1.0 / self.widths.max())

    def widen_to(self, least_deviations: np.ndarray) -> None:
        """Stretch the axes of the cube along which the deviation is less than this."""
        variances = self.shape.diagonal() if self._rotates else self.shape
        factors = least_deviations / (self.radius * np.sqrt(np.abs(variances)) + 1e-100)
        if factors.max() > 1:
            factors = np.maximum(factors, 1.0)
            self.shape = self.shape * (np.outer(factors, factors) if self._rotates else factors**2)
            self._decompose()

    def lean_toward(self, hessian: np.ndarray, rate: float) -> None:
        """Bend the shape toward the contours of a quadratic, keeping its volume."""
        root = (self.axes * self.widths) @ self.axes.T
        curvatures, axes = np.linalg.eigh(root @ hessian @ root)
        curvatures = np.abs(curvatures)
        logs = np.log(np.clip(curvatures / np.median(curvatures), 0.1, 1e4))
        half = root @ axes * np.exp(-rate * (logs - logs.mean()) / 2)
        self.shape = half @ half.T
        self._decompose()

    def _adapt_radius(self, round_shift: np.ndarray, mass: float) -> bool:
        """Grow while the centre keeps its direction. Returns whether the radius is about right."""
        n = len(round_shift)
        memory = (mass + 2) / (n + mass + 3)
        damping = 1 + 2 * max(0.0, np.sqrt((mass - 1) / (n + 1)) - 1) + memory
        self.radius_path = _fade(self.radius_path, round_shift, memory, mass)
        at_random = np.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n**2))
        travel = np.linalg.norm(self.radius_path) / at_random
        self.radius *= np.exp(min(1.0, memory / damping * (travel - 1)))
        return travel / np.sqrt(1 - (1 - memory) ** (2 * self.generation)) < 1.4 + 2 / (n + 1)

    def _adapt_shape(
        self, steps: np.ndarray, good: np.ndarray, bad: np.ndarray, mass: float
    ) -> None:
        n = steps.shape[1]
        boost = 1.0 if self._rotates else (n + 2) / 3  # n widths are learned sooner than n² terms
        path_rate = boost * 2 / ((n + 1.3) ** 2 + mass)
        rate = min(0.9 - path_rate, boost * 2 * (mass - 1.75 + 1 / mass) / ((n + 2) ** 2 + mass))
        repulsion = min(1 + path_rate / rate, (1 - path_rate - rate) / (n * rate))
        weights = rate * (good + repulsion * bad)
        if self._rotates:
            learned = (steps.T * weights) @ steps
            learned += path_rate * np.outer(self.shape_path, self.shape_path)
        else:
            learned = weights @ steps**2 + path_rate * self.shape_path**2
        self.shape = (1 - path_rate - rate * (1 - repulsion)) * self.shape + learned
        if not self._rotates or self.generation % (1 + n // 20) == 0:
            self._decompose()

    def _decompose(self) -> None:
        variances = self.shape
        if self._rotates:
            variances, self.axes = np.linalg.eigh(self.shape)
        self.widths = np.sqrt(np.maximum(variances, 1e-15 * variances.max()))


def _fade(path: np.ndarray, step: np.ndarray, rate: float, mass: float) -> np.ndarray:
    return (1 - rate) * path + np.sqrt(rate * (2 - rate) * mass) * step
