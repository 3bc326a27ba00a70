"""Runs a task through each way in.

A feature is asked for by `Optimizer`'s name for it. Each function puts those that its host can
express into the host's terms, and passes the rest on as options, where they must be refused.
"""

import contextlib
import dataclasses
import io
import json
import pickle
import warnings
from functools import partial
from pathlib import Path

import nevergrad as ng
import numpy as np
import optuna
from gest_api.vocs import VOCS
from scipy import optimize
from sklearn.base import BaseEstimator

import asktell_pso as pso
from asktell_pso import report
from asktell_pso._cli import main
from asktell_pso_gest import PSOGenerator
from asktell_pso_nevergrad import PSO
from asktell_pso_optuna import PSOSampler
from asktell_pso_scipy import minimize_pso
from asktell_pso_sklearn import PSOSearchCV
from tests.ways_in.task import Answer, pair

STORAGE = "study.db"


def answer_from(source, points, estimate=None):
    """`source` is what holds the results, and so what a user would hand to the report."""
    return Answer(partial(report.write_html, source), points, estimate)


def answer_of(source, task):
    optimizer = getattr(source, "optimizer", source)
    if task.objectives > 1:
        return answer_from(source, [pair(result.params) for result in optimizer.front])
    return answer_from(source, [pair(optimizer.best.params)], optimizer.best.estimate)


def range_of(limit):
    if limit.equals is None:
        return limit.at_least, limit.at_most
    return limit.equals - limit.tolerance, limit.equals + limit.tolerance


def sides(limit, x):
    low, high = range_of(limit)
    return [low - x, x - high]


def core_options(task, options):
    direction = "minimize" if task.objectives == 1 else ["minimize"] * task.objectives
    return {"budget": task.budget, "direction": direction, "seed": 0, **options}


def through_optimizer(task, redo=(), **options):
    optimizer = pso.Optimizer(task.space, **core_options(task, options))
    optimizer.redo(redo)
    while not optimizer.done:
        [point] = optimizer.ask(1)
        if optimizer.max_step is None:
            optimizer.tell(point, task.outcome(point.params, optimizer.constraints))
        elif not any(optimizer.report(point, *at) for at in enumerate(task.curve(point.params), 1)):
            optimizer.tell(point, task.told[-1])
    return answer_of(optimizer, task)


def through_the_driver(task, redo=(), **options):
    def objective(params):
        return task.outcome(params, options.get("constraints"))

    if redo:
        pso.Optimizer(task.space, **options).redo(redo)
    function = task.curve if "max_step" in options else objective
    result = pso.optimize(function, task.space, progress=False, **core_options(task, options))
    return answer_of(result, task)


