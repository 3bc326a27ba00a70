"""Chooses among proposed moves with a Gaussian process fitted around the best point."""

from __future__ import annotations

import numpy as np

from asktell_pso.swarm import Stateful
from asktell_pso.variants._auto import proposals
from asktell_pso.variants._auto.memory import Memory, targets
from asktell_pso.variants._auto.numerics import squared_lengths
from asktell_pso.variants._auto.process import Posterior, Process
from asktell_pso.variants._interface import Context

NEAREST = 80
VARIATIONS = 120
# Past these, further points in flight are not modelled and further choices not spread out.
_MAX_PENDING = 64
_MAX_SPREAD = 32


class Screen(Stateful):
    def __init__(self, context: Context) -> None:
        self._context = context
        self.process = Process(context.geometry.parameter_of_axis, context.geometry.continuous)
        self.unfitted = 0
        """Results since the process's lengths were last fitted."""

    def choose(
        self,
        memory: Memory,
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
        near = np.argsort(squared_lengths(self.process.scaled(offsets)), kind="stable")[:NEAREST]
        # In a continuous space the model zooms in with the search. A grid keeps its own scale.
        squares = squared_lengths(offsets[near]).mean()
        unit = np.sqrt(squares if geometry.continuous else geometry.parameter_count / 3)

        def inputs(points: np.ndarray) -> np.ndarray:
            return (points - best if frame is None else (points - best) @ frame) / unit

        known, heights = offsets[near] / unit, targets(memory.scores[near])
        if self.unfitted >= 4 or len(memory) < 20:
            self.process.refit(known, heights, min(self.unfitted, 12) if self.unfitted > 12 else 3)
            self.unfitted = 0
        posterior = Posterior(self.process, known, heights, inputs(pending[-_MAX_PENDING:]))

        ranked = candidates[np.argsort(-posterior.promise(inputs(candidates)), kind="stable")]
        spread = min(count, _MAX_SPREAD)
        leaders = ranked[: max(8, 4 * spread)]
        varied = geometry.snap(proposals.variations(self._context, leaders, best, VARIATIONS))
        varied = varied[memory.unknown(varied, np.concatenate((pending, ranked)))]
        finalists = np.concatenate((leaders, varied))
        chosen = finalists[posterior.choose(inputs(finalists), spread)]
        return np.concatenate((chosen, ranked[len(leaders) :][: count - spread]))
