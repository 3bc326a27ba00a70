"""The suites with several objectives, and the peers that run on them.

Other functions, dimensions and instances of the same packages are a test set. Do not add them.
"""

from functools import partial
from importlib import import_module

import numpy as np

from .front_tasks import PYMOO_FRONTS, Biobj, Bowls, CostTable, Pymoo
from .optimizers import Entrant
from .peers import optuna_space, random_search
from .suite import Suite
from .tasks import TABLE_NAMES
from .trial import Trial


class FrontTrial(Trial):
    """A run that is scored on all its feasible points."""

    def __init__(self, problem, budget, *terms):
        super().__init__(problem, budget, *terms)
        self._losses = np.empty((budget, problem.objectives + problem.constraints))

    def _is_solved(self, losses):
        return False

    def _scores_after(self, counts):
        losses, constraints = np.hsplit(self._losses, [self.problem.objectives])
        feasible = (constraints <= 0).all(axis=1)
        return np.array([self.problem.score(losses[:n][feasible[:n]]) for n in counts])


def optuna_study(sampler_class, trial):
    """Run an Optuna sampler, named as in "optuna.samplers.TPESampler", with the constraints."""
    import optuna

    problem, space = trial.problem, optuna_space(trial.problem)
    told = {}
    constraints = (lambda done: told[done.number]) if problem.constraints else None
    sampler = _named(sampler_class)(seed=trial.seed, constraints_func=constraints)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=sampler, directions=problem.direction)

    def ask():
        asked = study.ask(space)
        return asked, [[asked.params[name] for name in space]]

    def tell(asked, losses):
        told[asked.number] = losses[0, problem.objectives :].tolist()
        study.tell(asked, losses[0, : problem.objectives].tolist())

    trial.drive(ask, tell)


def pymoo_run(algorithm_class, trial):
    """Run one of pymoo's algorithms in the unit cube, with a population that suits the budget."""
    from pymoo.core.problem import Problem
    from pymoo.core.termination import NoTermination
    from pymoo.optimize import minimize

    problem = trial.problem

    class InUnitCube(Problem):
        def _evaluate(self, units, out):
            losses = trial.evaluate(problem.from_unit(units))
            out["F"], out["G"] = np.hsplit(losses, [problem.objectives])

    shape = {"n_obj": problem.objectives, "n_ieq_constr": problem.constraints}
    members = 10 if trial.budget <= 100 else 16 if trial.budget <= 200 else 50
    algorithm = _named(algorithm_class)(pop_size=members)
    cube = InUnitCube(n_var=len(problem.low), xl=0.0, xu=1.0, **shape)
    minimize(cube, algorithm, NoTermination(), seed=trial.seed)


def _named(dotted):
    module, _, name = dotted.rpartition(".")
    return getattr(import_module(module), name)


def _pymoo(name):
    return Entrant(partial(pymoo_run, f"pymoo.algorithms.moo.{name}"), "pymoo", parallel=False)


ENTRANTS = {
    # Kept by budget, since a suite with one objective has a `welded_beam` too.
    "random": Entrant(random_search, "numpy"),
    "tpe": Entrant(partial(optuna_study, "optuna.samplers.TPESampler"), "optuna"),
    "optuna-pso": Entrant(partial(optuna_study, "asktell_pso_optuna.PSOSampler")),
    "nsga-ii": _pymoo("nsga2.NSGA2"),
    "sms-emoa": _pymoo("sms.SMSEMOA"),
    "cmopso": _pymoo("cmopso.CMOPSO"),
}


def _tasks(functions, dimension, instances):
    numbers = range(1, instances + 1)
    return (
        *(Biobj(function, dimension, number) for function in functions for number in numbers),
        *(Pymoo(name, number) for name in PYMOO_FRONTS for number in numbers),
    )


_SHORT = _tasks((1, 2, 5, 10, 20, 28, 36), dimension=5, instances=3)
_LONG = _tasks((1, 2, 10, 28, 36), dimension=10, instances=2)
_TABLES = tuple(CostTable(name, instance) for name in TABLE_NAMES for instance in range(1, 11))
_PYMOO = ("nsga-ii", "sms-emoa", "cmopso")
_suite = partial(Suite, trial=FrontTrial, entrants=ENTRANTS)

SUITES = {
    "mo-short": _suite(_SHORT, 200, ("random", "tpe", *_PYMOO)),
    "mo-short-8": _suite(_SHORT, 200, ("random", "tpe"), workers=8),
    "mo-hpo": _suite(_TABLES, 100, ("random", "tpe", "nsga-ii")),
    "mo-long": _suite(_LONG, 5_000, ("random", *_PYMOO), batched=True),
    **{
        f"mo-{m}": _suite(tuple(Bowls(m, i) for i in (1, 2, 3)), 200, ("random", "tpe", "nsga-ii"))
        for m in (2, 3, 5, 10)
    },
}
