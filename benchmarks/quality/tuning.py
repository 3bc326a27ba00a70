"""The suites real, mirrored, limited and curves: realistic spaces, limits and early stopping."""

import time
from dataclasses import dataclass
from functools import partial

import numpy as np

import asktell_pso as pso

from .optimizers import Entrant
from .suite import Suite
from .trial import Finished, Trial
from .yahpo import EPOCHS, Mirrored, Training

# The other data sets are a test set. Do not add them here.
_RBV2_SETS = ("11", "307", "1063", "1485", "23381", "41142")
_LCBENCH_SETS = ("3945", "146212", "167181", "168329", "168910", "189905")
_MORE_LCBENCH_SETS = (
    *("34539", "126026", "167149", "167161", "167185", "167200"),
    *("168331", "168868", "189862", "189866", "189908"),
)


@dataclass(frozen=True)
class Task:
    """Instances differ in the optimizer's seed, and on mirrored in where the folds lie."""

    suite: str
    training: Training
    instance: int

    @property
    def group(self):
        return f"{self.suite}-{self.training.scenario}-{self.training.data_set}"

    def load(self):
        return self.training


class TuningTrial(Trial):
    """Points are dicts of parameters, and each is trained to its end."""

    def evaluate(self, points):
        start = time.process_time()
        error = self.problem.error(*points)
        self._loss_seconds += time.process_time() - start
        self._spend(error)
        return [error]

    def _spend(self, error):
        self._losses[self._spent] = error
        self._spent += 1
        if self._spent == self.budget:
            raise Finished


class MirroredTrial(TuningTrial):
    def __init__(self, training, budget, seed, *terms):
        super().__init__(Mirrored(training, seed), budget, seed, *terms)


class LimitedTrial(MirroredTrial):
    """Two of the floats must add up to a limit. Under every other seed the centre misses it."""

    @property
    def limit(self):
        return 1.1 if self.seed % 2 else 0.6

    def measure(self, params):
        """The error and the sum. An error counts toward the score only if its sum is enough."""
        floats = [n for n, p in self.problem.space.items() if type(p) is pso.Float and not p.when]
        error, total = self.problem.error(params), params[floats[0]] + params[floats[1]]
        self._spend(error if total >= self.limit else np.inf)
        return error, total


class CurveTrial(TuningTrial):
    """The budget is in epochs, and only a training's last epoch counts toward the score."""

    def train(self, params):
        """Yield each epoch and its error. The optimizer pays for as many as it takes."""
        start = time.process_time()
        curve = self.problem.curve(params).tolist()
        self._loss_seconds += time.process_time() - start
        for epoch, error in enumerate(curve, start=1):
            self._spend(error if epoch == EPOCHS else np.inf)
            yield epoch, error

    def evaluate(self, points):
        *_, (_, error) = self.train(*points)
        return [error]


def swarm(trial, epochs=1):
    """Train every point to its end, which costs `epochs` of the budget."""
    budget, workers = trial.budget // epochs, trial.workers
    terms = {"budget": budget, "workers": workers, "seed": trial.seed}
    opt = pso.Optimizer(trial.problem.space, trial.auto, **terms)

    def ask():
        batch = opt.ask(1)
        return batch, batch.params

    trial.drive(ask, opt.tell)


def limited_swarm(trial):
    terms = {"budget": trial.budget, "seed": trial.seed}
    limits = {"sum": pso.Limit(at_least=trial.limit)}
    opt = pso.Optimizer(trial.problem.space, trial.auto, constraints=limits, **terms)
    while True:
        (point,) = opt.ask(1)
        error, total = trial.measure(point.params)
        opt.tell(point, pso.Outcome(error, {"sum": total}))


def limited_tpe(trial):
    study, space = _new_study("tpe", trial.seed, constraints_func=_excesses), trial.problem.space
    while True:
        asked = study.ask()
        error, total = trial.measure(suggest(asked, space))
        asked.set_user_attr("excess", trial.limit - total)
        study.tell(asked, error)


def _excesses(finished):
    return [finished.user_attrs["excess"]]


def stop_with_swarm(space, train, last_epoch, seed, variant="auto", max_cost=None):
    """Run until `train`, which yields each epoch and its error, raises `Finished`."""
    opt = pso.Optimizer(space, variant, max_step=last_epoch, max_cost=max_cost, seed=seed)
    while True:
        (point,) = opt.ask(1)
        for epoch, error in train(point.params):
            if opt.report(point, epoch, error):
                break
        else:
            opt.tell(point, error)


