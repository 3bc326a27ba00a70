"""The search of `auto`, and of any variant whose study needs more than the variant's moves."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from asktell_pso._models import replicates
from asktell_pso.swarm import Swarm
from asktell_pso.variants._interface import Context, Observations, Search
from asktell_pso.variants._particles import ParticleSearch
from asktell_pso.variants._search.chooser import SurrogateChooser
from asktell_pso.variants._search.goals.front import ParetoFront
from asktell_pso.variants._search.goals.optimum import Optimum
from asktell_pso.variants._search.local.trust_region import TrustRegion, numeric_axes
from asktell_pso.variants._search.proposers.base import Population, Proposals, Proposer
from asktell_pso.variants._search.proposers.descent import Descent
from asktell_pso.variants._search.proposers.front_steps import FrontSteps
from asktell_pso.variants._search.proposers.front_swarm import FrontSwarm
from asktell_pso.variants._search.proposers.gradient import GradientDescent
from asktell_pso.variants._search.proposers.hosted import Hosted, HostedOnFront
from asktell_pso.variants._search.proposers.newton import NewtonSteps
from asktell_pso.variants._search.proposers.repeats import Repeats
from asktell_pso.variants._search.proposers.sqp import Sqp
from asktell_pso.variants._search.restarts import Restarts
from asktell_pso.variants._search.shares import Shares
from asktell_pso.variants._search.stopper import Stopper
from asktell_pso.variants._search.surrogate import Surrogate
from asktell_pso.variants._search.table import Table

REVISION = 7
"""Raise it when the saved attributes of any part change."""
MAX_SQP_DIMENSION = 40
"""With more numeric axes, planes from finite differences do better than quadratics."""
NEVER_STOPPED = ("repeat", "survey", "gradient")
"""These phases measure noise and slopes, for which a poor value is as useful as a good one."""


class Scheduler(Search):
    """Shares the evaluations among repeats, trust-region steps and the swarm, in that order.

    The swarm is that of the `hosted` search if there is one, and otherwise `auto`'s. `without`
    names parts to leave out, for the benchmarks' ablations.
    """

    finds_fronts = True

    def __init__(
        self,
        context: Context,
        hosted: Search | None = None,
        *,
        screened: bool = True,
        size: int | None = None,
        without: frozenset[str] = frozenset(),
    ) -> None:
        self._context, self._hosted, self._without = context, hosted, without
        self.table = Table(context, snaps=bool(screened or context.noisy or context.max_step))
        self.region, self._stopper = TrustRegion(context), Stopper(context, self.table)
        self.flights: dict[int, list[Any]] = {}
        """By tag: the proposer's attribute, the run's number, the phase, and the note."""
        self.next_tag = self.in_flight = 0
        self.shares = Shares(2, rate=0.1)
        """Of the swarm and of the trust-region steps."""
        self.owed = {"repeats": 0.0, "steps": 0.5}
        """The parts of an evaluation that each share has not yet been given."""
        self.restarts: Restarts | None = None
        self.descent: Descent | None = None
        if context.objectives == 1:
            self._assemble_for_optimum(screened, size)
        else:
            self._assemble_for_front(screened, size)
        self.repeats = Repeats(self.goal) if context.noisy else None
        if screened and isinstance(hosted, ParticleSearch):
            hosted.chooser = SurrogateChooser(self.goal, self.surrogate)
        context.noise = lambda: float(self.table.noise[:1].sum())

    def _assemble_for_optimum(self, screened: bool, size: int | None) -> None:
        goal = Optimum(self._context, self.table)
        self.goal: Optimum | ParetoFront = goal
        newton = NewtonSteps(goal, self.region, is_used="quadratic" not in self._without)
        self.steps: NewtonSteps | FrontSteps = newton
        self.surrogate = Surrogate(goal, newton.frame)
        count = int(numeric_axes(self._context.geometry).sum())
        is_used = count > 0 and "descent" not in self._without
        if count <= MAX_SQP_DIMENSION:
            self.descent = Sqp(goal, self.region, is_used=is_used)
        else:
            self.descent = GradientDescent(goal, is_used=is_used)
        if self._hosted is None:
            self.restarts = Restarts(
                goal, self.surrogate, newton, self.descent, size, self._without
            )
        else:
            self.fixed: Population = Hosted(goal, self._hosted, screened=screened)

    def _assemble_for_front(self, screened: bool, size: int | None) -> None:
        context, hosted = self._context, self._hosted
        capacities = (1000, 300) if screened else (500, 50)
        self.goal = goal = ParetoFront(context, self.table, *capacities)
        self.steps = FrontSteps(
            goal, self.region, is_used=screened and "quadratic" not in self._without
        )
        self.surrogate = Surrogate(goal)
        if hosted is None:
            self.swarm_state = Swarm(*np.zeros((2, 1, context.geometry.dimension)))
            self.fixed = FrontSwarm(goal, self.swarm_state, self.surrogate, self._without)
            self.fixed.begin(size or max(16, context.workers), size or max(4, context.workers))
        else:
            kind = Hosted if hosted.finds_fronts else HostedOnFront
            self.fixed = kind(goal, hosted, screened=screened)

    @property
    def population(self) -> Population:
        return self.restarts.run if self.restarts else self.fixed

    @property
    def revision(self) -> int:  # type: ignore[override]
        return REVISION + 1000 * (self._hosted.revision if self._hosted else 0)

    @property
    def swarm(self) -> Swarm:  # type: ignore[override]
        return self.population.swarm

    @property
    def phase(self) -> str:  # type: ignore[override]
        return (
            self.descent.name if self.descent and self.descent.is_running else self.population.name
        )

    @property
    def prefers_single_asks(self) -> bool:
        return self.population.is_screened or bool(
            self._hosted and self._hosted.prefers_single_asks
        )

    def phases_of(self, tags: np.ndarray) -> str | np.ndarray:
        phases = [self.flights[tag][2] if tag >= 0 else self.phase for tag in tags.tolist()]
        return phases[0] if len(set(phases)) == 1 else np.array(phases, dtype=object)

    def monitors(self) -> dict[str, Any]:
        monitors = self.population.monitors()
        if not self._hosted:
            monitors |= {"restarts": self._run_number}
        return monitors | {"noise": self._context.noise()} if self.repeats else monitors

    def batch_size(self) -> int:
        if self.repeats and self.repeats.share == 1:
            return self.repeats.batch
        size = self.population.batch_size(self.in_flight)
        if self.descent and self.descent.is_running:
            return int(min(size, max(self.descent.ready, self._context.workers - self.in_flight)))
        return size

    def propose(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        return self._propose(count, count)

    def propose_batch(self, limit: int) -> tuple[np.ndarray, np.ndarray]:
        if self.repeats and self._context.left > self.repeats.reserve > 0:
            limit = min(limit, self._context.left - self.repeats.reserve)
        return self._propose(min(limit, self.batch_size()), limit, is_batch=True)

    def learn(self, tags: np.ndarray, points: np.ndarray, scores: np.ndarray) -> None:
        self.observe(tags, points, scores, Observations.of_scores(scores))

    def observe(
        self, tags: np.ndarray, points: np.ndarray, scores: np.ndarray, observations: Observations
    ) -> None:
        table = self.table
        if observations.curves is not None:
            scores, observations = self._stopper.estimated(table.snap(points), scores, observations)
        rows = table.add(points, scores, observations)
        if observations.curves is not None:
            self._stopper.remember(rows, observations)
        sources = self._land(tags)
        # Points of an earlier run would drag a restart back to where that one ended.
        if "late" in sources and not table.visible.all():
            table.visible[rows[sources["late"][0]]] = False
        gains = self.goal.admit(rows)
        for source, (places, notes) in sources.items():
            self._deliver(source, rows[places], notes, gains[places])
        if isinstance(self.steps, FrontSteps):
            self.steps.watch(rows)
        if self.repeats:
            self.repeats.review()
            self._rescore()
        if self.restarts:
            self.swarm.offer_gbest(table.points[rows], table.scores[rows])
            run = self.restarts.count
            if own := sum(
                len(sources[each][0]) for each in sources.keys() - {"outside", "repeats"}
            ):
                self.restarts.advance(own)
            if self.restarts.count != run:
                self.in_flight, self.shares = 0, Shares(2, rate=0.1)
        self._drop_old_rows()

    def release(self, tags: np.ndarray) -> None:
        for source, (_, notes) in self._land(tags).items():
            if source not in ("outside", "late"):
                getattr(self, source).release(notes)

    def reviews(self, tag: int, previous_step: int, step: int) -> bool:
        """Whether a training is up for review."""
        is_exempt = tag in self.flights and self.flights[tag][2] in NEVER_STOPPED
        return not is_exempt and self._stopper.is_due(previous_step, step)

    def is_hopeless(self, point: np.ndarray, curve: np.ndarray) -> bool:
        return self._stopper.is_hopeless(self.table.snap(point[None])[0], curve)

    @property
    def _run_number(self) -> int:
        return self.restarts.count if self.restarts else 0

    def _propose(
        self, count: int, limit: int, is_batch: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        table, population, first = self.table, self.population, self.next_tag
        points = table.points[:0]
        try:
            if self.repeats:
                due = min(
                    count,
                    len(self.repeats.checks) + self._due("repeats", self.repeats.share, count),
                )
                points = self._send("repeats", self.repeats.propose(due)) if due else points
                self._rescore()
            if len(points) < count:
                table.send_off(points)
                source, share = self._stepper()
                if due := self._due("steps", share, count - len(points)):
                    points = np.vstack(
                        (points, self._send(source, getattr(self, source).propose(due)))
                    )
            if len(points) < count:
                table.send_off(points)
                if is_batch and not len(points) and population.batch_size(self.in_flight):
                    moves = population.propose_batch(limit, self.in_flight)
                else:
                    moves = population.propose(count - len(points))
                moved = self._send("population", moves)
                points = np.vstack((points, moved)) if len(points) else moved
        finally:
            table.send_off(points[:0])
        return points, np.arange(first, self.next_tag)

    def _stepper(self) -> tuple[str, float]:
        """Which proposer takes the trust-region steps now, and its share of the evaluations."""
        population = self.population
        if self.descent and population.is_screened and not population.is_opening:
            self.descent.begin_if_due()
        if self.descent and self.descent.is_running:
            return "descent", 1.0
        # Newton's steps know of no limit.
        if population.is_opening or (
            self.descent and population.is_screened and self.descent.is_held_back
        ):
            return "steps", 0.0
        weight = self.steps.weight(screened=population.is_screened)
        return "steps", weight and self.shares.chances(np.array([1.0, weight]))[1]

    def _due(self, name: str, share: float, count: int) -> int:
        due, self.owed[name] = divmod(self.owed[name] + share * count, 1)
        return int(due)

    def _send(self, source: str, proposals: Proposals) -> np.ndarray:
        points, notes = proposals
        name, run = getattr(self, source).name, self._run_number
        for tag, note in enumerate(notes, self.next_tag):
            self.flights[tag] = [source, run, note if source == "repeats" else name, note]
        self.next_tag += len(notes)
        self.in_flight += len(notes)
        return points

    def _land(self, tags: np.ndarray) -> dict[str, tuple[list[int], list[Any]]]:
        """Take points out of flight. Returns, for each source, their places and their notes."""
        sources: dict[str, tuple[list[int], list[Any]]] = defaultdict(lambda: ([], []))
        current = self._run_number
        for place, tag in enumerate(tags.tolist()):
            source, run, _, note = self.flights.pop(tag, None) or ("outside", None, None, None)
            self.in_flight -= run == current
            places, notes = sources[
                source if run in (current, None) or source == "repeats" else "late"
            ]
            places.append(place)
            notes.append(note)
        return sources

    def _deliver(self, source: str, rows: np.ndarray, notes: list[Any], gains: np.ndarray) -> None:
        population = self.population
        if source in ("population", "steps") and not population.is_opening:
            self.shares.credit(int(source == "steps"), gains)
        if source not in ("outside", "late"):
            proposer: Proposer = getattr(self, source)
            proposer.learn(rows, notes, gains)
        if source != "population" and len(rows := rows[shown := self.table.visible[rows]]):
            population.adopt(rows, gains[shown], outside=source not in ("steps", "descent"))
        if self.descent and source != "descent":
            self.descent.adopt(rows)

    def _rescore(self) -> None:
        if self.table.take_news():
            self.goal.rerank()
            self.population.rescore()

    def _drop_old_rows(self) -> None:
        table = self.table
        if self.repeats and len(table) <= replicates.CAPACITY:
            return
        if (kept := self.goal.worth_keeping()) is None:
            return
        if self.repeats:
            kept[:] = False
            kept[replicates.worth_keeping(len(table), table.replicates)] = kept[
                self.goal.leaders
            ] = True
        for numbers in (
            list(table.curves),
            self.population.held,
            self.descent.held if self.descent else [],
        ):
            kept[table.find(np.asarray(numbers, dtype=np.int64))] = True
        if not kept.all():
            table.keep(kept)
