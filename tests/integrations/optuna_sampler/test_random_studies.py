"""Studies whose objective, workers and trials are all drawn at random."""

import contextlib
import random

import optuna
import pytest
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import TrialState

from asktell_pso_optuna import PSOSampler
from tests.integrations.optuna_sampler.helpers import QUICK

KINDS = {
    "choice": lambda low, width: CategoricalDistribution([None, "a", 3]),
    "flag": lambda low, width: CategoricalDistribution([False, True]),
    "count": lambda low, width: IntDistribution(low, low + width),
    "even": lambda low, width: IntDistribution(low, low + 2 * width, step=2),
    "size": lambda low, width: IntDistribution(low, low + 50 * width, log=True),
    "real": lambda low, width: FloatDistribution(low, low + width),
    "tenth": lambda low, width: FloatDistribution(low, low + width, step=0.1),
    "rate": lambda low, width: FloatDistribution(low / 1e6, low / 1e6 + width, log=True),
}


def random_rules(rng):
    """For each parameter: when it is suggested, and what its range depends on."""
    return {
        name: (rng.choice(["always"] * 3 + ["parent", "chance"]), rng.choice("00001pnr"))
        for name in rng.sample(list(KINDS), rng.randint(1, 5))
    }


def suggest_by_rules(trial, rules, rng, pinned):
    last = 1
    for name, (when, span) in rules.items():
        if (when == "parent" and last % 2) or (when == "chance" and rng.random() < 0.3):
            continue
        ranges = {"p": (1, last % 4), "n": (1 + trial.number, 3), "r": (rng.randint(1, 3), 2)}
        distribution = KINDS[name](*ranges.get(span, (1, 3 if span == "0" else 0)))
        if isinstance(distribution, CategoricalDistribution):
            value = trial.suggest_categorical(name, distribution.choices)
        else:
            is_int = isinstance(distribution, IntDistribution)
            value = (trial.suggest_int if is_int else trial.suggest_float)(
                name, **vars(distribution)
            )
        last = distribution.to_internal_repr(value)
        assert name in pinned or distribution._contains(last)
        last = int(last)
        if rng.random() < 0.03:
            raise InterruptedError


@pytest.mark.filterwarnings(
    "ignore:Fixed parameter", "ignore:PartialFixed", "ignore:The same point"
)
@pytest.mark.parametrize(
    ("seed", "objectives", "noisy"),
    [(seed, 1, False) for seed in range(8)]
    + [(8, 2, False), (9, 3, False), (10, 1, True), (11, 1, True)],
)
def test_every_value_is_valid_and_nothing_raises(seed, objectives, noisy):
    def constraints(trial):
        return [trial.number % 7 - 4, trial.number % 3 - 1][: trial.number % 4] if seed % 2 else []

    def sampler(**options):
        return PSOSampler(QUICK, seed=0, noisy=noisy, constraints_func=constraints, **options)

    rng = random.Random(seed)
    options = {"storage": optuna.storages.InMemoryStorage(), "study_name": "shared"}
    options["directions"] = ["minimize"] * objectives
    workers = [
        optuna.create_study(sampler=sampler(), load_if_exists=True, **options) for _ in range(2)
    ]
    rules, running, pinned = random_rules(rng), [], {"flag": True, "count": 2, "real": 1.5}
    for _ in range(120):
        study, event = rng.choice(workers), rng.random()
        if event < 0.03:
            rules = random_rules(rng)
        elif event < 0.08:
            study.sampler = sampler(budget=50)
        elif event < 0.1:
            study.sampler = optuna.samplers.PartialFixedSampler(pinned, study.sampler)
        elif event < 0.15:
            study.enqueue_trial({"count": rng.randint(0, 9), "real": rng.uniform(0, 9)})
        running.append(study.ask())
        with contextlib.suppress(InterruptedError):
            suggest_by_rules(running[-1], rules, rng, pinned)
        while running and rng.random() < 0.55:
            trial = running.pop(rng.randrange(len(running)))
            if objectives == 1:
                trial.report(rng.random(), step=rng.randrange(3))
            state = rng.choice([TrialState.COMPLETE] * 6 + [TrialState.PRUNED, TrialState.FAIL])
            values = [
                rng.random() for _ in range(objectives if state == TrialState.COMPLETE else 0)
            ]
            study.tell(trial.number, values or None, state)
    assert len(study.trials) >= 120
