"""The search's one table of observations."""

from __future__ import annotations

import numpy as np

from asktell_pso._models.numerics import fingerprints, new_rows, stacked
from asktell_pso._models.replicates import Replicates
from asktell_pso.swarm import Stateful, ranking
from asktell_pso.variants._interface import Context, Observations

HUGE = 1e150
"""Models cut values off here, so that their differences and products stay finite."""


class Table(Stateful):
    """A row for each result, in the order of arrival.

    The scheduler drops rows that no longer matter, so a row's index holds only during one call.
    Whatever must find a row again keeps its entry in `numbers`.
    """

    def __init__(self, context: Context, *, snaps: bool) -> None:
        self._context, self._snaps = context, snaps
        self.count = 0
        """How many results have been added so far."""
        self.noise = np.zeros(0)
        """For each column, the standard deviation of a result as far as repeats have shown it."""
        self.numbers = np.empty(0, dtype=np.int64)
        self.points = np.empty((0, context.geometry.dimension))
        self.values = np.empty((0, context.objectives))
        """Each objective's loss, and then each limit's excess. NaN where it is unknown."""
        self.errors = np.empty((0, 0))
        """The standard errors that came with the values, if any did. NaN where none did."""
        self.estimates = np.empty((0, 0))
        """Under noise, the values that rows are ranked by. NaN where `values` stand."""
        self.scores = np.empty(0, dtype=complex)
        self.steps = np.empty(0)
        """The step at which a training was stopped; infinite for any other result."""
        self.costs = np.empty(0)
        self.visible = np.empty(0, dtype=bool)
        """The rows that the search goes by. A restart hides the others, so as to look elsewhere."""
        self.curves: dict[int, np.ndarray] = {}
        """The learning curves of some finished trainings, by number."""
        self._leaving, self._has_news = self.points, False

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def losses(self) -> np.ndarray:
        """The objectives' values as they are believed to be."""
        return self.believed[:, : self._context.objectives]

    @property
    def believed(self) -> np.ndarray:
        if not self.estimates.size:
            return self.values
        estimates = self._padded(self.estimates)
        return np.where(np.isnan(estimates), self.values, estimates)

    @property
    def excesses(self) -> np.ndarray:
        return self.values[:, self._context.objectives :]

    @property
    def failed(self) -> np.ndarray:
        return np.isnan(self.values[:, 0])

    @property
    def stopped(self) -> np.ndarray:
        return self.steps < np.inf

    @property
    def rows(self) -> np.ndarray:
        """The indices of the visible rows."""
        return self.visible.nonzero()[0]

    @property
    def is_informative(self) -> bool:
        """Whether there is anything to model: a few results, neither all alike nor all failed."""
        rows = self.rows
        if len(rows) < 3:
            return False
        scores, others = self.scores[rows], self.values[rows, 1 : self._context.objectives]
        return bool((scores != scores[0]).any() or (others > others[0]).any())

    def deviations(self, rows: np.ndarray, column: int) -> np.ndarray:
        """The standard deviation of each of these values. It is 0 for an exact one."""
        noise = self.noise[column] if column < len(self.noise) else 0.0
        if column >= self.errors.shape[1]:
            return np.full(len(rows), noise)
        errors = self.errors[rows, column]
        # A forecast is as uncertain as it says, on top of the noise of a finished training.
        return np.where(np.isnan(errors), noise, np.hypot(errors, noise * self.stopped[rows]))

    def add(self, points: np.ndarray, scores: np.ndarray, told: Observations) -> np.ndarray:
        """Append results, and return their rows."""
        count, first = len(points), len(self)
        values = np.hstack((told.losses, told.excesses))
        values[scores == ranking.UNSCORED, : self._context.objectives] = np.nan
        steps, nothing = np.full(count, np.inf), values[:, :0]
        for row in told.stopped.nonzero()[0]:
            steps[row] = (
                0 if told.curves is None or told.curves[row] is None else told.curves[row][-1, 0]
            )
        new = {
            "numbers": np.arange(self.count, self.count + count),
            "points": self.snap(points),
            "values": values,
            "errors": nothing if told.errors is None else told.errors,
            "estimates": nothing,
            "scores": scores,
            "steps": steps,
            "costs": np.full(count, np.nan) if told.costs is None else told.costs,
            "visible": np.ones(count, dtype=bool),
        }
        for name in _COLUMNS:
            old = getattr(self, name)
            is_ragged = old.shape[1:] != new[name].shape[1:]
            setattr(
                self,
                name,
                stacked(old, new[name]) if is_ragged else np.concatenate((old, new[name])),
            )
        self.count += count
        self._latest = first, points, scores, told
        return np.arange(first, first + count)

    def as_told(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, Observations]:
        """The arguments of the latest `add`, for these of its rows. The scores are a copy."""
        first, points, scores, told = self._latest
        return points[rows - first], scores[rows - first], told.take(rows - first)

    def limits(self, rows: np.ndarray) -> np.ndarray:
        """The believed excesses, and then those of the requirements."""
        excesses = self.believed[rows, self._context.objectives :]
        if (requirements := self._context.requirements) is None:
            return excesses
        return np.hstack((excesses, requirements.excesses(self.points[rows])))

    def replicates(self) -> Replicates:
        """The finished results, gathered by point."""
        values = np.where((self.stopped | np.isinf(self.scores.real))[:, None], np.nan, self.values)
        return Replicates(self.points, values, self.errors, self._context.objectives)

    def believe(self, groups: np.ndarray, chosen: np.ndarray, estimates: np.ndarray) -> None:
        """Rank rows by estimates. `chosen` is a sorted list of some `groups` of the replicates."""
        rows = np.flatnonzero(np.isin(groups, chosen))
        self.estimates = self._padded(self.estimates)
        self.estimates[rows] = estimates = estimates[chosen.searchsorted(groups[rows])]
        violations = np.fmax(estimates[:, self._context.objectives :], 0.0).sum(axis=1)
        self.scores[rows], self._has_news = ranking.make_scores(estimates[:, 0], violations), True

    def take_news(self) -> bool:
        """Whether estimates have changed since the last call."""
        has_news, self._has_news = self._has_news, False
        return has_news

    def judge(self, points: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """The scores, with those of points that have estimates brought up to date."""
        believed = np.flatnonzero(~np.isnan(self.estimates[:, :1]))
        same = fingerprints(self.snap(points))[:, None] == fingerprints(self.points[believed])
        own, rows = (same & (scores != ranking.UNSCORED)[:, None]).nonzero()
        scores = scores.copy()
        scores[own] = self.scores[believed[rows]]
        return scores

    def keep(self, kept: np.ndarray) -> None:
        """Drop all rows but those that this mask marks."""
        for name in _COLUMNS:
            setattr(self, name, getattr(self, name)[kept])

    def find(self, numbers: np.ndarray) -> np.ndarray:
        """The rows with these numbers, which must have been kept."""
        return self.numbers.searchsorted(numbers)

    def snap(self, points: np.ndarray) -> np.ndarray:
        """Points as the table holds them: models need one point for each set of parameters."""
        return self._context.geometry.snap(points) if self._snaps else points

    def send_off(self, points: np.ndarray) -> None:
        """Count these as pending, until the next call. The engine does not know of them yet."""
        self._leaving = points

    def pending(self) -> np.ndarray:
        return self.snap(np.concatenate((self._context.pending(), self._leaving)))

    def untried(self, candidates: np.ndarray, pending: np.ndarray) -> np.ndarray:
        """The rows of `candidates` that have no result, are not `pending`, and come first."""
        return new_rows(candidates, np.concatenate((self.points, pending)))

    def _padded(self, columns: np.ndarray) -> np.ndarray:
        return stacked(columns, self.values[:0])


_COLUMNS = (
    *("numbers", "points", "values", "errors", "estimates"),
    *("scores", "steps", "costs", "visible"),
)
