"""What a new optimizer inherits when it takes the place of one on another space."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from itertools import chain, zip_longest
from typing import Any, NamedTuple

from asktell_pso._access import Access
from asktell_pso._engine.outcomes import Outcome
from asktell_pso._optimizer import Optimizer

MAX_LEADS = 5
_WORST = (math.inf, math.inf)


class Known(NamedTuple):
    """A result, with `values` that are minimized and `excesses` that are met at 0 or below."""

    params: dict[str, Any]
    values: Sequence[float]
    excesses: Sequence[float]

    def rank(self, objective: int) -> tuple[float, float]:
        value = self.values[objective]
        violation = sum(max(excess, 0.0) for excess in self.excesses)
        return (violation, value) if math.isfinite(value) else _WORST

    @property
    def outcome(self) -> Outcome:
        return Outcome(self.values if self.values[1:] else self.values[0], self.excesses or None)


def leads(outside: Sequence[Known], inside: Sequence[Known], since: int) -> list[int]:
    """Which results from before an edit of the space to move into it and run again, by position.

    Their old values are not told, because one that cannot be matched would trap the swarm.

    Args:
        outside: The results that do not fit the new space. There must be at least one.
        inside: Those that fit. A lead must beat them all in some objective.
        since: How many evaluations have begun since the last result outside. One reveals the edit
            and the next ones are the leads, whichever process runs them.
    """
    leaders = []
    for objective in range(len(outside[0].values)):
        ranks = [known.rank(objective) for known in outside]
        to_beat = min((known.rank(objective) for known in inside), default=_WORST)
        best = heapq.nsmallest(MAX_LEADS, range(len(ranks)), ranks.__getitem__)
        leaders.append([position for position in best if ranks[position] < to_beat])
    in_turn = [position for position in chain(*zip_longest(*leaders)) if position is not None]
    return in_turn[max(0, since - 1) : MAX_LEADS]


def take_over(new: Optimizer, old: Optimizer) -> None:
    """Keep `new` from repeating what `old` has already told the user."""
    Access(new).remarked_on_noise = Access(old).remarked_on_noise
