"""What the engine asks of a variant, and what it offers in return."""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import numpy as np

from asktell_pso._checks import flag, reject_unknown, whole_number
from asktell_pso.swarm import Stateful, Swarm, ranking
from asktell_pso.swarm.ranking import Judge

OUTSIDE = -1
"""The tag of a result that the search did not propose, or no longer waits for."""


class Geometry(Protocol):
    """The cube's axes, for searches that treat discrete parameters in their own way."""

    dimension: int
    parameter_count: int
    parameter_of_axis: np.ndarray
    levels: np.ndarray
    """For each axis, how many values its parameter has; 0 if it is continuous."""
    unordered: np.ndarray
    """Which axes stand for one choice of an unordered categorical."""
    continuous: bool
    """Whether every axis is continuous and always active."""

    def snap(self, points: np.ndarray) -> np.ndarray:
        """One representative for all the points that mean the same parameters."""


def grid_steps(geometry: Geometry) -> np.ndarray:
    """For each axis, the distance between neighbouring values; 0 if it is continuous."""
    ordered = np.divide(
        2.0, geometry.levels, np.zeros(geometry.dimension), where=geometry.levels > 0
    )
    return np.where(geometry.unordered, 1.0, ordered)


class Requirements(Protocol):
    """Constraints that are known beforehand. Calls to them cost no budget."""

    def equalities(self, point: np.ndarray) -> np.ndarray:
        """Rows that span the directions from `point` which equalities forbid; often none."""

    def excesses(self, points: np.ndarray) -> np.ndarray:
        """A column for each inequality, which holds at 0 or below."""

    def repair(self, points: np.ndarray) -> np.ndarray:
        """The points, each moved to a place nearby that meets them all if it can find one."""


class Observations(NamedTuple):
    """What was measured at some points, for a search that models it. Each has a row."""

    losses: np.ndarray
    """A column for each objective, signed so that lower is better. NaN for a failure."""
    excesses: np.ndarray
    """A column for each side of each limit, which is met at 0 or below. NaN where unknown."""
    stopped: np.ndarray
    """Which evaluations were stopped early, so that their loss is an estimate."""
    doubts: np.ndarray
    """From 0 for a loss that was measured, to 1 for an estimate that is a mere guess."""
    errors: Any = None
    """Standard errors as far as they are known, with the columns of `losses`; or None."""
    curves: Any = None
    """For each row None or its learning curve: the steps, and then the losses and excesses."""
    costs: Any = None

    @classmethod
    def of_scores(cls, scores: np.ndarray) -> Observations:
        """What plain results amount to: one objective, and no constraints."""
        losses = np.where(scores == ranking.UNSCORED, np.nan, scores.imag)
        doubts = np.zeros(len(scores))
        return cls(losses[:, None], np.empty((len(scores), 0)), doubts > 0, doubts)

    def take(self, rows: np.ndarray) -> Observations:
        return Observations._make(None if column is None else column[rows] for column in self)


@dataclass
class Context:
    """All that a search knows of its study. The engine keeps it current."""

    geometry: Geometry
    rng: np.random.Generator
    pending: Callable[[], np.ndarray]
    """The points in flight."""
    start: np.ndarray
    """The user's starting positions; often none."""
    budget: int | None = None
    workers: int = 1
    spent: int = 0
    """Results and failures that count toward the budget."""
    objectives: int = 1
    noisy: bool = False
    noise: Callable[[], float] = float
    """The standard deviation of a result near the best point, as far as repeats have shown any."""
    max_step: int | None = None
    requirements: Requirements | None = None
    cost_share: Callable[[], float] = float
    """The share of `max_cost` that is spent; 0 without one."""

    @property
    def horizon(self) -> int:
        """The number of results that the study is expected to end with; 0 if that is unknown."""
        if not (share := self.cost_share()):
            return self.budget or 0
        return int(min(self.spent / share, self.budget or 1e18))

    @property
    def left(self) -> int:
        """The evaluations yet to be asked; 0 or less without a horizon, or past it."""
        return self.horizon - self.spent - len(self.pending())

    @property
    def progress(self) -> float:
        """The clock of every schedule: from 0 to 1, and always 0 without a budget or `max_cost`."""
        return min(1.0, max(self.spent / self.budget if self.budget else 0.0, self.cost_share()))


