"""Tune an SVM on scikit-learn's digits in four ways, beside random search at the same budget."""

import nevergrad as ng
import optuna
from scipy.stats import loguniform
from sklearn.datasets import load_digits
from sklearn.model_selection import RandomizedSearchCV, StratifiedKFold, cross_val_score
from sklearn.svm import SVC

import asktell_pso as pso
from asktell_pso_nevergrad import PSO
from asktell_pso_optuna import PSOSampler
from asktell_pso_sklearn import PSOSearchCV

BUDGET, SEED = 30, 0
RANGES = {"C": (1e-3, 1e3), "gamma": (1e-7, 1.0)}
DISTRIBUTIONS = {name: loguniform(*bounds) for name, bounds in RANGES.items()}
FOLDS = StratifiedKFold(3, shuffle=True, random_state=SEED)
X, y = load_digits(return_X_y=True)


def accuracy(params):
    return cross_val_score(SVC(**params), X, y, cv=FOLDS).mean()


def ask_and_tell():
    space = {name: pso.Float(*bounds, log=True) for name, bounds in RANGES.items()}
    optimizer = pso.Optimizer(space, budget=BUDGET, direction="maximize", seed=SEED)
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, [accuracy(params) for params in batch.params])
    return optimizer.best.params, optimizer.best.value


def through_optuna():
    def objective(trial):
        return accuracy({n: trial.suggest_float(n, *b, log=True) for n, b in RANGES.items()})

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(direction="maximize", sampler=PSOSampler(seed=SEED))
    study.optimize(objective, n_trials=BUDGET)
    return study.best_params, study.best_value


def through_nevergrad():
    space = ng.p.Dict(**{n: ng.p.Log(lower=low, upper=high) for n, (low, high) in RANGES.items()})
    space.random_state.seed(SEED)
    best = PSO()(space, budget=BUDGET).minimize(lambda params: -accuracy(params))
    return best.value, -best.loss


def search_with(search_class):
    search = search_class(SVC(), DISTRIBUTIONS, n_iter=BUDGET, cv=FOLDS, random_state=SEED)
    search.fit(X, y)
    return search.best_params_, search.best_score_


DOORS = {
    "ask/tell": ask_and_tell,
    "Optuna": through_optuna,
    "Nevergrad": through_nevergrad,
    "scikit-learn": lambda: search_with(PSOSearchCV),
    "random search": lambda: search_with(RandomizedSearchCV),
}

print(f"SVM on digits: {BUDGET} trials each, 3-fold cross-validated accuracy\n")
print(f"{'':15}{'accuracy':>9}{'C':>12}{'gamma':>12}")
for door, tune in DOORS.items():
    params, score = tune()
    print(f"{door:15}{score:9.4f}{params['C']:12.3g}{params['gamma']:12.3g}", flush=True)
