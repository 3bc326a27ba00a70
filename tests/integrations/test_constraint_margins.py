"""Adapters pass on how far inside a constraint a point is, which lets `auto` close in on it."""

import nevergrad as ng
import numpy as np
import optuna
import pytest
from scipy.optimize import LinearConstraint, minimize

from asktell_pso_nevergrad import PSO
from asktell_pso_optuna import PSOSampler
from asktell_pso_scipy import minimize_pso

BUDGET = 100


def bowl(x):
    return float(((np.asarray(x) - 1.0) ** 2).sum())


def excess(x):
    return float(np.sum(x)) - 2.0  # this plane lies 1 from the bowl's bottom


def through_optuna(seed):
    sampler = PSOSampler(seed=seed, constraints_func=lambda t: [excess([*t.params.values()]), -9])
    study = optuna.create_study(sampler=sampler)
    study.optimize(lambda t: bowl([t.suggest_float(name, -5, 5) for name in "abcd"]), BUDGET)
    return [*study.best_params.values()]


def through_nevergrad(seed):
    optimizer = PSO()(ng.p.Array(shape=(4,), lower=-5, upper=5), budget=BUDGET)
    optimizer.parametrization.random_state.seed(seed)
    return optimizer.minimize(bowl, constraint_violation=[excess, lambda x: -9]).value


def through_scipy(seed):
    return minimize(
        bowl,
        np.zeros(4),
        method=minimize_pso,
        bounds=[(-5, 5)] * 4,
        constraints=LinearConstraint(np.ones(4), -9, 2),
        options={"maxfev": BUDGET, "seed": seed},
    ).x


@pytest.mark.parametrize("solve", [through_optuna, through_nevergrad, through_scipy])
def test_an_active_constraint_is_closed_in_on(solve):
    found = [solve(seed) for seed in range(5)]
    assert max(map(excess, found)) <= 0
    assert np.median([bowl(x) for x in found]) < 1.001
