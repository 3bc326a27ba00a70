"""Tune real models on scikit-learn's data: `auto` beside Optuna's TPE and random search.

Each seed has its own split, which all optimizers share. They maximise a 3-fold cross-validated
score on the training part. The best settings are then refitted and scored on the held-out part.
Peers' results are kept between runs; delete the file to renew them.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import optuna
import sklearn
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from sklearn.datasets import load_diabetes, load_digits
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.model_selection import cross_val_score, train_test_split
from sklearn.svm import SVC

from .quality.cache import FOLDER, read_rows, write_rows
from .quality.running import task_mapper
from .quality.table import align

BUDGET = 50
KEPT = FOLDER / "live.json"


@dataclass(frozen=True)
class Task:
    """A model, its data and the settings to tune."""

    model: Callable
    load_data: Callable
    train_size: int
    space: dict


TASKS = {
    "SVM on digits, accuracy": Task(
        SVC,
        load_digits,
        train_size=600,
        space={
            "C": FloatDistribution(1e-3, 1e3, log=True),
            "gamma": FloatDistribution(1e-7, 1, log=True),
            "kernel": CategoricalDistribution(["rbf", "poly", "sigmoid"]),
            "coef0": FloatDistribution(0, 2),
        },
    ),
    "gradient boosting on diabetes, R2": Task(
        partial(GradientBoostingRegressor, random_state=0),
        load_diabetes,
        train_size=300,
        space={
            "learning_rate": FloatDistribution(1e-3, 1, log=True),
            "n_estimators": IntDistribution(10, 100, log=True),
            "max_depth": IntDistribution(1, 6),
            "min_samples_leaf": IntDistribution(1, 50, log=True),
            "subsample": FloatDistribution(0.3, 1),
            "max_features": FloatDistribution(0.1, 1),
        },
    ),
}
PEERS = {"tpe": optuna.samplers.TPESampler, "random": optuna.samplers.RandomSampler}


def tune_with_peer(name, objective, space, seed):
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=PEERS[name](seed=seed), direction="maximize")
    for _ in range(BUDGET):
        trial = study.ask(space)
        study.tell(trial, objective(trial.params))
    return study.best_params, study.best_value


def tune_with_variant(name, objective, space, seed):
    import asktell_pso as pso

    def translate(axis):
        if isinstance(axis, CategoricalDistribution):
            return pso.Categorical(list(axis.choices))
        kind = pso.Int if isinstance(axis, IntDistribution) else pso.Float
        return kind(axis.low, axis.high, log=axis.log)

    space = {setting: translate(axis) for setting, axis in space.items()}
    optimizer = pso.Optimizer(space, name, budget=BUDGET, direction="maximize", seed=seed)
    while not optimizer.done:
        batch = optimizer.ask(1)
        optimizer.tell(batch, [objective(batch.params[0])])
    return optimizer.best.params, optimizer.best.value


def run(task_name, optimizer, seed):
    """Return the versions used, and the best settings' cross-validated and held-out scores."""
    task = TASKS[task_name]
    x, held_x, y, held_y = train_test_split(
        *task.load_data(return_X_y=True), train_size=task.train_size, random_state=seed
    )

    def objective(params):
        return cross_val_score(task.model(**params), x, y, cv=3, error_score="raise").mean()

    tune = tune_with_peer if optimizer in PEERS else tune_with_variant
    params, validated = tune(optimizer, objective, task.space, seed)
    held_out = task.model(**params).fit(x, y).score(held_x, held_y)
    versions = f"scikit-learn {sklearn.__version__}, optuna {optuna.__version__}"
    return [versions, round(validated, 5), round(held_out, 5)]


def gather(task_name, optimizer, seeds, map_seeds):
    """A row for each seed: the cross-validated and the held-out score."""
    rows = read_rows(KEPT)
    keys = {seed: f"{task_name}: {optimizer} b{BUDGET} seed {seed}" for seed in seeds}
    missing = [seed for seed in seeds if keys[seed] not in rows]
    results = map_seeds(partial(run, task_name, optimizer), missing)
    for seed, result in zip(missing, results, strict=True):
        rows[keys[seed]] = result
        if optimizer in PEERS:
            write_rows(KEPT, rows)
    return np.array([rows[key][1:] for key in keys.values()])


def mean_and_error(samples, sign="-"):
    errors = samples.std(axis=0, ddof=1) / np.sqrt(len(samples))
    pairs = zip(samples.mean(axis=0), errors, strict=True)
    return [f"{mean:{sign}.4f} ± {error:.4f}" for mean, error in pairs]


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.live", description=__doc__)
    add = parser.add_argument
    add("--optimizers", nargs="+", default=["auto", *PEERS], help="peers or variants")
    add("--seeds", type=int, default=10, help="how many splits to tune on")
    add("--jobs", type=int, default=1, help="processes to run in")
    arguments = parser.parse_args()
    if arguments.seeds < 2:
        parser.error("a standard error needs at least 2 seeds")
    with task_mapper(arguments.jobs) as map_seeds:
        for task_name in TASKS:
            scores = {
                name: gather(task_name, name, range(arguments.seeds), map_seeds)
                for name in [*arguments.optimizers, "random"]
            }
            # Splits differ far more than optimizers do, so the paired gain is the sharper figure.
            rows = [("optimizer", "cross-validated", "less random's", "held-out", "less random's")]
            for name, own in scores.items():
                validated, held_out = mean_and_error(own)
                gains = mean_and_error(own - scores["random"], "+")
                rows.append((name, validated, gains[0], held_out, gains[1]))
            print(f"{task_name}: {arguments.seeds} seeds, budget {BUDGET}")
            print(align(rows), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
