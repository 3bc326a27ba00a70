"""Other libraries' optimizers, on their default settings. Each function takes a `Trial`."""

import numpy as np

FIRST_STEP = 0.2  # of the range: the usual choice for CMA-ES on BBOB


def random_search(trial):
    shape = (trial.budget, len(trial.problem.low))
    trial.evaluate(trial.problem.from_unit(np.random.default_rng(trial.seed).random(shape)))


def optuna_space(problem):
    from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

    if problem.levels:
        axes = [
            CategoricalDistribution(range(levels)) if unordered else IntDistribution(0, levels - 1)
            for levels, unordered in zip(problem.levels, problem.unordered, strict=True)
        ]
    else:
        axes = list(map(FloatDistribution, problem.low, problem.high))
        for axis in range(problem.integers):
            axes[axis] = IntDistribution(int(problem.low[axis]), int(problem.high[axis]))
    return dict(zip(problem.names, axes, strict=True))


def drive_optuna(trial, sampler):
    """Run any Optuna sampler through a study's `ask` and `tell`."""
    import optuna

    space = optuna_space(trial.problem)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=sampler)

    def ask():
        asked = study.ask(space)
        params = asked.params
        return asked, [[params[name] for name in space]]

    trial.drive(ask, lambda asked, losses: study.tell(asked, float(losses[0])))


def tpe(trial):
    import optuna

    drive_optuna(trial, optuna.samplers.TPESampler(seed=trial.seed))


def starts(trial):
    """Where a restarted search begins in the unit cube: the centre, as ours do, then anywhere."""
    rng = np.random.default_rng(trial.seed)
    yield np.full(len(trial.problem.low), 0.5)
    while True:
        yield rng.uniform(0.1, 0.9, len(trial.problem.low))


def _unit_loss(trial):
    return lambda unit: float(trial.evaluate([trial.problem.from_unit(unit)])[0])


def _restarted_cma(trial, run_to_stop):
    """Double the population at each restart."""
    import cma

    np.random.seed(trial.seed)  # noqa: NPY002 (pycma draws from the global generator)
    options = {"bounds": [0, 1], "verbose": -9, "seed": np.nan}
    if len(trial.problem.low) == 1:
        options["maxstd"] = np.inf  # pycma's limit on the step size raises in one dimension
    for start in starts(trial):
        strategy = cma.CMAEvolutionStrategy(start, FIRST_STEP, options)
        run_to_stop(strategy)
        options["popsize"] = 2 * strategy.popsize


def ipop_cma_es(trial):
    def run_to_stop(strategy):
        while not strategy.stop():
            units = strategy.ask()
            strategy.tell(units, trial.evaluate(trial.problem.from_unit(units)).tolist())

    _restarted_cma(trial, run_to_stop)


def lq_cma_es(trial):
    from cma.fitness_models import SurrogatePopulation

    def run_to_stop(strategy):
        surrogate = SurrogatePopulation(_unit_loss(trial))
        while not strategy.stop():
            units = strategy.ask()
            strategy.tell(units, surrogate(units))
            strategy.inject([surrogate.model.xopt])

    _restarted_cma(trial, run_to_stop)


def cobyqa(trial):
    from scipy.optimize import minimize

    for start in starts(trial):
        minimize(
            _unit_loss(trial),
            start,
            method="COBYQA",
            bounds=[(0, 1)] * len(start),
            options={"initial_tr_radius": FIRST_STEP},
        )


def ngopt(trial):
    import nevergrad as ng

    problem = trial.problem
    np.random.seed(trial.seed)  # noqa: NPY002 (some of NGOpt's choices use the global generator)
    box = ng.p.Array(shape=problem.low.shape, lower=0, upper=1)
    box.random_state = np.random.RandomState(trial.seed)
    optimizer = ng.optimizers.NGOpt(box, budget=trial.budget, num_workers=trial.workers)

    def ask():
        candidate = optimizer.ask()
        return candidate, [problem.from_unit(candidate.value)]

    trial.drive(ask, lambda candidate, losses: optimizer.tell(candidate, float(losses[0])))
