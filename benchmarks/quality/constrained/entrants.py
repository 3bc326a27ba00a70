"""Our optimizers and their peers under constraints. Each function takes a `ConstrainedTrial`."""

from functools import lru_cache, partial

import numpy as np

from ..optimizers import Entrant
from ..peers import FIRST_STEP, starts
from .problem import TOLERANCE, excesses


def _axes(problem, choice, integer, number):
    """The space by name, from a library's three kinds of parameter."""

    def axis(index, low, high):
        if index in problem.choices:
            return choice(list(range(int(low), int(high) + 1)))
        return integer(int(low), int(high)) if index in problem.integers else number(low, high)

    bounds = zip(problem.names, problem.low.tolist(), problem.high.tolist(), strict=True)
    return {name: axis(index, low, high) for index, (name, low, high) in enumerate(bounds)}


def swarm(trial):
    import asktell_pso as pso

    space = _axes(trial.problem, pso.Categorical, pso.Int, pso.Float)
    inequalities, equalities = trial.problem.counts
    limits = {f"g{index}": pso.Limit(at_most=0) for index in range(inequalities)}
    limits |= {f"h{index}": pso.Limit(equals=0, tolerance=TOLERANCE) for index in range(equalities)}
    terms = {"budget": trial.budget, "workers": trial.workers, "seed": trial.seed}
    optimizer = pso.Optimizer(space, trial.auto, constraints=limits, **terms)

    def ask():
        batch = optimizer.ask(1)
        return batch, list(batch.params[0].values())

    def tell(batch, measured):
        loss, *constraints = measured
        by_name = dict(zip(limits, np.concatenate(constraints).tolist(), strict=True))
        optimizer.tell(batch, [pso.Outcome(loss, constraints=by_name)])

    trial.drive(ask, tell)


def _drive_optuna(trial, sampler_class):
    import optuna
    from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

    space = _axes(trial.problem, CategoricalDistribution, IntDistribution, FloatDistribution)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=sampler_class(seed=trial.seed))

    def ask():
        asked = study.ask(space)
        return asked, [asked.params[name] for name in space]

    def tell(asked, measured):
        loss, *constraints = measured
        if np.isnan(loss):
            study.tell(asked, state=optuna.trial.TrialState.FAIL)
            return
        for index, excess in enumerate(excesses(*constraints).tolist()):
            asked.set_constraint(f"c{index}", excess)
        study.tell(asked, loss)

    trial.drive(ask, tell)


def optuna_sampler(trial):
    from asktell_pso_optuna import PSOSampler

    _drive_optuna(trial, PSOSampler)


def tpe(trial):
    from optuna.samplers import TPESampler

    _drive_optuna(trial, TPESampler)


def scipy_method(method, options, trial):
    """On the unit cube, with restarts. A point's loss and constraints cost one evaluation."""
    from scipy.optimize import minimize

    @lru_cache(maxsize=256)
    def measured(unit):
        return trial.evaluate(trial.problem.from_unit(np.array(unit)))

    inequalities, equalities = trial.problem.counts
    margin = 1e-8 if method == "SLSQP" else 0.0  # or it closes in from the infeasible side
    for start in starts(trial):
        constraints = [{"type": "ineq", "fun": lambda unit: -measured(tuple(unit))[1] - margin}]
        if equalities:
            constraints.append({"type": "eq", "fun": lambda unit: measured(tuple(unit))[2]})
        minimize(
            lambda unit: measured(tuple(unit))[0],
            start,
            method=method,
            bounds=[(0, 1)] * len(start),
            constraints=constraints if inequalities else constraints[1:],
            options=options,
        )


def pymoo_method(module, name, trial):
    """With its default population, and restarted if it ends early."""
    from importlib import import_module

    from pymoo.core.problem import ElementwiseProblem
    from pymoo.optimize import minimize

    problem = trial.problem
    count = problem.counts[0] + 2 * problem.counts[1]

    class Wrapped(ElementwiseProblem):
        def _evaluate(self, x, out):
            loss, *constraints = trial.evaluate(x.clip(problem.low, problem.high))
            out["F"], out["G"] = loss, excesses(*constraints)

    wrapped = Wrapped(n_var=len(problem.low), n_ieq_constr=count, xl=problem.low, xu=problem.high)
    algorithm = getattr(import_module(f"pymoo.algorithms.soo.nonconvex.{module}"), name)
    for restart in range(trial.budget):
        minimize(wrapped, algorithm(), ("n_eval", trial.budget), seed=trial.seed + restart)


def _scipy(method, **options):
    return Entrant(
        partial(scipy_method, method, options), "scipy", ignores_budget=True, parallel=False
    )


def _pymoo(module, name):
    return Entrant(partial(pymoo_method, module, name), "pymoo", parallel=False)


ENTRANTS = {
    "auto": Entrant(swarm),
    "optuna-pso": Entrant(optuna_sampler),
    "tpe": Entrant(tpe, "optuna", ignores_budget=True),
    "cobyla": _scipy("COBYLA", rhobeg=FIRST_STEP, tol=1e-9, maxiter=10**6),
    "cobyqa": _scipy("COBYQA", initial_tr_radius=FIRST_STEP, final_tr_radius=1e-9),
    "slsqp": _scipy("SLSQP", ftol=1e-12),
    "pymoo-de": _pymoo("de", "DE"),
    "pymoo-isres": _pymoo("isres", "ISRES"),
}
