"""What the search asks of a goal."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from asktell_pso._models.gaussian_process import Priors
from asktell_pso.swarm import Stateful
from asktell_pso.variants._interface import Context
from asktell_pso.variants._search.table import Table

if TYPE_CHECKING:
    from asktell_pso.variants._search.surrogate import Marginal


class Target(ABC):
    """What one choice of points tries to improve on."""

    members: np.ndarray
    """The leading rows, around which the surrogate is fitted."""
    least_log_chance = -np.inf
    """Points that are less likely than this to be feasible compete by their gain alone."""

    @abstractmethod
    def log_gain(self, objectives: list[Marginal]) -> np.ndarray:
        """The logarithm of each point's expected gain, if it turns out feasible."""

    @abstractmethod
    def assume(self, losses: np.ndarray) -> None:
        """Take it that points in flight will come out with these losses."""


class Goal(Stateful, ABC):
    """Ranks the table's rows, and values a prediction."""

    priors: ClassVar[tuple[Priors, Priors]]
    """Of the objectives' processes, in a continuous space and in any other."""
    fitted_rows: ClassVar[int]
    """How many of the rows nearest to the target the surrogate is fitted to."""
    is_ordinal: ClassVar[bool]
    """Whether only the order of the losses matters, so that large ones may be compressed."""

    def __init__(self, context: Context, table: Table) -> None:
        self._context, self._table = context, table

    @property
    def context(self) -> Context:
        return self._context

    @property
    def table(self) -> Table:
        return self._table

    @property
    @abstractmethod
    def leaders(self) -> np.ndarray:
        """The incumbent rows. While nothing is feasible, those that come closest."""

    @abstractmethod
    def admit(self, rows: np.ndarray) -> np.ndarray:
        """Rank new rows. Returns what each gained, from 0 to 1."""

    @abstractmethod
    def rerank(self) -> None:
        """Rank all rows again, since their estimates have changed."""

    @abstractmethod
    def target(self) -> Target: ...

    def modelled(self, rows: np.ndarray, column: int) -> tuple[np.ndarray, np.ndarray]:
        """The values that an objective's process is fitted to, and their standard deviations."""
        return self._table.values[rows, column], self._table.deviations(rows, column)

    @abstractmethod
    def worth_keeping(self) -> np.ndarray | None:
        """A mask of the rows that the table should keep, or None while it has room for all."""
