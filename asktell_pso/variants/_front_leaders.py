"""Lets a search for one best point find a front, by changing its leader and with it the ranking.

The leader is a member of the front, and becomes gbest. Results are ranked by how far their worst
objective falls behind the leader's (an augmented Chebyshev function), so a result that dominates
another always ranks above it. The search only ever compares such scores, as it does with one
objective.
"""

from __future__ import annotations

import numpy as np

from asktell_pso._models.numerics import squared_lengths
from asktell_pso.swarm import ranking
from asktell_pso.variants._front_archive import HUGE, FrontArchive
from asktell_pso.variants._interface import Context, Observations, Search
from asktell_pso.variants._wrapper import Wrapper

ITERATIONS_PER_LEADER = 3
"""A swarm needs these to catch up. One whose moves a model picks needs only one."""
CONTENDERS = 3
"""Of this many members, drawn where the front is sparse, the nearest to gbest leads next."""
END_SHARE = 0.15
"""How often the swarm pursues one objective alone, which lengthens the front."""
AUGMENTATION = 0.05
"""The weight of the mean of the objectives, beside that of the worst one."""
FRONT_CAPACITY, OTHER_CAPACITY = 500, 50


class FrontLedSearch(Wrapper):
    def __init__(self, inner: Search, context: Context) -> None:
        super().__init__(inner, context)
        count = context.objectives
        self.archive = FrontArchive(
            context.geometry.dimension, count, FRONT_CAPACITY, OTHER_CAPACITY
        )
        self.ideal, self.span = np.zeros(count), np.ones(count)
        self.aim = np.zeros(count)
        """The leader's scaled losses. For an end of the front, all but one are infinite."""
        self.given_values, self.given_losses = np.empty(0), np.empty((0, count))
        """The losses behind each value that the inner search may still hold, to rank them anew."""
        self.following = 0
        """Results since the leader was chosen."""

    def observe(
        self, tags: np.ndarray, points: np.ndarray, scores: np.ndarray, observations: Observations
    ) -> None:
        had_front = len(self.archive.front)
        self.archive.add(points, scores, observations)
        if not had_front:
            self._change_leader()
        known, scores = scores != ranking.UNSCORED, scores.copy()
        scores.imag[known] = self._give_values(observations.losses[known].clip(-HUGE, HUGE))
        as_one_loss = observations._replace(losses=Observations.of_scores(scores).losses)
        super().observe(tags, points, scores, as_one_loss)
        self.following += len(tags)
        iterations = 1 if self.prefers_single_asks else ITERATIONS_PER_LEADER
        if self.following >= iterations * len(self.swarm):
            self._change_leader()

    def _change_leader(self) -> None:
        archive, swarm, rng = self.archive, self.swarm, self._context.rng
        if archive.failed.all():
            return
        self.following, (self.ideal, self.span) = 0, archive.scale()
        if rng.random() < END_SHARE:
            self.aim = np.where(np.arange(len(self.aim)) == rng.integers(len(self.aim)), 0, np.inf)
        else:
            drawn = archive.draw_leaders(rng, CONTENDERS, end_share=0.0)
            leader = drawn[squared_lengths(archive.points[drawn] - swarm.gbest).argmin()]
            self.aim = (archive.losses[leader] - self.ideal) / self.span
        self._rank_anew()
        rows = archive.leaders
        scores = ranking.make_scores(self._values(archive.losses[rows]), archive.violations[rows])
        best = rows[scores.argmin()]
        swarm.gbest, swarm.gbest_score = archive.points[best].copy(), scores.min()
        self._give_values(archive.losses[best, None])

    def _rank_anew(self) -> None:
        """Rescore what the inner search holds, and forget the losses of everything else."""
        order = np.argsort(self.given_values, kind="stable")
        old, losses = np.append(self.given_values[order], np.nan), self.given_losses[order]
        new = np.append(self._values(losses), HUGE)  # a value that was not given ranks last
        is_held = np.zeros(len(old), dtype=bool)

        def judge(points: np.ndarray, scores: np.ndarray) -> np.ndarray:
            rows = old.searchsorted(scores.imag)
            rows[old[rows] != scores.imag] = -1
            is_held[rows] = True
            judged = ranking.make_scores(new[rows], scores.real)
            return np.where(scores == ranking.UNSCORED, scores, judged)

        self.inner.rescore(judge)
        self.given_values, self.given_losses = new[:-1][is_held[:-1]], losses[is_held[:-1]]

    def _give_values(self, losses: np.ndarray) -> np.ndarray:
        values = self._values(losses)
        self.given_values = np.concatenate((self.given_values, values))
        self.given_losses = np.concatenate((self.given_losses, losses))
        return values

    def _values(self, losses: np.ndarray) -> np.ndarray:
        scaled = (losses - self.ideal) / self.span
        return (scaled - self.aim).max(axis=1) + AUGMENTATION * scaled.mean(axis=1)