def suggest(asked, space):
    """Define a conditional space by running, as Optuna's users do. Parents come first."""
    params = {}
    for name, parameter in space.items():
        if any(
            params.get(parent) not in values for parent, values in (parameter.when or {}).items()
        ):
            continue
        if isinstance(parameter, pso.Categorical):
            params[name] = asked.suggest_categorical(name, parameter.choices)
        else:
            draw = asked.suggest_int if isinstance(parameter, pso.Int) else asked.suggest_float
            params[name] = draw(name, parameter.low, parameter.high, log=parameter.log)
    return params


def _new_study(sampler, seed, pruner=None, **options):
    import optuna

    from asktell_pso_optuna import PSOSampler

    samplers = {
        "random": optuna.samplers.RandomSampler,
        "tpe": optuna.samplers.TPESampler,
        "optuna-pso": PSOSampler,
    }
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    # Hyperband deals its brackets by the study's name.
    return optuna.create_study(
        study_name=str(seed), sampler=samplers[sampler](seed=seed, **options), pruner=pruner
    )


def _unpruned(sampler, trial):
    study, space = _new_study(sampler, trial.seed), trial.problem.space
    while True:
        asked = study.ask()
        study.tell(asked, *trial.evaluate([suggest(asked, space)]))


def stop_with_pruner(sampler, pruner, space, train, last_epoch, seed):
    """As `stop_with_swarm`, in an Optuna study."""
    import optuna

    pruners = {
        "median": optuna.pruners.MedianPruner(),
        "halving": optuna.pruners.SuccessiveHalvingPruner(),
        "hyperband": optuna.pruners.HyperbandPruner(max_resource=last_epoch),
    }
    study = _new_study(sampler, seed, pruners[pruner])
    while True:
        asked = study.ask()
        for epoch, error in train(suggest(asked, space)):
            asked.report(error, epoch)
            if epoch < last_epoch and asked.should_prune():
                study.tell(asked, state=optuna.trial.TrialState.PRUNED)
                break
        else:
            study.tell(asked, error)


def _stopping(search, trial):
    search(trial.problem.space, trial.train, EPOCHS, trial.seed)


def _stopping_by_itself(trial):
    _stopping(partial(stop_with_swarm, variant=trial.auto, max_cost=trial.budget), trial)


def _tasks(suite, trainings):
    return tuple(
        Task(suite, training, instance) for training in trainings for instance in (1, 2, 3)
    )


_TRAININGS = (
    *(Training(kind, name) for kind in ("xgboost", "ranger", "super") for name in _RBV2_SETS),
    *(Training("lcbench", name) for name in _LCBENCH_SETS),
)
_CURVES = [Training("lcbench", name) for name in _LCBENCH_SETS + _MORE_LCBENCH_SETS]
_SAMPLERS = {"random": "optuna", "tpe": "optuna", "optuna-pso": "asktell_pso"}
_ENTRANTS = {
    "auto": Entrant(swarm),
    **{name: Entrant(partial(_unpruned, name), package) for name, package in _SAMPLERS.items()},
}
_CURVE_ENTRANTS = _ENTRANTS | {
    "auto": Entrant(_stopping_by_itself),
    "auto-no-stopping": Entrant(partial(swarm, epochs=EPOCHS)),
    **{
        f"{name}-{pruner}": Entrant(
            partial(_stopping, partial(stop_with_pruner, name, pruner)), package
        )
        for name, package in _SAMPLERS.items()
        for pruner in ("median", "halving", "hyperband")
    },
}

SUITES = {
    "real": Suite(
        _tasks("real", _TRAININGS), 100, ("random", "tpe"), trial=TuningTrial, entrants=_ENTRANTS
    ),
    "mirrored": Suite(
        _tasks("mirrored", _TRAININGS),
        100,
        ("random", "tpe"),
        trial=MirroredTrial,
        entrants=_ENTRANTS,
    ),
    "limited": Suite(
        _tasks("limited", [each for each in _TRAININGS if each.scenario in ("xgboost", "lcbench")]),
        100,
        ("tpe",),
        trial=LimitedTrial,
        entrants={"auto": Entrant(limited_swarm), "tpe": Entrant(limited_tpe, "optuna")},
    ),
    "curves": Suite(
        _tasks("curves", _CURVES),
        20 * EPOCHS,
        ("random", "tpe-hyperband"),
        trial=CurveTrial,
        entrants=_CURVE_ENTRANTS,
    ),
}
