"""Objectives, storages, and a variant that shows what the sampler tells the core."""

from dataclasses import dataclass, field

import numpy as np
import optuna
from optuna.distributions import FloatDistribution
from optuna.storages.journal import JournalFileBackend

import asktell_pso as pso
from asktell_pso_optuna import PSOSampler

# On these ranges a point in the swarm's cube equals the trial's parameters.
SQUARE = {"x": FloatDistribution(-1, 1), "y": FloatDistribution(-1, 1)}
QUICK = pso.variants.get("pso", size=10, w=0.5)


@dataclass(frozen=True, kw_only=True)
class Watched(pso.variants.Variant):
    """A real swarm. `runs` holds one search for each time that it was built."""

    name = "watched"
    runs: list = field(default_factory=list)

    def start(self, context):
        search = QUICK.start(context)
        learn, search.told = search.learn, []

        def note_and_learn(tags, points, scores):
            search.told += zip(points.tolist(), scores.tolist(), strict=True)
            learn(tags, points, scores)

        def note_and_observe(tags, points, scores, observations):
            search.excesses += observations.excesses.tolist()
            observe(tags, points, scores, observations)

        observe, search.excesses = search.observe, []
        search.learn, search.observe = note_and_learn, note_and_observe
        self.runs.append(search)
        return search


def watched_study(*, budget=None, constraints_func=None, **study_options):
    """A study, and the list of the searches that its sampler builds."""
    variant = Watched()
    sampler = PSOSampler(variant, seed=0, budget=budget, constraints_func=constraints_func)
    variant.runs.clear()  # the constructor tries the variant out
    return optuna.create_study(sampler=sampler, load_if_exists=True, **study_options), variant.runs


def new_study(variant=QUICK, seed=0, **study_options):
    sampler = PSOSampler(variant, seed=seed)
    return optuna.create_study(sampler=sampler, load_if_exists=True, **study_options)


def open_storage(path):
    if path.suffix == ".db":
        return optuna.storages.RDBStorage(f"sqlite:///{path}")
    return optuna.storages.JournalStorage(JournalFileBackend(str(path)))


def miss(trial, name, optimum, low=-1, high=1):
    return (trial.suggest_float(name, low, high) - optimum) ** 2


def bowl(trial):
    return miss(trial, "x", 0.3) + miss(trial, "y", -0.6)


def cone(trial):
    """Harder than `bowl`, which `auto` solves in about ten trials before it restarts.

    A random point is below 1.2 once in 300 times, and below 0.5 once in 40,000.
    """
    optimum = dict(zip("abcdef", (0.3, -0.6, 0.5, -0.2, 0.7, -0.4), strict=True))
    return sum(abs(trial.suggest_float(name, -1, 1) - at) for name, at in optimum.items())


def add_result(study, x, y, value, **options):
    params = {"x": x, "y": y}
    study.add_trial(
        optuna.create_trial(params=params, distributions=SQUARE, value=value, **options)
    )


def points_of(trials):
    return [tuple(trial.params.values()) for trial in trials]


def told_points(search):
    return [tuple(point) for point, _ in search.told]


def late_median(study, count=20):
    """Low only if the search has gathered at the optimum, which luck does not achieve."""
    return np.median([trial.value for trial in study.trials[-count:]])


def assert_no_repeats(study):
    points = points_of(study.get_trials(deepcopy=False))
    assert len(set(points)) == len(points)
