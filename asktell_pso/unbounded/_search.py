"""A search in a box that grows."""

from __future__ import annotations

import bisect
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from asktell_pso._engine.outcomes import Outcome
from asktell_pso._optimizer import Optimizer
from asktell_pso.unbounded._box import Axis, Box, Params

WITNESSES = 3  # how many of the best points must press a wall
KEPT_RESULTS = 300  # the best results, which a larger box inherits


class _Known(NamedTuple):
    params: Params
    value: float
    constraints: list[float]

    def rank(self) -> tuple[float, float]:
        return sum(max(excess, 0.0) for excess in self.constraints), self.value


class GrowingSearch:
    """An optimizer that is rebuilt, from its best results, whenever its box grows.

    Points are asked one at a time, under tickets that outlive a rebuild.
    """

    def __init__(
        self,
        axes: Mapping[str, Axis],
        start: Params,
        *,
        budget: int | None,
        seed: Any,
        feasible: Callable[[Params], bool] | None = None,
        **options: Any,
    ) -> None:
        self._box = Box(axes)
        self._budget, self._feasible, self._options = budget, feasible, options
        self._rng = np.random.default_rng(seed)
        self._elite: list[_Known] = []
        self._flying: dict[int, tuple[int, Params]] = {}
        self._tickets = self._results = self._results_in_box = 0
        self._probe: Params | None = None
        self.optimizer = self._new_optimizer([start])

    def ask(self) -> tuple[int, Params]:
        candidate = self.optimizer.ask(1)[0]
        self._tickets += 1
        self._flying[self._tickets] = candidate.id, candidate.params
        return self._tickets, candidate.params

    def cancel(self, ticket: int) -> None:
        self.optimizer.cancel(self._flying.pop(ticket)[0])

    def tell(
        self, ticket: int | None, params: Params, value: float, excesses: Sequence[float]
    ) -> None:
        """Learn what `params` gave. They may lie outside the box, and need not have been asked."""
        constraints = list(excesses)
        outcome = Outcome(value, constraints or None)
        inside, probed = self._box.holds(params), False
        if ticket is not None and inside:
            id, asked = self._flying.pop(ticket)
            self.optimizer.tell(id, outcome, points=None if params == asked else params)
            self._results += 1
            probed = asked == self._probe
        elif ticket is not None:
            self.cancel(ticket)
        elif inside:
            self.optimizer.add(params, outcome)
        self._results_in_box += 1
        if not math.isfinite(value) or any(map(math.isnan, constraints)):
            return
        result = _Known(params, value, constraints)
        place = bisect.bisect(self._elite, result.rank(), key=_Known.rank)
        self._elite.insert(place, result)
        del self._elite[KEPT_RESULTS:]
        if not self._box.limits:
            return
        if place == 0 and (probed or not inside):
            self._grow(self._elite[:1], proven=True)
        elif len(self._elite) >= WITNESSES and self._has_settled():
            # A model can go straight to a wall and then look elsewhere, leaving no other witness.
            alone = self._box.touches_a_wall(self._elite[0].params)
            self._grow(self._elite[: 1 if alone else WITNESSES], proven=False)

    def _rebuild(self) -> None:
        """Start a new optimizer on the current box, with the best results and those in flight."""
        self.optimizer = optimizer = self._new_optimizer([])
        self._results_in_box = 0
        known = [known for known in self._elite if self._box.holds(known.params)]
        if known:
            outcomes = [Outcome(each.value, each.constraints or None) for each in known]
            optimizer.add([each.params for each in known], outcomes)
        for ticket, (_, params) in self._flying.items():
            self._flying[ticket] = optimizer.add_pending(params).ids[0], params

    def _new_optimizer(self, start: list[Params]) -> Optimizer:
        budget = self._budget
        if budget is not None and self._results:
            budget = max(1, budget - self._results)
        with warnings.catch_warnings():
            # The user chose no such range, and cannot narrow it.
            if self._box.limits:
                warnings.filterwarnings("ignore", "The range of .* is too wide")
            return Optimizer(
                self._box.space,
                budget=budget,
                seed=self._rng,
                start=start,
                feasible=self._feasible,
                history=False,
                **self._options,
            )

    def _has_settled(self) -> bool:
        """Whether the best points owe more to the objective than to the first random draws."""
        return self._results_in_box >= 10 + 2 * len(self._box.limits)

    def _grow(self, witnesses: list[_Known], proven: bool) -> None:
        """Move the pressed walls. Growth is `proven` if the best point lay past an earlier box."""
        best = witnesses[0].params
        walls = self._box.walls_pressed_by([known.params for known in witnesses])
        if not walls:
            return
        if proven:
            # The gains on a far axis hide those on the others, whose walls would never move.
            self._box.widen_like(walls, best)
            # At the new scale the earlier points are one spot, and would hold the swarm there.
            del self._elite[WITNESSES:]
        self._box.move_walls(walls)
        self._rebuild()
        # If the new walls are better still, the box grows again for this one evaluation.
        self._probe = best | walls
        if self._box.holds(self._probe) and (self._feasible is None or self._feasible(self._probe)):
            self.optimizer.enqueue(self._probe)
