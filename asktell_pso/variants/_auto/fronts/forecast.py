"""What the screen's fitted models expect points to add to the front."""

from __future__ import annotations

import numpy as np

from asktell_pso._models.gaussian_process import Prediction
from asktell_pso._models.warped_process import WarpedPosterior
from asktell_pso.variants._auto.fronts.window import Window


class FrontForecast:
    """It takes the `pending` points as having come out as predicted, and so joined the front."""

    def __init__(
        self,
        window: Window,
        objectives: list[WarpedPosterior],
        limits: list[WarpedPosterior],
        pending: np.ndarray,
    ) -> None:
        self._window, self._objectives, self._limits = window, objectives, limits
        self._front = window.front
        likely = pending[self._log_feasibility(pending) > np.log(0.5)] if len(pending) else pending
        self._expect(self._normals(self._predict(likely))[0] if len(likely) else window.front[:0])

    def worth(self, points: np.ndarray) -> np.ndarray:
        """The log of the expected improvement times the probability of feasibility."""
        return self._log_gain(self._predict(points)) + self._log_feasibility(points)

    def choose_batch(self, points: np.ndarray, count: int) -> np.ndarray:
        """The worthiest points, each given that the earlier ones come out as predicted."""
        predictions, feasibility = self._predict(points), self._log_feasibility(points)
        chosen: list[int] = []
        while True:
            worth = self._log_gain(predictions) + feasibility
            worth[chosen] = -np.inf
            chosen.append(row := int(worth.argmax()))
            if len(chosen) == min(count, len(points)):
                return points[chosen]
            self._expect(self._normals(predictions)[0][row, None])
            for prediction in predictions:
                prediction.believe(row)

    def _expect(self, scaled_losses: np.ndarray) -> None:
        self._front = np.concatenate((self._front, scaled_losses))
        self._improvement = self._window.improvement_on(self._front)

    def _log_gain(self, predictions: list[Prediction]) -> np.ndarray:
        # Any feasible point would begin the front. The deviation keeps a batch's points apart.
        if not len(self._window.front):
            return np.log(predictions[0].deviation)
        return self._improvement.log_expected(*self._normals(predictions))

    def _predict(self, points: np.ndarray) -> list[Prediction]:
        inputs = self._window.inputs(points)
        return [objective.posterior.predict(inputs) for objective in self._objectives]

    def _normals(self, predictions: list[Prediction]) -> tuple[np.ndarray, np.ndarray]:
        """Scaled means and deviations, with a column for each objective."""
        pairs = map(WarpedPosterior.as_normal, self._objectives, predictions)
        means, deviations = np.transpose(list(pairs), (1, 2, 0))
        return self._window.scaled(means), (deviations / self._window.span).clip(1e-9, 1e9)

    def _log_feasibility(self, points: np.ndarray) -> np.ndarray:
        inputs = self._window.inputs(points)
        chances = (limit.log_probability_below_zero(inputs) for limit in self._limits)
        return sum(chances, np.zeros(len(points)))
