"""Where a training will end, judged from its learning curve so far and from finished ones.

Losses are compared on a logarithmic scale above a floor that follows the data, so neither their
unit nor their offset matters.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asktell_pso._models.gaussian_process import GaussianProcess, Noise, Posterior, Priors
from asktell_pso._models.warping import Warp

# The floor lies below the least loss by this share of what the leader still had to gain.
_FLOOR = 0.5
# A curve's level and slope are fitted to its steps from this share of the last one on.
_WINDOW = 0.65
# Before any evidence, a lead in level lasts, and this share of a lead in slope does.
_LASTING_SLOPE = 0.35
# What is left over is a Gaussian process of level, slope and parameters, with these weights.
_SLOPE_WEIGHT, _PARAMETER_WEIGHT = 0.6, 0.9
_PRIORS = Priors(length_scale=2.5, nugget=5e-3, pessimism=0.0, rough=True)
# Its variance before any evidence, for each e-fold of steps that remains.
_PRIOR_VARIANCE = 1.6


class Training(NamedTuple):
    """A point of the cube, and its finite losses at rising steps."""

    point: np.ndarray
    steps: np.ndarray
    losses: np.ndarray


class Forecast(NamedTuple):
    """A normal belief about a training's last loss, on the logarithmic scale of `warp`."""

    warp: Warp
    mean: float
    deviation: float
    noise: float
    """The part of the deviation that is due to noise in the curves."""

    def quantile(self, deviations: float) -> float:
        """The loss that lies this many deviations above the mean."""
        return float(self.warp.backward(self.mean + deviations * self.deviation))


def thinned(curve: np.ndarray) -> np.ndarray:
    """At most 64 of the rows, close together at the start, so that long curves cost no more."""
    if (count := len(curve)) <= 64:
        return curve
    spots = np.concatenate((np.geomspace(1, count, 16), np.linspace(1, count, 48)))
    return curve[np.unique(np.rint(spots).astype(int)) - 1]


def forecast(training: Training, finished: Sequence[Training]) -> Forecast:
    """Where `training` will end. The first of `finished` is the leader, which sets the scale."""
    step, everyone = training.steps[-1], [*finished, training]
    if len(training.steps) > 1 and not any(np.ptp(each.losses) for each in everyone):
        # A size or a latency is known from the first step on.
        return Forecast(Warp(training.losses[-1], 1.0, 1.0), 0.0, 0.0, 0.0)
    window = training.steps[
        min(training.steps.searchsorted(_WINDOW * step), len(training.steps) - 2) :
    ]
    seen = np.array([np.interp(window, each.steps, each.losses) for each in everyone])
    least = min(each.losses.min() for each in everyone)
    # A leader that had nothing left to gain says nothing of the scale; the others then do.
    depth = _FLOOR * max(seen[0, -1] - least, 0.05 * (np.median(seen[:, -1]) - least)) or 1.0
    warp = Warp(least, depth, 0.0)

    remaining = max(np.log(max(each.steps[-1] for each in finished) / step), 0.01)
    line = np.linalg.pinv(
        np.column_stack((np.ones(len(window)), np.log(window / step) / remaining))
    )
    levels, slopes = line @ warp.forward(seen).T
    trend = levels + _LASTING_SLOPE * slopes
    points = np.array([each.point for each in everyone])
    features = np.column_stack(
        (levels, _SLOPE_WEIGHT * slopes, _PARAMETER_WEIGHT / np.sqrt(points.shape[1]) * points)
    )
    # Noise blurs each trend and each end. Near the floor it weighs more.
    blur = np.linalg.norm(line[0] + _LASTING_SLOPE * line[1]) / (seen[:, -1] - least + depth)
    noises = (_jitter(finished[0]) * blur) ** 2
    process = GaussianProcess(np.zeros(features.shape[1], dtype=int), _PRIORS)
    process.signal = _PRIOR_VARIANCE * remaining
    surprises = warp.forward(np.array([each.losses[-1] for each in finished])) - trend[:-1]
    posterior = Posterior(process, features[:-1], surprises, Noise(2 * noises[:-1], freedom=2))
    surprise = posterior.predict(features[-1:])
    deviation = np.sqrt(surprise.deviation[0] ** 2 + 2 * noises[-1])
    return Forecast(warp, trend[-1] + surprise.mean[0], deviation, np.sqrt(noises[[0, -1]].sum()))


def extrapolated(training: Training, last_step: float) -> float:
    """The loss at `last_step`, if the training's gains keep fading at their present rate."""
    steps, losses = training.steps, training.losses
    edges = np.linspace(max(steps[0], steps[-1] / 4), steps[-1], 4)
    if (span := edges[1] - edges[0]) == 0:
        return losses[-1]
    samples = np.linspace(edges[:-1], edges[1:], 8)
    means = np.interp(samples, steps, losses).mean(axis=0)
    earlier, later = -np.diff(means)
    spans = (last_step - steps[-1]) / span + 0.5
    if later <= 0:
        return means[-1]
    if later >= earlier:
        return means[-1] - later * spans
    ratio = later / earlier
    return means[-1] - later * ratio * (1 - ratio**spans) / (1 - ratio)


def _jitter(training: Training) -> float:
    """The deviation of a curve's noise, from the second differences of its later steps."""
    bends = np.diff(training.losses[len(training.losses) // 4 :], 2)
    return np.abs(bends).mean() / np.sqrt(12 / np.pi) if len(bends) > 2 else 0.0
