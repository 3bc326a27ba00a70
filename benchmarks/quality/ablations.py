"""`auto` with a part taken out, by means of a private argument that users cannot reach."""

from dataclasses import dataclass

from asktell_pso.variants import Auto
from asktell_pso.variants._search.scheduler import Scheduler

PARTS = (
    *("inertia", "attraction", "surrogate", "quadratic", "centre", "descent"),
    *("lines", "cloud", "cloud-quadratic", "adaptive"),
)
NAMES = {f"no-{part}": {part} for part in PARTS} | {"no-velocity": {"inertia", "attraction"}}


def auto_without(parts):
    @dataclass(frozen=True, kw_only=True)
    class Ablated(Auto):
        def start(self, context):
            return Scheduler(context, size=self.size, without=frozenset(parts))

    return Ablated()


def run(name, search, trial):
    """Run a suite's own way to `search` with `auto`, but without the named part."""
    trial.auto = auto_without(NAMES[name])
    search(trial)
