"""Generations without barriers: the bookkeeping that the classic variants share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from asktell_pso._checks import check_fits_memory
from asktell_pso.swarm import Swarm, moves, ranking, walls
from asktell_pso.variants._interface import OUTSIDE, Context, Search, Variant

Options = TypeVar("Options", bound=Variant)
Rows = np.ndarray | slice

# A tag is kind + slot. Plain flights are kind 0, so their tags index the swarm as they are.
KIND = 1 << 40
FLIGHT, TRIAL, SPARE, PROBE = (KIND * n for n in range(4))

# Without vmax a velocity can grow until it overflows. This far past the walls, a flight ends at
# an arbitrary place anyway; a round number would be whole laps, and end where it began.
RUNAWAY_SPEED = 1e6 * np.pi

SCREENED_SIZE = 8

_ALL = slice(None)


class Move(NamedTuple):
    """Where particles go next. Without velocities it is a trial, taken only if it is no worse."""

    positions: np.ndarray
    velocities: np.ndarray | None = None


class Chooser:
    """Decides which random draw of a move is taken. This one takes the first."""

    def move(self, move: Callable[[np.ndarray], Move], slots: np.ndarray) -> Move:
        """One of the moves that `move` can give each of `slots`."""
        return move(slots)

    def draw(self, draw: Callable[[], tuple[np.ndarray, ...]]) -> tuple[np.ndarray, ...]:
        """For each row, one outcome of `draw`, which gives points and any columns beside them."""
        return draw()


class ParticleSearch(Search, Generic[Options]):
    """A search whose particles are each idle or in flight.

    A subclass writes `move`, and `end_iteration` for what its paper does once an iteration: that
    is, whenever a swarm's worth of results has come in. Points outside the particles' own moves
    are probes: the subclass tags them from `PROBE` up and takes them back in `learn_probes`.
    """

    def __init__(self, options: Options, context: Context, default_size: int) -> None:
        self._options, self._context = options, context
        self._chooser = Chooser()
        if options.screened:
            default_size = max(SCREENED_SIZE, options.smallest_size, len(context.start))
        self.swarm = new_swarm(context, options.size or default_size)
        self._everyone = np.arange(len(self.swarm))
        self.phase = "pso"
        self.idle = self._everyone
        """The particles that are not in flight, longest idle first."""
        self.unplaced = np.ones(len(self.swarm), dtype=bool)
        """The particles that have had no result yet."""
        self.arrivals = 0

    @property
    def options(self) -> Options:
        return self._options

    @property
    def context(self) -> Context:
        return self._context

    @property
    def chooser(self) -> Chooser:
        """Every `move` goes through it. Random steps of other kinds should too, to be screened."""
        return self._chooser

    @chooser.setter
    def chooser(self, chooser: Chooser) -> None:
        self._chooser = chooser

    @abstractmethod
    def move(self, slots: np.ndarray) -> Move:
        """The next move of each of `slots`, inside the cube. It must not change the swarm."""

    def end_iteration(self) -> None:
        """Called after each swarm's worth of results, the starting positions' included."""

    def learn_probes(self, numbers: np.ndarray, points: np.ndarray, scores: np.ndarray) -> None:
        """Take in the results of the points that were tagged `PROBE + number`."""
        raise NotImplementedError

    def rows(self, slots: np.ndarray) -> Rows:
        """An index for `slots` that copies nothing when they are the whole swarm."""
        return _ALL if slots is self._everyone else slots

    def standard_step(
        self,
        slots: np.ndarray,
        w: moves.Factor,
        c1: float,
        c2: float,
        *,
        own_best: np.ndarray | None = None,
        social_best: np.ndarray | None = None,
    ) -> np.ndarray:
        """New velocities under fresh draws, pulled toward pbest and gbest unless told otherwise."""
        swarm, rows = self.swarm, self.rows(slots)
        positions = swarm.positions[rows]
        return moves.velocity_step(
            swarm.velocities[rows],
            positions,
            swarm.pbest[rows] if own_best is None else own_best,
            swarm.gbest if social_best is None else social_best,
            w,
            *moves.draw_pulls(self._context.rng, positions.shape, c1, c2),
        )

    def fly(self, slots: np.ndarray, velocities: np.ndarray, vmax: float | None, wall: str) -> Move:
        """The move along `velocities`, limited to `vmax` times the range and kept in the cube."""
        walls.limit(velocities, RUNAWAY_SPEED if vmax is None else 2.0 * vmax)
        positions = self.swarm.positions[self.rows(slots)] + velocities
        walls.RULES[wall](positions, velocities)
        return Move(positions, velocities)

    def batch_size(self) -> int:
        return len(self.idle)

    def propose(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        if not len(self.idle):
            return self.propose_spares(count)
        slots = self.idle if count >= len(self.idle) else self.idle[:count]
        self.idle = self.idle[count:]
        proposal = self.launch(slots)
        if count > len(slots):
            return join(proposal, self.propose_spares(count - len(slots)))
        return proposal

    def launch(self, slots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Send off particles that were just taken out of `idle`."""
        swarm, rows = self.swarm, self.rows(slots)
        starting = self.unplaced[rows]
        if starting[starting.argmax()]:  # any(), at a fraction of its cost
            first = swarm.positions[slots[starting]], slots[starting]
            return first if starting.all() else join(first, self.launch(slots[~starting]))
        if not swarm.has_gbest:  # nothing but failures so far
            swarm.positions[rows] = swarm.pbest[rows] = self._uniform(len(slots))
            return swarm.positions[slots], slots
        positions, velocities = self._chooser.move(self.move, slots)
        if velocities is None:
            return positions, slots + TRIAL
        swarm.positions[rows] = positions
        swarm.velocities[rows] = velocities
        return positions, slots

    def propose_spares(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Further moves of particles that are in flight. They can improve a pbest, no more."""
        swarm, rng = self.swarm, self._context.rng
        slots = rng.integers(len(swarm), size=count)
        if not swarm.has_gbest:
            return self._uniform(count), slots + SPARE
        return self._chooser.move(self._spare_move, slots).positions, slots + SPARE

    def learn(self, tags: np.ndarray, points: np.ndarray, scores: np.ndarray) -> None:
        if tags is self._everyone or _are_flights(tags):
            self._land(tags, points, scores)
        else:
            self._learn_by_kind(tags, points, scores)
        while self.arrivals >= len(self._everyone):
            self.arrivals -= len(self._everyone)
            self.close_iteration()
            self.end_iteration()

    def close_iteration(self) -> None:
        """Advance the swarm's monitors."""
        self.swarm.close_iteration()

    def release(self, tags: np.ndarray) -> None:
        slots = tags[(tags >= FLIGHT) & (tags < SPARE)] % KIND
        # A start that was given up may be one that the host cannot evaluate.
        starting = slots[self.unplaced[slots]]
        self.swarm.positions[starting] = self._uniform(len(starting))
        # A flight that was given up leaves its particle on a point whose score nobody knows.
        self.swarm.scores[tags[(tags >= FLIGHT) & (tags < TRIAL)]] = ranking.UNSCORED
        self.rest(slots)

    def rest(self, slots: np.ndarray) -> None:
        """Put particles at the back of the idle queue."""
        idle, everyone = (
            np.concatenate((self.idle, slots)) if len(self.idle) else slots,
            self._everyone,
        )
        # In lock-step the queue stays this very array, for which `rows` is a slice.
        in_order = idle is everyone or (len(idle) == len(everyone) and (idle == everyone).all())
        self.idle = everyone if in_order else idle

    def credit_spares(self, slots: np.ndarray, points: np.ndarray, scores: np.ndarray) -> None:
        self.swarm.credit_best_of_each(slots, points, scores)
        self.arrivals += len(slots)

    def _spare_move(self, slots: np.ndarray) -> Move:
        swarm, points = self.swarm, self.move(slots).positions
        # Some moves have few random draws; a little noise keeps them from repeating.
        spread = swarm.pbest.std(axis=0) if len(swarm) > 1 else np.abs(swarm.velocities[0])
        noise = self._context.rng.normal(size=points.shape)
        points = points + (0.02 * spread + 1e-12 * np.abs(points)) * noise
        walls.reflect(points)
        return Move(points)

    def _learn_by_kind(self, tags: np.ndarray, points: np.ndarray, scores: np.ndarray) -> None:
        handlers = {
            FLIGHT: self._land,
            TRIAL: self._judge_trials,
            SPARE: self.credit_spares,
            PROBE: self.learn_probes,
        }
        kinds = tags // KIND * KIND
        if (kind := int(kinds[0])) in handlers and not np.count_nonzero(kinds - kind):
            handlers[kind](tags - kind, points, scores)
            return
        for kind, handle in handlers.items():
            if len(chosen := (kinds == kind).nonzero()[0]):
                handle(tags[chosen] - kind, points[chosen], scores[chosen])
        if len(chosen := (tags == OUTSIDE).nonzero()[0]):
            self._adopt(points[chosen], scores[chosen])

    def _land(self, slots: np.ndarray, points: np.ndarray, scores: np.ndarray) -> None:
        rows, swarm = self._written(slots), self.swarm
        swarm.positions[rows], swarm.scores[rows], self.unplaced[rows] = points, scores, False
        self._arrive(slots, points, scores)

    def _written(self, slots: np.ndarray) -> Rows:
        """The quickest index through which to write to `slots`."""
        if len(slots) == 1:
            return slice(slot := slots.item(), slot + 1)
        return self.rows(slots)

    def _judge_trials(self, slots: np.ndarray, points: np.ndarray, scores: np.ndarray) -> None:
        taken = (scores <= self.swarm.scores[slots]).nonzero()[0]
        self.swarm.positions[slots[taken]] = points[taken]
        self.swarm.scores[slots[taken]] = scores[taken]
        self._arrive(slots, points, scores)

    def _arrive(self, slots: np.ndarray, points: np.ndarray, scores: np.ndarray) -> None:
        self.swarm.pbest_stall[self._written(slots)] += 1
        self.swarm.credit(slots, points, scores)
        self.arrivals += len(slots)
        self.rest(slots)

    def _adopt(self, points: np.ndarray, scores: np.ndarray) -> None:
        """Outside results stand in for random starts, and then displace the worst particles."""
        former_scores = self.swarm.pbest_scores.copy()
        order = ranking.best_first(scores)[: np.count_nonzero(scores != ranking.UNSCORED)]
        vacant = self.unplaced[self.idle] & (self.idle >= len(self._context.start))
        slots = self._context.rng.permutation(self.idle[vacant][: len(order)])
        settled, others = order[: len(slots)], order[len(slots) :]
        self.swarm.place(slots, points[settled], scores[settled])
        self.unplaced[slots] = False
        self.idle = np.concatenate((self.idle[~np.isin(self.idle, slots)], np.sort(slots)))
        starts = self.swarm.positions[self.unplaced]
        self.swarm.displace_worst(points[others], scores[others])
        self.swarm.positions[self.unplaced] = starts
        self._match_pace(((self.swarm.pbest_scores != former_scores) & ~self.unplaced).nonzero()[0])

    def _match_pace(self, slots: np.ndarray) -> None:
        """Draw velocities on the scale of the pbests, which may have converged long ago."""
        pbest = self.swarm.pbest
        if len(slots) and (varied := (pbest != pbest[0]).any(axis=0)).any():
            reach = pbest.std(axis=0)
            # An axis that the results never varied still has to be searched.
            reach[~varied] = reach.max()
            self.swarm.velocities[slots] = reach * self._uniform(len(slots))

    def _uniform(self, count: int) -> np.ndarray:
        return self._context.rng.uniform(-1.0, 1.0, (count, self._context.geometry.dimension))


class ProbingSearch(ParticleSearch[Options]):
    """A search with a phase of probes. They go out first, and further asks get ordinary moves."""

    @abstractmethod
    def probes_ready(self) -> int:
        """How many probes can go out now."""

    @abstractmethod
    def take_probes(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        """That many of them, and the numbers under which `learn_probes` gets them back."""

    def batch_size(self) -> int:
        return self.probes_ready() or len(self.idle)

    def propose(self, count: int) -> tuple[np.ndarray, np.ndarray]:
        probing = min(count, self.probes_ready())
        if not probing:
            return super().propose(count)
        points, numbers = self.take_probes(probing)
        probes = points, numbers + PROBE
        return probes if probing == count else join(probes, super().propose(count - probing))


def _are_flights(tags: np.ndarray) -> bool:
    if len(tags) == 1:  # results that come one at a time are spared two calls of NumPy
        return FLIGHT <= tags.item() < TRIAL
    return not np.count_nonzero(tags // KIND)


def new_swarm(context: Context, size: int) -> Swarm:
    """Uniform positions after the user's own, and velocities within ±half the range."""
    dimension = context.geometry.dimension
    check_fits_memory("The swarm's size", size, dimension)
    if len(context.start) > size:
        raise ValueError(f"start has {len(context.start)} points, but the swarm's size is {size}.")
    positions, velocities = (context.rng.uniform(-1.0, 1.0, (size, dimension)) for _ in range(2))
    positions[: len(context.start)] = context.start
    return Swarm(positions, velocities)


def join(*proposals: tuple[np.ndarray, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Several pairs of points and tags as one."""
    points, tags = zip(*proposals, strict=True)
    return np.concatenate(points), np.concatenate(tags)
