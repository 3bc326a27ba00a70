"""Which evaluations would tell most about where the expected value is lowest."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from asktell_pso._models.denoising import MAX_MODELLED, Denoiser
from asktell_pso._models.numerics import new_rows
from asktell_pso._models.replicates import Replicates
from asktell_pso.variants._interface import Context

RIVALS = 12
DISTRUST = 0.5
"""The likeliest optimum is lowest after adding this many errors, which keeps it near the data."""
CANDIDATES = 130
LOG_LENGTHS = (-0.8, 0.3)
"""The range of a candidate's distance from the likeliest optimum, in radii of the region."""
TARGETS = 40
"""The candidates that stand for where the optimum may be."""
MISFIT = 0.02
"""A candidate counts as noisier by this share of its squared height above the best."""
REPEAT_SHARES = (0.1, 0.5)
"""Repeats take more of a plan the less that neighbours tell about a point."""
# A five-point rule for expectations over a standard normal variable (Gauss-Hermite).
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)


class Planner:
    """`admit` turns points into such as may be asked, and drops those that it cannot.

    `reach` scales every step.
    """

    def __init__(
        self,
        context: Context,
        results: Replicates,
        model: Denoiser,
        admit: Callable[[np.ndarray], np.ndarray],
        reach: float,
    ) -> None:
        self._reach = reach
        self._rng, self._results, self._model, self._admit = context.rng, results, model, admit
        self._noise = model.noises[model.best]

    def plan(self, count: int, is_last: bool) -> np.ndarray:
        """`count` points, the most useful first. The last plan only settles which is best."""
        model = self._model
        optimum = self._likeliest_optimum()
        urgent = np.concatenate((self._unconfirmed(), optimum[None], model.points[[model.best]]))
        share = 1.0 if is_last else np.clip(model.ruggedness / 2, *REPEAT_SHARES)
        rest = max(0, count - len(urgent))
        survey = self._survey(optimum, round((1 - share) * rest))
        repeats = self._repeats(optimum, rest - len(survey))
        return np.concatenate((urgent, self._rng.permutation(np.vstack((survey, repeats)))))[:count]

    def _unconfirmed(self) -> np.ndarray:
        """The lowest points that are too good to believe until they have been repeated."""
        results, model = self._results, self._model
        doubted = (results.means < model.estimates[model.best] - 4 * self._noise) & (
            results.told < 3
        )
        rows = np.flatnonzero(doubted)
        return results.points[rows[np.argsort(results.means[rows], kind="stable")[:2]]]

    def _likeliest_optimum(self) -> np.ndarray:
        optimum = self._model.points[self._model.best]
        for longest in (-0.3, -0.6, -0.9, -1.2):
            points = np.vstack((optimum, self._around(optimum, 40, (longest - 0.4, longest))))
            heights, covariance = self._model.joint(np.arange(0), points, self._noise)
            optimum = points[(heights + DISTRUST * np.sqrt(np.abs(covariance.diagonal()))).argmin()]
        return optimum

    def _survey(self, optimum: np.ndarray, count: int) -> np.ndarray:
        """Points whose results would best tell the possible optima apart.

        They tend to lie well away from it, where slopes stand out from the noise.
        """
        model, points = self._model, self._around(optimum, CANDIDATES, LOG_LENGTHS)
        if not count or len(points) < 2:
            return points[:0]
        # A model that is full gains more from repeats, since a new point pushes out an old one.
        full = len(model.points) == MAX_MODELLED
        old = self._rng.permutation(len(model.points))[: CANDIDATES if full else 0]
        heights, covariance = model.joint(old, points, self._noise)
        hopes = (heights - 1.5 * np.sqrt(np.abs(covariance.diagonal())))[len(old) :]
        targets = len(old) + np.argsort(hopes, kind="stable")[:TARGETS]
        noises = 1 + MISFIT * heights**2
        rows = _greedily(covariance, noises, count, lambda moves: moves[:, targets].var(axis=1))
        return np.concatenate((model.points[old], points))[rows]

    def _repeats(self, optimum: np.ndarray, count: int) -> np.ndarray:
        """The rivals for best whose results would lower the best estimate most.

        That expected gain is known as the knowledge gradient.
        """
        model = self._model
        rivals = np.argsort(model.estimates - model.errors, kind="stable")[:RIVALS]
        new = optimum[None][new_rows(optimum[None], self._results.points)]
        heights, covariance = model.joint(rivals, new, self._noise)
        noises = np.append((model.noises[rivals] / self._noise) ** 2, np.ones(len(new)))

        def gain(moves: np.ndarray) -> np.ndarray:
            lowest = (heights + _NODES[:, None, None] * moves).min(axis=2)
            # Where no one result could change the answer, the leader's error is left to shrink.
            return -_WEIGHTS @ lowest - 1e-6 * heights

        return np.concatenate((model.points[rivals], new))[
            _greedily(covariance, noises, count, gain)
        ]

    def _around(
        self, centre: np.ndarray, count: int, log_lengths: tuple[float, float]
    ) -> np.ndarray:
        """Up to `count` points that have no result yet."""
        lengths = self._reach * 10 ** self._rng.uniform(*log_lengths, count)
        steps = self._model.region.steps(self._rng, lengths)
        points = self._admit((centre + steps).clip(-1.0, 1.0))
        return points[new_rows(points, self._results.points)]


def _greedily(
    covariance: np.ndarray,
    noises: np.ndarray,
    count: int,
    worth: Callable[[np.ndarray], np.ndarray],
) -> list[int]:
    """The rows of most worth, each given that the earlier ones will have been evaluated.

    `worth` gets, in row i, how far a result at point i would typically move each estimate.
    """
    rows = []
    for _ in range(count):
        moves = covariance / np.sqrt(np.abs(covariance.diagonal()) + noises)[:, None]
        rows.append(row := int(worth(moves).argmax()))
        covariance = covariance - np.outer(moves[row], moves[row])
    return rows
