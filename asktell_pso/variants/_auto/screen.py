"""Chooses among proposed moves with a Gaussian process fitted around the best point."""

from __future__ import annotations

import numpy as np

from asktell_pso._models import acquisition
from asktell_pso._models.gaussian_process import GaussianProcess, Posterior
from asktell_pso._models.numerics import squared_lengths
from asktell_pso._models.warping import warped_margins, warped_values
from asktell_pso.swarm import Stateful
from asktell_pso.variants._auto import proposals
from asktell_pso.variants._auto.archive import Archive
from asktell_pso.variants._interface import Context

NEAREST = 80
# The chance of being feasible counts this many times over, because a process underrates the
# corners where constraints meet.
CAUTION = 3.0
VARIATIONS = 120
# Past these, further points in flight are not modelled and further choices not spread out.
_MAX_PENDING = 64
_MAX_SPREAD = 32


class Screen(Stateful):
    """Ranks by expected improvement, times the chance of being feasible."""

    def __init__(self, context: Context) -> None:
        self._context = context
        axes, continuous = context.geometry.parameter_of_axis, context.geometry.continuous
        self.values, self.margins = (
            GaussianProcess(axes, continuous),
            GaussianProcess(axes, continuous),
        )
        self.unfitted = 0
        """Results since the process's lengths were last fitted."""

    def choose(
        self,
        memory: Archive,
        candidates: np.ndarray,
        pending: np.ndarray,
        frame: np.ndarray | None,
        count: int,
    ) -> np.ndarray:
        """Up to `count` new points: the most promising candidates, or variations on them."""
        geometry, best = self._context.geometry, memory.best
        offsets = memory.points - best
        if frame is not None:
            offsets = offsets @ frame
        near = np.argsort(squared_lengths(self.values.scaled(offsets)), kind="stable")[:NEAREST]
        # In a continuous space the model zooms in with the search. A grid keeps its own scale.
        squares = squared_lengths(offsets[near]).mean()
        unit = np.sqrt(squares if geometry.continuous else geometry.parameter_count / 3)

        def inputs(points: np.ndarray) -> np.ndarray:
            return (points - best if frame is None else (points - best) @ frame) / unit

        known, scores = offsets[near] / unit, memory.scores[near]
        heights, margins = warped_values(scores), warped_margins(scores, memory.margins[near])
        if self.unfitted >= 4 or len(memory) < 20:
            steps = 12 if self.unfitted > 12 else 3
            self.values.refit(known, heights, steps)
            if margins is not None:
                self.margins.refit(known, margins, steps)
            self.unfitted = 0
        values = Posterior(self.values, known, heights, inputs(pending[-_MAX_PENDING:]))
        limits = None if margins is None else Posterior(self.margins, known, margins, known[:0])
        record = heights[scores.argmin()]

        def log_feasibility(rows: np.ndarray) -> np.ndarray:
            if limits is None:
                return np.zeros(len(rows))
            return CAUTION * acquisition.log_probability_below_zero(limits.predict(rows))

        rows = inputs(candidates)
        worth = acquisition.log_expected_improvement(values.predict(rows), record)
        worth += log_feasibility(rows)
        ranked = candidates[np.argsort(-worth, kind="stable")]
        spread = min(count, _MAX_SPREAD)
        leaders = ranked[: max(8, 4 * spread)]
        varied = geometry.snap(proposals.variations(self._context, leaders, best, VARIATIONS))
        varied = varied[memory.unknown(varied, np.concatenate((pending, ranked)))]
        finalists = np.concatenate((leaders, varied))
        rows = inputs(finalists)
        chosen = acquisition.choose_batch(
            values.predict(rows), record, log_feasibility(rows), spread
        )
        return np.concatenate((finalists[chosen], ranked[len(leaders) :][: count - spread]))
