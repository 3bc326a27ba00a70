"""The phase for rugged or ill-conditioned landscapes: CMA-ES, helped by a quadratic model."""

from __future__ import annotations

import numpy as np

from asktell_pso._models.cma import CmaDistribution
from asktell_pso._models.numerics import giving_up_on_bad_fits
from asktell_pso._models.quadratic import Quadratic
from asktell_pso.swarm import Swarm, ranking, walls
from asktell_pso.variants._auto.phases.base import FOREIGN, Feedback, Phase, settled_above
from asktell_pso.variants._auto.settings import Settings
from asktell_pso.variants._interface import Context, grid_steps


class CmaEs(Phase):
    """Particles are drawn from a Gaussian, which adapts after each swarm's worth of results."""

    name = "cloud"

    def __init__(self, context: Context, settings: Settings) -> None:
        super().__init__(context, settings)
        self._modelled = context.geometry.dimension <= settings.cma_es.max_modelled_dimension
        self._least_deviations = settings.cma_es.margin * grid_steps(context.geometry)
        self.begin(4, np.zeros(context.geometry.dimension), 1.0)

    def begin(self, size: int, centre: np.ndarray, radius: float) -> None:
        n = len(centre)
        self.finished = False
        self.size = max(size, 6)
        self.distribution = CmaDistribution(centre, radius)
        self.quadratic = Quadratic(n if self._modelled else 0)
        self.agreement = 0.0
        """A running mean of the rank correlation between the quadratic and the results."""
        self.points, self.scores = np.empty((0, n)), np.empty(0, dtype=complex)
        self.unused = 0
        """How many of the last of `points` the Gaussian has not learned from."""
        self.best_score = ranking.UNSCORED
        self.medians = np.empty(0, dtype=complex)

    def propose(self, swarm: Swarm, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        count, settings = len(slots), self._settings.cma_es
        draws = settings.draws_per_move if self.agreement > settings.trusted_agreement else 1
        points = self.distribution.sample(self._context.rng, draws * count)
        walls.reflect(points)
        if draws > 1:
            offsets = self._context.geometry.snap(points) - self.distribution.centre
            guesses = self.quadratic.predict(offsets).reshape(count, draws)
            points = points[guesses.argmin(axis=1) + draws * np.arange(count)]
        return points, np.zeros(count, dtype=np.int64)

    def learn(self, swarm: Swarm, feedback: Feedback) -> None:
        useful = (feedback.marks != FOREIGN) | (feedback.scores < swarm.gbest_score)
        self.best_score = feedback.scores[useful].min(initial=self.best_score)
        evaluated = self._context.geometry.snap(feedback.points[useful])
        self.points = np.concatenate((self.points, evaluated))
        self.scores = np.concatenate((self.scores, feedback.scores[useful]))
        self.unused += int(np.count_nonzero(useful))
        if self.unused < self.size:
            return
        settings = self._settings.cma_es
        order = ranking.best_first(self.scores[-self.unused :]) - self.unused
        points, scores = self.points[order], self.scores[order]
        if self._modelled and self.distribution.generation:
            guessed = self.quadratic.predict(points - self.distribution.centre).argsort(
                kind="stable"
            )
            self.agreement += settings.agreement_rate * (
                _correlation_with_order(guessed) - self.agreement
            )
        self.distribution.adapt(points)
        kept = slice(-settings.modelled_results, None) if self._modelled else slice(0)
        self.points, self.scores, self.unused = self.points[kept], self.scores[kept], 0
        if self._modelled:
            self._refit()
        # A distribution that fits inside one step of a grid would never leave it.
        self.distribution.widen_to(self._least_deviations)
        self.finished = self._is_over(swarm, scores)

    def _refit(self) -> None:
        distribution, model, feasible = self.distribution, self.quadratic, self.scores.real == 0
        agreement, self.agreement = self.agreement, 0.0
        if np.count_nonzero(feasible) < 4:
            return
        with giving_up_on_bad_fits():
            # The distribution's own shape is the steadier frame to fit in.
            model.axes = distribution.axes
            model.stretches = (
                np.exp(np.log(distribution.widths).mean()) / distribution.widths
            ) ** 2
            model.fit(self.points[feasible] - distribution.centre, self.scores.imag[feasible])
            if agreement > self._settings.cma_es.trusted_agreement:
                distribution.lean_toward(model.hessian, self._settings.cma_es.lean)
            self.agreement = agreement

    def _is_over(self, swarm: Swarm, ranked: np.ndarray) -> bool:
        """Whether the search has stalled, collapsed, or settled above gbest."""
        patience = self._settings.cma_es.patience + 30 * len(self.distribution.centre) // self.size
        self.medians = np.append(self.medians, ranked[len(ranked) // 2])[-2 * patience :]
        earlier, later = np.sort(self.medians[:patience]), np.sort(self.medians[patience:])
        extent = self.distribution.radius * self.distribution.widths
        recent = self.medians[-8:]
        return bool(
            (len(later) == patience and later[patience // 2] >= earlier[patience // 2])
            or extent.max() < 1e-12
            or extent.min() < 1e-16
            or (
                len(recent) == 8 and settled_above(self.best_score, recent.max(), swarm.gbest_score)
            )
        )


def _correlation_with_order(permutation: np.ndarray) -> float:
    """Spearman's correlation of a permutation with 0, 1, 2, ..."""
    n = len(permutation)
    return 1 - 6 * float(((permutation - np.arange(n)) ** 2.0).sum()) / (n * (n * n - 1))
