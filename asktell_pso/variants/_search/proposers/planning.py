"""Which evaluations of a noisy study would tell most about its answer."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from asktell_pso._models.beliefs import MAX_MODELLED, Beliefs
from asktell_pso._models.numerics import new_rows, typical
from asktell_pso._models.replicates import Replicates

RIVALS = 12
DISTRUST = 0.7
"""The likeliest optimum is lowest after adding this many errors, which keeps it near the data."""
LIMIT_MARGIN = 1.5
"""It must also lie this many errors inside each limit."""
CANDIDATES = 130
LOG_LENGTHS = (-0.7, 0.4)
"""The range of a candidate's distance from the likeliest optimum, in radii of the region."""
TARGETS = 40
"""The candidates that stand for where the optimum may be."""
MISFIT = 0.02
"""A candidate counts as noisier by this share of its squared height above the best."""
REPEAT_SHARES = (0.05, 0.4)
"""Repeats take more of a plan the less that neighbours tell about a point."""
# A five-point rule for expectations over a standard normal variable (Gauss-Hermite).
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)


class Planner:
    """Plans around one of the answers, which is drawn at random if there are several.

    `admit` turns points into such as may be asked, and drops those that it cannot. `reach` scales
    every step.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        results: Replicates,
        beliefs: Beliefs,
        admit: Callable[[np.ndarray], np.ndarray],
        reach: float,
    ) -> None:
        self._rng, self._results, self._beliefs = rng, results, beliefs
        self._admit, self._reach, self._best = admit, reach, rng.choice(beliefs.answers)
        self._own = [beliefs.columns[column] for column in range(beliefs.objectives)]
        noises = np.column_stack([each.noises for each in self._own])
        # Objectives are compared in units of their spread on the front, or else of their noise.
        spans = np.ptp(beliefs.estimates[beliefs.answers, : beliefs.objectives], axis=0)
        self._units = spans + noises[self._best]
        self._units *= np.linalg.norm(noises[self._best] / self._units)
        self._noises = ((noises / self._units) ** 2).sum(axis=1)

    def plan(self, count: int, is_last: bool) -> np.ndarray:
        """`count` points, the most useful first. The last plan only settles which is best."""
        optimum, best = self._likeliest_optimum(), self._beliefs.points[[self._best]]
        urgent = np.concatenate((self._unconfirmed(), optimum[None], best))
        ruggedness = max(each.ruggedness for each in self._own)
        share = 1.0 if is_last else np.clip(ruggedness / 4, *REPEAT_SHARES)
        rest = max(0, count - len(urgent))
        survey = self._survey(optimum, round((1 - share) * rest))
        repeats = self._repeats(optimum, rest - len(survey))
        return np.concatenate((urgent, self._rng.permutation(np.vstack((survey, repeats)))))[:count]

    def _joint(
        self, known: np.ndarray, points: np.ndarray, margin: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Heights and their covariance, at some `known` rows of the beliefs and at new `points`.

        A height is how far the worst objective lies behind the chosen answer's, in deviations of
        the noise. A limit that may be broken at `margin` errors adds to it.
        """
        beliefs, inputs = self._beliefs, self._beliefs.region.to_ball(points)
        joints = (each.joint(known, inputs, self._units[c]) for c, each in enumerate(self._own))
        means, covariances = zip(*joints, strict=True)
        behind = np.transpose(means) - beliefs.estimates[self._best, : len(means)] / self._units
        heights = (behind.max(axis=1) + behind.sum(axis=1)) / 2
        for column, limit in list(beliefs.columns.items())[len(means) :]:
            both = np.concatenate((beliefs.region.to_ball(beliefs.points[known]), inputs))
            excesses, covariance = limit.joint(known[:0], both, unit := typical(limit.noises))
            errors = np.sqrt(np.abs(covariance.diagonal()))
            excesses += margin * errors
            if len(known) and not self._results.noise[column]:
                excesses[: len(known)] = np.nan_to_num(beliefs.estimates[known, column]) / unit
            heights += 3.0 * np.maximum(excesses, 0.0) / (typical(errors) + 1e-100)
        return heights - heights.min(), np.sum(covariances, axis=0)

    def _unconfirmed(self) -> np.ndarray:
        """The lowest points that are too good to believe until they have been repeated."""
        results, beliefs = self._results, self._beliefs
        level = results.heights[beliefs.rows[self._best]]
        level += (beliefs.estimates - results.means[beliefs.rows])[self._best, 0] / self._units[0]
        rows = np.flatnonzero((results.heights < level - 4) & (results.told < 3))
        return results.points[rows[np.argsort(results.heights[rows], kind="stable")[:2]]]

    def _likeliest_optimum(self) -> np.ndarray:
        optimum = self._beliefs.points[self._best]
        for longest in (-0.3, -0.6, -0.9, -1.2):
            points = np.vstack((optimum, self._around(optimum, 40, (longest - 0.4, longest))))
            heights, covariance = self._joint(np.arange(0), points, LIMIT_MARGIN)
            optimum = points[(heights + DISTRUST * np.sqrt(np.abs(covariance.diagonal()))).argmin()]
        return optimum

    def _survey(self, optimum: np.ndarray, count: int) -> np.ndarray:
        """Points whose results would best tell the possible optima apart.

        They tend to lie well away from it, where slopes stand out from the noise.
        """
        known, points = self._beliefs.points, self._around(optimum, CANDIDATES, LOG_LENGTHS)
        if not count or len(points) < 2:
            return points[:0]
        # A model that is full gains more from repeats, since a new point pushes out an old one.
        old = self._rng.permutation(len(known))[: CANDIDATES if len(known) == MAX_MODELLED else 0]
        heights, covariance = self._joint(old, points, -1.0)
        hopes = (heights - 1.5 * np.sqrt(np.abs(covariance.diagonal())))[len(old) :]
        targets = len(old) + np.argsort(hopes, kind="stable")[:TARGETS]
        noises = 1 + MISFIT * heights**2
        rows = _greedily(covariance, noises, count, lambda moves: moves[:, targets].var(axis=1))
        return np.concatenate((known[old], points))[rows]

    def _repeats(self, optimum: np.ndarray, count: int) -> np.ndarray:
        """The rivals for best whose results would lower the best estimate most.

        That expected gain is known as the knowledge gradient.
        """
        known, margin = self._beliefs.points, 1.0
        heights, covariance = self._joint(np.arange(len(known)), known[:0], margin)
        rivals = np.argsort(heights - np.sqrt(np.abs(covariance.diagonal())), kind="stable")[
            :RIVALS
        ]
        new = optimum[None][new_rows(optimum[None], self._results.points)]
        heights, covariance = self._joint(rivals, new, margin)

        def gain(moves: np.ndarray) -> np.ndarray:
            lowest = (heights + _NODES[:, None, None] * moves).min(axis=2)
            # Where no one result could change the answer, the leader's error is left to shrink.
            return -_WEIGHTS @ lowest - 1e-6 * heights

        noises = np.append(self._noises[rivals], np.ones(len(new)))
        return np.concatenate((known[rivals], new))[_greedily(covariance, noises, count, gain)]

    def _around(
        self, centre: np.ndarray, count: int, log_lengths: tuple[float, float]
    ) -> np.ndarray:
        """Up to `count` points that have no result yet."""
        lengths = self._reach * 10 ** self._rng.uniform(*log_lengths, count)
        steps = self._beliefs.region.steps(self._rng, lengths)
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
