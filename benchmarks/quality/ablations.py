"""`auto` with one part taken out. These reach into private names, which users cannot do."""

from unittest.mock import patch

import numpy as np

from . import ours

_AUTO = "asktell_pso.variants._auto"


def _unscreened(screen, memory, candidates, pending, frame, count):
    return screen._context.rng.permutation(candidates)[:count]


def _without_kinds(*kinds):
    from asktell_pso.variants._auto import schedule

    plan = schedule.CONTINUOUS_PLAN.copy()
    plan[[getattr(schedule, kind) for kind in kinds], 1] = np.inf
    return plan


# Each part's stand-in: a private name, and a function that gives its replacement.
REMOVALS = {
    "process": ("screen.Screen.choose", lambda: _unscreened),
    "quadratic": ("descent.MAX_DIMENSION", lambda: 0),
    "velocity": ("proposals.flights", lambda: lambda rng, swarm, slots, best: swarm.pbest[:0]),
    "centre": ("proposals.centre", lambda: lambda context: context.start),
    "lines": ("schedule.LINES_ROOM", lambda: np.inf),
    "cloud": ("schedule.CONTINUOUS_PLAN", lambda: _without_kinds("WIDE_CLOUD", "NEAR_CLOUD")),
    "adaptive": ("schedule.CONTINUOUS_PLAN", lambda: _without_kinds("ADAPTIVE")),
}


def auto_without(part, trial):
    name, replacement = REMOVALS[part]
    with patch(f"{_AUTO}.{name}", replacement()):
        ours.swarm(trial, "auto")
