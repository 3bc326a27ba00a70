"""The optimizers by name. To add one of ours, add a line to `OURS`."""

import ast
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module

import numpy as np

from . import ablations, ours, peers


class Unavailable(Exception):
    """An optimizer cannot be run as asked; the message says why."""


@dataclass(frozen=True)
class Entrant:
    """An optimizer in the benchmark."""

    search: Callable  # takes a Trial
    package: str = "asktell_pso"
    ignores_budget: bool = False  # then the start of a long run stands for a short one
    parallel: bool = True

    @property
    def is_peer(self):
        return self.package != "asktell_pso"

    def version(self):
        """Import the package, which keeps that cost out of the timing, and name its version."""
        return f"{self.package} {import_module(self.package).__version__}"


def variant(name_or_config, *, state_budget=True, **options):
    """One of ours: a variant's name and options, its configuration, or a function giving that."""
    return Entrant(
        partial(ours.swarm, variant=name_or_config, options=options, state_budget=state_budget)
    )


OURS = {
    "auto": variant("auto"),
    "auto-no-budget": variant("auto", state_budget=False),
    "optuna-pso": Entrant(ours.optuna_sampler),
}
PEERS = {
    "random": Entrant(peers.random_search, "numpy", ignores_budget=True),
    "tpe": Entrant(peers.tpe, "optuna", ignores_budget=True),
    "ipop-cma-es": Entrant(peers.ipop_cma_es, "cma", ignores_budget=True, parallel=False),
    "lq-cma-es": Entrant(peers.lq_cma_es, "cma", ignores_budget=True, parallel=False),
    "cobyqa": Entrant(peers.cobyqa, "scipy", ignores_budget=True, parallel=False),
    "ngopt": Entrant(peers.ngopt, "nevergrad"),
}


def get(name, suite):
    """A registered optimizer, or any variant with options, as in `pso:size=10,topology=ring`."""
    if entrant := suite.entrants.get(name) or PEERS.get(name) or OURS.get(name):
        return entrant
    if name in ablations.NAMES:
        return Entrant(partial(ablations.run, name, get("auto", suite).search))
    import asktell_pso as pso

    base, _, settings = name.partition(":")
    if base not in pso.variants.names():
        names = [*suite.entrants, *OURS, *ablations.NAMES, *PEERS, *pso.variants.names()]
        known = ", ".join(dict.fromkeys(names))
        raise Unavailable(f"unknown optimizer {base!r}; choose from {known}")
    pairs = (setting.partition("=") for setting in settings.split(",") if setting)
    options = {key: _literal(text) for key, _, text in pairs}
    try:
        return variant(pso.variants.get(base, **options))
    except ValueError as error:
        raise Unavailable(f"{name}: {error}") from error


def _literal(text):
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def check_runnable(name, suite):
    """Raise `Unavailable` if this optimizer cannot be run here on that suite."""
    if (workers := suite.workers) > 1 and not get(name, suite).parallel:
        raise Unavailable(f"{name} waits for its results, so it cannot use {workers} workers")
    if name == "ngopt" and np.lib.NumpyVersion(np.__version__) >= "2.4.0":
        raise Unavailable(
            f"ngopt has to be run for this suite, but needs numpy<2.4 and this is "
            f"{np.__version__}. Run it once in an environment with numpy<2.4, which keeps its "
            "results for later runs here."
        )
