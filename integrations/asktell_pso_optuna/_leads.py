"""The best trials from before an edit of the objective, as points of its present space.

Their old values may not hold there, and one that cannot be matched would trap the swarm. So they
are evaluated again.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from functools import partial
from itertools import chain, zip_longest

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from asktell_pso_optuna._layout import Layout, Point
from asktell_pso_optuna._outcomes import Outcomes

_MAX_LEADS = 5


def leads(
    layout: Layout,
    located: Sequence[tuple[FrozenTrial, Point | None]],
    outcomes: Outcomes,
    directions: Sequence[str],
    rng: np.random.Generator,
) -> list[Point]:
    """`located` has each trial with its point, or with None if it lies outside the layout."""
    completed = [(trial, point) for trial, point in located if trial.state == TrialState.COMPLETE]
    outside = [trial for trial, point in completed if point is None and trial.params]
    if not outside:
        return []
    # One trial reveals the edit and the next ones are the leads, whoever runs them.
    since = sum(trial.number > outside[-1].number for trial, _ in located if trial.params)
    if since > _MAX_LEADS:
        return []

    def rank(objective: int, trial: FrozenTrial) -> tuple[float, float]:
        loss = trial.values[objective] * (-1 if directions[objective] == "maximize" else 1)
        violation = sum(max(excess, 0.0) for excess in outcomes.constraints(trial) or ())
        return (violation, loss) if math.isfinite(loss) else (math.inf, math.inf)

    leaders = []
    for key in (partial(rank, objective) for objective in range(len(directions))):
        to_beat = min((key(t) for t, point in completed if point), default=(math.inf, math.inf))
        leaders.append([t for t in heapq.nsmallest(_MAX_LEADS, outside, key) if key(t) < to_beat])
    in_turn = [trial for trial in chain(*zip_longest(*leaders)) if trial is not None]
    taken, points = [point for _, point in located], list[Point]()
    for trial in in_turn[max(0, since - 1) : _MAX_LEADS]:
        if (point := layout.nearest_point(trial, rng)) not in taken + points:
            points.append(point)
    return points