class Search(Stateful, ABC):
    """One run of a variant: it proposes cube points and learns their scores.

    Each proposal carries a tag, a non-negative integer of the search's choosing that comes back
    with its result. Results come in any order or never, and their point may differ from the one
    proposed. Arrays that cross this interface are never changed afterwards, by either side.
    """

    revision: ClassVar[int] = 1
    """Raise it when the saved attributes change; stored studies then rebuild their swarm."""
    finds_fronts: ClassVar[bool] = False
    """Whether it reads several objectives itself. Otherwise they are scalarized for it."""

    swarm: Swarm
    phase: str

    @abstractmethod
    def propose(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Exactly `count` points, at least one, and their tags."""

    @abstractmethod
    def batch_size(self) -> int:
        """How many points are ready to go; 0 only while some are in flight."""

    @property
    def prefers_single_asks(self) -> bool:
        """Whether one worker does better to tell each result before it asks for the next point."""
        return False

    def propose_batch(self, limit: int) -> tuple[np.ndarray, np.ndarray]:
        """The natural batch, cut to `limit`. It is called only when `batch_size()` is not 0."""
        return self.propose(min(limit, self.batch_size()))

    def phases_of(self, tags: np.ndarray) -> str | np.ndarray:
        """What proposed each of these points, which are in flight; or one name for them all."""
        return self.phase

    @abstractmethod
    def learn(self, tags: np.ndarray, points: np.ndarray, scores: np.ndarray) -> None:
        """Take in results. A failure scores `ranking.UNSCORED`."""

    def observe(
        self, tags: np.ndarray, points: np.ndarray, scores: np.ndarray, observations: Observations
    ) -> None:
        """As `learn`, for results that say more than their scores. A search may model that."""
        if observations.excesses.size:
            margins = np.fmax.reduce(observations.excesses, axis=1)
            self.learn_constrained(tags, points, scores, margins)
        else:
            self.learn(tags, points, scores)

    def learn_constrained(
        self, tags: np.ndarray, points: np.ndarray, scores: np.ndarray, margins: np.ndarray
    ) -> None:
        """A simpler hook than `observe`: it gets each point's largest excess, or NaN."""
        self.learn(tags, points, scores)

    @abstractmethod
    def release(self, tags: np.ndarray) -> None:
        """Stop waiting for these proposals."""

    def rescore(self, judge: Judge) -> None:
        """Replace the scores that the search remembers with `judge(points, scores)`."""
        self.swarm.rescore(judge)

    def monitors(self) -> dict[str, Any]:
        """What users see as `optimizer.swarm.monitors`."""
        return {"pbest_stall": self.swarm.pbest_stall, "gbest_stall": self.swarm.gbest_stall}


def option(default: Any, check: Callable[..., Any], **limits: Any) -> Any:
    """A field of a variant. `check(name, value, **limits)` returns the value to keep, or raises."""
    return dataclasses.field(default=default, metadata={"check": check, "limits": limits})


@dataclass(frozen=True, kw_only=True)
class Variant(ABC):
    """A variant's options, checked when built.

    Attributes:
        size: The number of particles. `None` leaves it to the variant.
        screened: Whether each particle draws many moves, of which a model picks one to evaluate.
            It pays when evaluations are scarce, and makes the default size 8.
    """

    name: ClassVar[str]
    smallest_size: ClassVar[int] = 1

    size: int | None = None
    screened: bool = option(False, flag)

    def __new__(cls, /, **options: Any) -> Self:
        known = [field.name for field in dataclasses.fields(cls)]
        reject_unknown(options, known, f"{cls.name} option")
        return super().__new__(cls)

    def __post_init__(self) -> None:
        if self.size is not None:
            size = whole_number(f"{self.name}: size", self.size, at_least=self.smallest_size)
            object.__setattr__(self, "size", size)
        for field in dataclasses.fields(self):
            if rule := _rule_for(type(self), field.name):
                label, value = f"{self.name}: {field.name}", getattr(self, field.name)
                object.__setattr__(self, field.name, rule["check"](label, value, **rule["limits"]))

    @property
    def needs_budget(self) -> bool:
        """Whether it varies its coefficients over the budget, and so needs one."""
        return False

    @property
    def repeats_on_floats(self) -> bool:
        """Whether a point may be asked again in a space of floats, as in the papers."""
        return not self.screened

    @abstractmethod
    def start(self, context: Context) -> Search:
        """A new run of this variant."""


def _rule_for(variant: type, name: str) -> Any:
    """The field's check, which a subclass keeps when it only changes the default."""
    for ancestor in variant.__mro__:
        field = getattr(ancestor, "__dataclass_fields__", {}).get(name)
        if field is not None and "check" in field.metadata:
            return field.metadata
    return None
