"""Take over a stored Optuna study that TPE began, with conditional parameters and pruning.

The task is to tune gradient descent on an ill-conditioned least-squares problem.
"""

import tempfile
from pathlib import Path

import numpy as np
import optuna
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock

from asktell_pso_optuna import PSOSampler

rng = np.random.default_rng(0)
FEATURES = rng.normal(size=(200, 10)) * np.geomspace(0.1, 1, 10)
TARGETS = FEATURES @ rng.normal(size=10)


def objective(trial):
    rate = trial.suggest_float("rate", 1e-3, 1.0, log=True)
    method = trial.suggest_categorical("method", ["plain", "momentum"])
    momentum = trial.suggest_float("momentum", 0, 0.99) if method == "momentum" else 0.0
    weights, velocity = np.zeros(10), np.zeros(10)
    for epoch in range(3):
        for _ in range(20):
            gradient = FEATURES.T @ (FEATURES @ weights - TARGETS) / len(TARGETS)
            velocity = momentum * velocity - rate * gradient
            weights += velocity
        loss = float(np.mean((FEATURES @ weights - TARGETS) ** 2))
        trial.report(loss, epoch)
        if trial.should_prune():
            raise optuna.TrialPruned
    return loss


def main():
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "study.log"))
        backend = JournalFileBackend(path, JournalFileOpenLock(path))  # this lock suits Windows too
        stored = {"study_name": "descent", "storage": optuna.storages.JournalStorage(backend)}

        study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0), **stored)
        study.optimize(objective, n_trials=10)
        print(f"After 10 trials of TPE: {study.best_value:.2e}")

        study = optuna.load_study(sampler=PSOSampler(seed=0), **stored)
        study.optimize(objective, n_trials=30)
        print(f"After 30 more of PSOSampler: {study.best_value:.2e} at {study.best_params}")


if __name__ == "__main__":
    main()
