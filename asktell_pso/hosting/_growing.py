"""A search in a box that grows."""

from __future__ import annotations

import bisect
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from asktell_pso._optimizer import Optimizer
from asktell_pso.hosting._box import Axis, Box, Params
from asktell_pso.hosting._rebuilding import Known, take_over

WITNESSES = 3  # how many of the best points must press a wall
KEPT_RESULTS = 300  # the best results, which a larger box inherits

_Known = Known  # as 0.1.0 pickled it


class GrowingSearch:
    """An optimizer that is rebuilt, from its best results, whenever its box grows.

    Points are asked one at a time, under tickets that outlive a rebuild. Every objective is
    minimized, and the first result says how many there are.

    Args:
        axes: The parameters by name.
        start: The first point.
        options: With `budget`, `seed`, `feasible` and `noisy`, those of `Optimizer`.

    Attributes:
        optimizer: The optimizer of the present box. It always holds the best result.
    """

    def __init__(
        self,
        axes: Mapping[str, Axis],
        start: Params,
        *,
        budget: int | None,
        seed: Any,
        feasible: Callable[[Params], bool] | None = None,
        noisy: bool = False,
        **options: Any,
    ) -> None:
        self._box = Box(axes)
        self._budget, self._feasible, self._noisy, self._options = budget, feasible, noisy, options
        self._rng = np.random.default_rng(seed)
        self._elites: list[list[Known]] = [[]]
        """For each objective, the results that are best in it."""
        self._flying: dict[int, tuple[int, Params]] = {}
        self._tickets = self._results = self._results_in_box = 0
        self._probe: Params | None = None
        self.optimizer = self._new_optimizer([start])

    def ask(self) -> tuple[int, Params]:
        """A ticket, and the point to evaluate."""
        candidate = self.optimizer.ask(1)[0]
        self._tickets += 1
        self._flying[self._tickets] = candidate.id, candidate.params
        return self._tickets, candidate.params

    def cancel(self, ticket: int) -> None:
        """Give a point up."""
        self.optimizer.cancel(self._flying.pop(ticket)[0])

    def tell(
        self, ticket: int | None, params: Params, values: Sequence[float], excesses: Sequence[float]
    ) -> None:
        """Learn what `params` gave. They may lie outside the box, and need not have been asked."""
        if len(values) != len(self._elites):
            self._elites = [[] for _ in values]
            self._rebuild([])
        result = Known(params, list(values), list(excesses))
        inside, probed = self._box.holds(params), False
        if ticket is not None and inside:
            id, asked = self._flying.pop(ticket)
            self.optimizer.tell(id, result.outcome, points=None if params == asked else params)
            self._results += 1
            probed = asked == self._probe
        elif ticket is not None:
            self.cancel(ticket)
        elif inside:
            self.optimizer.add(params, result.outcome)
        self._results_in_box += 1
        if self._box.limits and all(map(math.isfinite, values)) and not np.isnan(excesses).any():
            self._follow(result, beyond=probed or not inside)

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (elite := state.pop("_elite", None)) is not None:  # as 0.1.0 pickled it
            known = [Known(at, [value], [margin] if margin else []) for margin, value, at in elite]
            state |= {"_elites": [known], "_noisy": False}
        vars(self).update(state)

    def _follow(self, result: Known, beyond: bool) -> None:
        """Grow toward each objective's best. `beyond` says that `result` tested a larger box."""
        for objective, elite in enumerate(self._elites):
            bisect.insort(elite, result, key=partial(Known.rank, objective=objective))
            del elite[KEPT_RESULTS:]
        for elite in self._elites:
            if beyond and elite[0] is result:
                self._grow(elite[:1], proven=True)
                return
        for elite in self._elites:
            if len(elite) >= WITNESSES and self._has_settled():
                # A model can go straight to a wall and look elsewhere, leaving no other witness.
                alone = self._box.touches_a_wall(elite[0].params)
                self._grow(elite[: 1 if alone else WITNESSES], proven=False)

    def _inherited(self) -> list[Known]:
        """The results that a larger box inherits: the best, the front, or under noise them all."""
        optimizer, several = self.optimizer, len(self._elites) > 1
        results = optimizer.history if self._noisy else optimizer.front if several else []
        known = [Known(r.params, r.values, r.constraints or []) for r in results if r.values]
        points = {tuple(each.params.items()) for each in known}
        for each in chain(*self._elites):
            if (point := tuple(each.params.items())) not in points and self._box.holds(each.params):
                points.add(point)
                known.append(each)
        return known

    def _rebuild(self, known: list[Known]) -> None:
        """Start a new optimizer on the current box, with these results and the points in flight."""
        optimizer = self._new_optimizer([])
        take_over(optimizer, self.optimizer)
        self.optimizer, self._results_in_box = optimizer, 0
        if known:
            optimizer.add([each.params for each in known], [each.outcome for each in known])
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
                direction=["minimize"] * len(self._elites),
                seed=self._rng,
                start=start,
                feasible=self._feasible,
                noisy=self._noisy,
                history=self._noisy,
                **self._options,
            )

    def _has_settled(self) -> bool:
        """Whether the best points owe more to the objective than to the first random draws."""
        return self._results_in_box >= 10 + 2 * len(self._box.limits)

    def _grow(self, witnesses: list[Known], proven: bool) -> None:
        """Move the pressed walls. Growth is `proven` if the best point lay past an earlier box."""
        best = witnesses[0].params
        walls = self._box.walls_pressed_by([known.params for known in witnesses])
        if not walls:
            return
        if proven:
            # The gains on a far axis hide those on the others, whose walls would never move.
            self._box.widen_like(walls, best)
            # At the new scale the earlier points are one spot, and would hold the swarm there.
            for elite in self._elites:
                del elite[WITNESSES:]
        self._box.move_walls(walls)
        self._rebuild(self._inherited())
        # If the new walls are better still, the box grows again for this one evaluation.
        self._probe = best | walls
        if self._box.holds(self._probe) and (self._feasible is None or self._feasible(self._probe)):
            self.optimizer.enqueue(self._probe)