def command(name, *arguments):
    """What the command prints. Its error is raised."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([name, "study.toml", *map(str, arguments)])
    if status not in (0, 3):
        raise ValueError(err.getvalue())
    return [json.loads(line) for line in out.getvalue().splitlines() if line.startswith("{")]


def through_the_command_line(
    task, variant, constraints=None, storage=None, adapt=False, redo=(), **options
):
    def table(**keys):
        pairs = (f"{key} = {json.dumps(value)}" for key, value in keys.items() if value is not None)
        return f"{{ {', '.join(pairs)} }}"

    # A real simulator is run only where `ask` and `tell` cannot show the feature.
    line = "x = {{x}} slot = {{slot}} sum = {{sum}} other = {{other}}"
    reads = {name: table(pattern=rf"{name} = (\S+)") for name in ("sum", "other", "slot", "x")}
    lines = [f"{key} = {json.dumps(value)}" for key, value in options.items()]
    lines += [
        f"budget = {task.budget}\nseed = 0",
        f"variant = {table(name=variant.name, size=variant.size, screened=variant.screened)}",
        f"parameters.x = {table(low=task.low, high=1)}\nparameters.y = {table(low=0, high=1)}",
        f"derived = {table(sum='x + y', other='1 - x + y')}",
        f"simulator.command = {json.dumps(['echo', line])}\nmetrics.slot = {reads['slot']}",
        f"objective = {reads['sum']}"
        if task.objectives == 1
        else f"objectives.sum = {reads['sum']}\nobjectives.other = {reads['other']}",
    ]
    for name, limit in (constraints or {}).items():
        keys = dataclasses.asdict(limit)
        lines.append(f"constraints.{name} = {table(pattern='x = ([^ ]+)', **keys)}")
    Path("study.toml").write_text("\n".join(lines), "utf-8")
    if redo:
        command("redo", *redo)
    while options.get("noisy") and (points := command("ask")):
        command("tell", points[0]["id"], task.value(points[0]["params"]))
    command("run", "--quiet", *["--adapt"] * adapt)
    optimizer = pso.Optimizer.load(STORAGE)
    for result in optimizer.history[len(task.asked) :]:
        task.asked.append(pair(result.params))
        task.contexts.append((result.id, result.metrics["slot"]))
    return answer_of(optimizer, task)._replace(write_report=partial(command, "report", "-o"))


def through_optuna(
    task, constraints=None, storage=None, adapt=False, max_step=None, redo=(), **options
):
    def objective(trial):
        params = {name: trial.suggest_float(name, p.low, p.high) for name, p in task.space.items()}
        if max_step is None:
            return task.value(params)
        for step, value in enumerate(task.curve(params)):
            trial.report(value, step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    if constraints:
        options["constraints_func"] = lambda trial: sides(constraints["c"], trial.params["x"])
    study = optuna.create_study(
        sampler=PSOSampler(seed=0, **options),
        directions=["minimize"] * task.objectives,
        storage=storage and f"sqlite:///{storage}",
        study_name="study",
        load_if_exists=True,
    )
    if redo:
        study.sampler.redo(redo)
    study.optimize(objective, task.budget - len(study.trials))
    if task.objectives > 1:
        return answer_from(study, [pair(trial.params) for trial in study.best_trials])
    trial, estimate, _ = study.sampler.recommend(study)
    return answer_from(study, [pair(trial.params)], estimate)


def through_nevergrad(task, constraints=None, require=None, storage=None, redo=(), **options):
    space = ng.p.Dict(**{n: ng.p.Scalar(lower=p.low, upper=p.high) for n, p in task.space.items()})
    space.random_state.seed(0)
    if require:
        space.register_cheap_constraint(lambda params: params["x"] >= params["y"])
    optimizer = PSO(**options)(space, budget=task.budget)
    if storage and Path(storage).exists():
        optimizer = optimizer.load(storage)
    if redo:
        optimizer.redo(redo)
    while optimizer.num_tell < task.budget:
        point = optimizer.ask()
        excesses = constraints and sides(constraints["c"], point.value["x"])
        optimizer.tell(point, task.value(point.value), excesses)
    if storage:
        optimizer.dump(storage)
    if task.objectives > 1:
        return answer_from(optimizer, [pair(point.value) for point in optimizer.pareto_front()])
    return answer_from(optimizer, [pair(optimizer.recommend().value)], optimizer.recommend().loss)


class Point(BaseEstimator):
    def __init__(self, x=0.0, y=0.0):
        self.x, self.y = x, y

    def fit(self, X, y=None):
        return self


def through_scikit_learn(task, **options):
    def scoring(estimator, X, y=None):
        return dict(zip("ab", -np.atleast_1d(task.value(vars(estimator))), strict=False))

    metric = list("ab"[: task.objectives])
    options |= {"scoring": scoring, "metric": metric, "refit": "a", "error_score": "raise"}
    search = PSOSearchCV(
        Point(), task.space, n_iter=task.budget, cv=[([0], [1])], random_state=0, **options
    ).fit([[0], [1]])
    if task.objectives > 1:
        rows = np.flatnonzero(search.cv_results_["on_front"])
        return answer_from(search, [pair(search.cv_results_["params"][row]) for row in rows])
    estimate = -search.best_estimate_ if search.noisy else None
    return answer_from(search, [pair(search.best_params_)], estimate)


def through_scipy(task, constraints=None, require=None, **options):
    limits = [optimize.LinearConstraint([1, -1], 0, keep_feasible=True)] if require else []
    for limit in (constraints or {}).values():
        ends = range_of(limit) if limit.equals is None else [limit.equals] * 2
        limits.append(optimize.NonlinearConstraint(lambda x: x[0], *ends))
        options["catol"] = limit.tolerance or 1e-6
    with warnings.catch_warnings(action="error", category=optimize.OptimizeWarning):
        result = optimize.minimize(
            lambda x: task.value({"x": x[0], "y": x[1]}),
            [0.9, 0.8],
            method=minimize_pso,
            bounds=[(task.low, 1), (0, 1)],
            constraints=limits,
            options={"maxfev": task.budget, "seed": 0, **options},
        )
    return answer_from(result, [tuple(result.x.tolist())], result.get("estimate"))


def through_gest(task, constraints=None, storage=None, adapt=False, redo=(), **options):
    vocs = VOCS(
        variables={name: [p.low, p.high] for name, p in task.space.items()},
        objectives=dict.fromkeys("ab"[: task.objectives], "MINIMIZE"),
        constraints={n: ["BOUNDS", *range_of(limit)] for n, limit in (constraints or {}).items()},
    )
    generator = PSOGenerator(vocs, seed=0, **options)
    rows = pickle.loads(Path(storage).read_bytes()) if storage and Path(storage).exists() else []
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "A result from elsewhere was skipped")
        generator.ingest([row | {"_id": None} for row in rows])
    generator.optimizer.redo(redo)
    while len(rows) - len(redo) < task.budget:
        [point] = generator.suggest(1)
        values = zip("ab", np.atleast_1d(task.value(point)), strict=False)
        rows.append(point | dict(values) | {"c": point["x"]})
        generator.ingest(rows[-1:])
    if storage:
        Path(storage).write_bytes(pickle.dumps(rows))
    return answer_of(generator, task)


WAYS = {
    "`Optimizer`": through_optimizer,
    "Driver": through_the_driver,
    "Command line": through_the_command_line,
    "Optuna": through_optuna,
    "Nevergrad": through_nevergrad,
    "scikit-learn": through_scikit_learn,
    "SciPy": through_scipy,
    "gest-api": through_gest,
}
