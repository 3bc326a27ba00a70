"""The part of the front that one screened choice tries to improve."""

from __future__ import annotations

import numpy as np

from asktell_pso._models.hypervolume_improvement import HypervolumeImprovement
from asktell_pso._models.numerics import squared_lengths
from asktell_pso.variants._auto.settings import FrontScreenSettings
from asktell_pso.variants._front_archive import HUGE, FrontArchive
from asktell_pso.variants._interface import Context


class Window:
    """Some neighbours on the front, the results near them, and the scales of their models.

    A small front fits in one window. With a larger one, the cost of a choice stays flat.
    """

    def __init__(
        self, archive: FrontArchive, context: Context, settings: FrontScreenSettings
    ) -> None:
        rng, geometry, leaders = context.rng, context.geometry, archive.leaders
        self._ideal, self.span = archive.scale()
        scaled = self.scaled(archive.losses[leaders])
        focus = self.scaled(archive.losses[archive.draw_leaders(rng, 1, settings.end_share)])
        inside = np.argsort(squared_lengths(scaled - focus), kind="stable")[: settings.window]
        self.members = leaders[inside]
        self.front = scaled[: len(archive.front)]
        """The whole front's scaled losses; none while nothing is feasible."""

        # The window is open outward wherever it holds the front's edge. A wide margin rewards
        # lengthening the front and a narrow one filling it in, so each choice draws its own.
        low, high = scaled[inside].min(axis=0), scaled[inside].max(axis=0)
        margin = 10 ** rng.uniform(*settings.log_margins) / (context.objectives - 1)
        self._floor = np.where(low > 0, low - settings.overlap * (high - low), -settings.depth)
        self._reference = np.where(high < np.minimum(scaled.max(axis=0), 1), high, 1 + margin)
        self._rng = rng

        self._centre = archive.points[self.members].mean(axis=0)
        offsets = archive.points - self._centre
        squares, own = squared_lengths(offsets), offsets[self.members]
        gaps = squares + (squares[self.members, None] - 2 * own @ offsets.T).min(axis=0)
        self.near = np.argsort(gaps, kind="stable")[: settings.nearest]
        """The rows of the archive that the models are fitted to."""
        # In a continuous space the models zoom in with the search. A grid keeps its own scale.
        spread = squares[self.near].mean() if geometry.continuous else geometry.parameter_count / 3
        self._unit = np.sqrt(spread)

    def inputs(self, points: np.ndarray) -> np.ndarray:
        return (points - self._centre) / self._unit

    def scaled(self, losses: np.ndarray) -> np.ndarray:
        return ((losses - self._ideal) / self.span).clip(-HUGE, HUGE)

    def improvement_on(self, front: np.ndarray) -> HypervolumeImprovement:
        return HypervolumeImprovement(front, self._floor, self._reference, self._rng)
