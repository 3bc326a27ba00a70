"""Whether constraints are in the way of a search, and where the SQP phase should then begin."""

from __future__ import annotations

import numpy as np

from asktell_pso._models.numerics import scaled_excesses, squared_lengths
from asktell_pso.swarm import Stateful, ranking
from asktell_pso.variants._auto import proposals
from asktell_pso.variants._auto.archive import Archive
from asktell_pso.variants._auto.phases.sqp import Sqp
from asktell_pso.variants._auto.settings import Settings
from asktell_pso.variants._interface import Context, Observations


class Edges(Stateful):
    """The SQP phase and its archive, which stays empty in a study without constraints."""

    def __init__(self, context: Context, settings: Settings) -> None:
        self._context, self._settings = context, settings.schedule
        geometry = context.geometry
        capacity = 2 * settings.sqp.neighbours.at(geometry.parameter_count)
        self.archive = Archive(
            geometry.dimension, max(capacity, settings.screened.archive_capacity)
        )
        self.sqp = Sqp(context, settings, self.archive)

    @property
    def block_gbest(self) -> bool:
        return self.block(self.archive)

    @property
    def have_receded(self) -> bool:
        """Whether a descent has left every edge behind, so that other phases would do better."""
        has_tried = self.sqp.results >= self._settings.first_exploration
        return has_tried and self.sqp.best_score <= self.archive.best_score and not self.block_gbest

    def remember(self, points: np.ndarray, scores: np.ndarray, observations: Observations) -> None:
        is_constrained = observations.excesses.size or self._context.requirements is not None
        if (is_constrained or len(self.archive)) and self.sqp.region.is_usable:
            self.archive.add(self._context.geometry.snap(points), scores, observations)

    def block(self, archive: Archive) -> bool:
        """Whether the best result lies on or past an edge, or one past an edge has a lower loss."""
        best, excesses, requirements = (
            archive.best_score,
            archive.excesses,
            self._context.requirements,
        )
        if not len(self.archive) or best == ranking.UNSCORED:
            return False
        if best.real or (archive.scores.imag < best.imag).any():
            return True
        # Past an edge the loss may be unknown, so all that shows is what the neighbours are.
        nearest = np.argsort(squared_lengths(archive.points - archive.best))[: len(archive) // 4]
        if np.count_nonzero(archive.scores.real[nearest[: 2 * len(archive.best) + 2]]) > 1:
            return True
        if requirements is not None:
            if len(requirements.equalities(archive.best)):
                return True
            excesses = np.hstack((excesses, requirements.excesses(archive.points)))
        depths = -np.where(np.isfinite(excesses), excesses, np.nan)
        deepest = np.fmax.reduce(depths)
        return bool((depths[archive.scores.argmin()] < self._settings.edge_width * deepest).any())

    def start_in(self, archive: Archive) -> np.ndarray:
        """The best point. With none feasible, the least violation whatever the units."""
        if not archive.best_score.real:
            return archive.best
        violations = np.fmax(scaled_excesses(archive.excesses), 0.0).sum(axis=1)
        return archive.points[
            np.where(archive.scores == ranking.UNSCORED, np.inf, violations).argmin()
        ]

    def polish(self, start: np.ndarray) -> None:
        self.sqp.begin(start, self._settings.sqp_radius)

    def restart(self, gbest: np.ndarray) -> None:
        """Descend from anywhere, or from near `gbest`, as in basin hopping."""
        rng, settings, n = self._context.rng, self._settings, len(gbest)
        if rng.random() < settings.leap_share:
            self.sqp.begin(rng.uniform(-1.0, 1.0, n), settings.leap_radius)
            return
        width = 10 ** rng.uniform(*settings.hop_log_widths)
        start = (gbest + width * rng.normal(size=n)).clip(-1.0, 1.0)
        if not self._context.geometry.continuous:
            start = proposals.redrawn(self._context, start[None])[0]
        self.sqp.begin(start, width * np.sqrt(self._context.geometry.parameter_count))
