"""Where a training will end, judged from its learning curve so far and from finished ones.

Losses are compared on a logarithmic scale above a floor that follows the data, so neither their
unit nor their offset matters.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# The floor lies below the least loss by this share of what the leader still had to gain.
_FLOOR = 0.5
# A curve's level and slope are fitted to its steps from this share of the last one on.
_WINDOW = 0.65
# Before any evidence, a lead in level lasts, and this share of a lead in slope does.
_LASTING_SLOPE = 0.35
# What is left over differs between two trainings by their distance in level, slope and parameters.
_SLOPE_WEIGHT, _PARAMETER_WEIGHT = 0.6, 0.9
_VARIOGRAM_POWER = 1.3
_PRIOR_VARIANCE, _PRIOR_COUNT = 0.25, 2
_NUGGET = 2e-4
# The logarithm of the last step over the present one, from which on a curve may say nothing.
_FAR_FROM_THE_END = 4.0


class Training(NamedTuple):
    """A point of the cube, and its finite losses at rising steps."""

    point: np.ndarray
    steps: np.ndarray
    losses: np.ndarray


class Outlook(NamedTuple):
    """A normal belief about how far behind the leader a training ends, on the logarithmic scale."""

    lag: float
    deviation: float
    noise: float
    """The deviation that noise in the curves gives to the lag."""
    height: float
    """The leader's last loss above the floor."""
    doubt: float
    """From 0 to 1: how little the curves at this step say about their ends."""

    def gap(self, least_deviations: float) -> float:
        """The lag as a difference of losses, taking it to be at least so many deviations."""
        return self.height * np.expm1(max(self.lag, least_deviations * self.deviation))


def thinned(training: Training) -> Training:
    """At most 64 steps, close together at the start, so that long curves cost no more."""
    count = len(training.steps)
    if count <= 64:
        return training
    spots = np.concatenate((np.geomspace(1, count, 16), np.linspace(1, count, 48)))
    kept = np.unique(np.rint(spots).astype(int)) - 1
    return Training(training.point, training.steps[kept], training.losses[kept])


def outlook(training: Training, finished: Sequence[Training], gaps: np.ndarray) -> Outlook:
    """Krige the training's end from `finished`, which ended `gaps` above the first: the leader."""
    step, everyone = training.steps[-1], [*finished, training]
    window = training.steps[
        min(training.steps.searchsorted(_WINDOW * step), len(training.steps) - 2) :
    ]
    seen = np.array([np.interp(window, each.steps, each.losses) for each in everyone])
    ends = finished[0].losses[-1] + gaps
    least = min(ends.min(), *(each.losses.min() for each in everyone))
    # A leader that had nothing left to gain says nothing of the scale; the others then do.
    depth = _FLOOR * max(seen[0, -1] - least, 0.05 * (np.median(seen[:, -1]) - least)) or 1.0

    def warp(losses: np.ndarray) -> np.ndarray:
        return np.log1p((losses - least) / depth)

    remaining = max(np.log(max(each.steps[-1] for each in finished) / step), 0.01)
    line = np.linalg.pinv(
        np.column_stack((np.ones(len(window)), np.log(window / step) / remaining))
    )
    levels, slopes = line @ warp(seen).T
    trend = levels + _LASTING_SLOPE * slopes
    points = np.array([each.point for each in everyone])
    features = np.column_stack(
        (levels, _SLOPE_WEIGHT * slopes, _PARAMETER_WEIGHT / np.sqrt(points.shape[1]) * points)
    )
    variogram = np.linalg.norm(features[:, None] - features, axis=2) ** _VARIOGRAM_POWER
    # Noise blurs each trend and each end. Near the floor it weighs more.
    blur = np.linalg.norm(line[0] + _LASTING_SLOPE * line[1]) / (seen[:, -1] - least + depth)
    noise = (_jitter(finished[0]) * blur) ** 2
    variogram = _PRIOR_VARIANCE * remaining * variogram + noise + noise[:, None] + _NUGGET
    np.fill_diagonal(variogram, 0.0)
    surprises = warp(ends) - trend[:-1]
    surprise, deviation = _krige(variogram, surprises[1:] - surprises[0])
    lag = trend[-1] - trend[0] + surprise
    doubt = _disorder(trend[:-1], ends) ** 2 * min(1.0, remaining / _FAR_FROM_THE_END) ** 4
    return Outlook(lag, deviation, np.sqrt(noise[0] + noise[-1]), ends[0] - least + depth, doubt)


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


def _disorder(guesses: np.ndarray, truths: np.ndarray) -> float:
    """Near 0 if many guesses were in the right order, and 1 if they were no better than chance."""
    agreements = np.sign(guesses[:, None] - guesses) * np.sign(truths[:, None] - truths)
    return min(1.0, 1 - agreements.sum() / (len(truths) * (len(truths) - 1) + 4))


def _jitter(training: Training) -> float:
    """The deviation of a curve's noise, from the second differences of its later steps."""
    bends = np.diff(training.losses[len(training.losses) // 4 :], 2)
    return np.abs(bends).mean() / np.sqrt(12 / np.pi) if len(bends) > 2 else 0.0


def _krige(variogram: np.ndarray, known: np.ndarray) -> tuple[float, float]:
    """The mean and deviation at the last site, given 0 at the first and `known` at the others."""
    covariance = (variogram[0, 1:] + variogram[1:, :1] - variogram[1:, 1:]) / 2
    cross = covariance[-1, :-1]
    weights, loadings = np.linalg.solve(covariance[:-1, :-1], np.column_stack((known, cross))).T
    scale = (_PRIOR_COUNT + weights @ known) / (_PRIOR_COUNT + len(known))
    return cross @ weights, np.sqrt(scale * (covariance[-1, -1] - cross @ loadings))
