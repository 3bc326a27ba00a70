"""`auto` with one part taken out, by means of its private settings, which users cannot reach."""

from dataclasses import dataclass, replace
from math import inf

from asktell_pso.variants import Auto
from asktell_pso.variants._auto import start_auto
from asktell_pso.variants._auto.settings import Settings, Turn

from . import ours


def _without_restarts(*kinds):
    plan = Settings().schedule.continuous_plan
    return {"schedule": {"continuous_plan": plan._replace(**dict.fromkeys(kinds, Turn()))}}


# For each part, the settings that take it out, by group.
REMOVALS = {
    "process": {"screen": {"enabled": False}},
    "quadratic": {"descent": {"max_dimension": 0}},
    "velocity": {"screened": {"uses_velocities": False}},
    "centre": {"screened": {"opens_at_centre": False}},
    "lines": {"schedule": {"lines_room": inf}},
    "cloud": _without_restarts("wide_cma_es", "near_cma_es"),
    "adaptive": _without_restarts("lshade"),
}


def auto_with(changes):
    """`auto` with other settings, given as {group: {name: value}}."""
    groups = {name: replace(getattr(Settings(), name), **new) for name, new in changes.items()}

    @dataclass(frozen=True, kw_only=True)
    class Altered(Auto):
        def start(self, context):
            return start_auto(context, self.size, Settings(**groups))

    return Altered()


def auto_without(part, trial):
    ours.swarm(trial, auto_with(REMOVALS[part]))
