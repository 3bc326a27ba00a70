"""`auto` with one part taken out, by means of its private settings, which users cannot reach."""

from dataclasses import dataclass, replace
from math import inf

from asktell_pso.variants import Auto
from asktell_pso.variants._auto import start_auto
from asktell_pso.variants._auto.settings import Plan, Settings, Turn


def _without_restarts(phase):
    plans = {name: plan for name, plan in vars(Settings().schedule).items() if type(plan) is Plan}
    never = {phase: Turn(share=0.0, least_room=inf)}
    return {"schedule": {name: plan._replace(**never) for name, plan in plans.items()}}


# For each name, the settings that take a part out, by group.
NAMES = {
    "no-process": {"screen": {"enabled": False}},
    "no-quadratic": {"descent": {"max_dimension": 0}},
    "no-centre": {"screened": {"opens_at_centre": False}},
    "no-lines": {"schedule": {"lines_room": inf}},
    "no-cloud": _without_restarts("cloud"),
    "no-cloud-quadratic": {"cma_es": {"max_modelled_dimension": 0}},
    "no-adaptive": _without_restarts("adaptive"),
    "no-sqp": {"sqp": {"max_dimension": 0}},
    "no-front-process": {"fronts": {"allowance": 0}},
    "no-front-quadratic": {"front_descent": {"max_dimension": 0}},
}


def auto_with(changes):
    """`auto` with other settings, given as {group: {name: value}}."""
    groups = {name: replace(getattr(Settings(), name), **new) for name, new in changes.items()}

    @dataclass(frozen=True, kw_only=True)
    class Altered(Auto):
        def start(self, context):
            return start_auto(context, self.size, Settings(**groups))

    return Altered()


def run(name, search, trial):
    """Run a suite's own way to `search` with `auto`, but without the named part."""
    trial.auto = auto_with(NAMES[name])
    search(trial)
