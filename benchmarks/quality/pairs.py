"""Features in pairs. A run ends with an answer, which is judged by its true values."""

import json
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

import asktell_pso as pso

from . import constrained, fronts, tuning
from .front_tasks import Scorer
from .optimizers import Entrant
from .suite import Suite
from .trial import Result, checkpoints
from .yahpo import EPOCHS, Training, network

NOISY_TARGETS = np.logspace(0, -2.5, 26)
BEST_VOLUMES = Path(__file__).with_name("front_curves_references.json")


@dataclass(frozen=True)
class PairProblem:
    """A row of results has the objectives, and then the constraints, met at 0 or below."""

    space: dict
    run: Callable  # parameters and a generator -> a row for each step; the last is the result
    judge: Callable  # the answer's parameters, and its `Result` if any -> a score and notes
    objectives: int = 1
    terms: dict = field(default_factory=dict)  # further options of `Optimizer`


class AnswerTrial:
    """An entrant returns its answer. The budget counts steps, and only the end has a score."""

    def __init__(self, problem, budget, seed, *_):
        self.problem, self.budget, self.seed, self.auto = problem, budget, seed, "auto"
        self._noise = np.random.default_rng([seed, 2])
        self.spent = self._evaluations = self._loss_seconds = 0

    def steps(self, params):
        """Yield each step's number, objectives and constraints, as far as the budget goes."""
        start = time.process_time()
        rows = self.problem.run(params, self._noise)[: self.budget - self.spent]
        self._loss_seconds += time.process_time() - start
        self._evaluations += 1
        for step, row in enumerate(rows.tolist(), start=1):
            self.spent += 1
            yield step, row[: self.problem.objectives], row[self.problem.objectives :]

    def run(self, search):
        start = time.process_time()
        answer, claim = search(self)
        seconds = time.process_time() - start - self._loss_seconds
        score, notes = self.problem.judge(answer, claim)
        scores = [np.nan] * (len(checkpoints(self.budget)) - 1) + [round(float(score), 3)]
        return Result(self.budget, self._evaluations, round(seconds, 4), scores, notes)


def swarm(trial, variant=None):
    problem, last = trial.problem, trial.problem.terms.get("max_step")
    terms = problem.terms | {"max_cost" if last else "budget": trial.budget, "seed": trial.seed}
    direction = ["minimize"] * problem.objectives
    opt = pso.Optimizer(problem.space, variant or trial.auto, direction=direction, **terms)
    while not opt.done:
        (point,) = opt.ask(1)
        for step, values, excesses in trial.steps(point.params):
            outcome = pso.Outcome(values if values[1:] else values[0], excesses or None)
            if last and opt.report(point, step, outcome):
                break
        else:
            opt.tell(point, outcome)
    answer = list(opt.front) if problem.objectives > 1 else [opt.best]
    return [result.params for result in answer], answer[0] if answer else None


def tpe(trial):
    """With Hyperband where Optuna can prune, which is with one objective."""
    import optuna

    problem, last = trial.problem, trial.problem.terms.get("max_step", 1)
    prunes = last > 1 and problem.objectives == 1
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(
        study_name=str(trial.seed),
        directions=["minimize"] * problem.objectives,
        sampler=optuna.samplers.TPESampler(seed=trial.seed),
        pruner=optuna.pruners.HyperbandPruner(max_resource=last) if prunes else None,
    )
    while trial.spent + last <= trial.budget:
        asked = study.ask()
        for step, values, excesses in trial.steps(tuning.suggest(asked, problem.space)):
            for number, excess in enumerate(excesses):
                asked.set_constraint(f"c{number}", excess)
            if prunes and step < last:
                asked.report(values[0], step)
                if asked.should_prune():
                    study.tell(asked, state=optuna.trial.TrialState.PRUNED)
                    break
        else:
            study.tell(asked, values)
    return [each.params for each in study.best_trials], None


@dataclass(frozen=True)
class Paired:
    """Another suite's task, which `build` turns into a `PairProblem`."""

    suite: str
    task: object
    build: Callable

    @property
    def group(self):
        return f"{self.suite}-{self.task.group}"

    @property
    def instance(self):
        return self.task.instance

    def load(self):
        return self.build(self.task.load())


def _box(problem):
    bounds = zip(problem.names, problem.low.tolist(), problem.high.tolist(), strict=True)
    return {name: pso.Float(low, high) for name, low, high in bounds}


def _vector(params):
    return np.array(list(params.values()))


def noisy_limits(problem):
    """Every quantity has noise of 2% of its spread. An answer that breaks a limit scores 0."""
    spreads = problem.spreads()

    def run(params, rng):
        return rng.normal(problem.row(_vector(params)), 0.02 * spreads)[None]

    def judge(answer, _):
        loss, *excesses = problem.row(_vector(answer[0])) if answer else (np.inf, 1.0)
        is_feasible = max(excesses) <= 0
        reached = np.mean((loss - problem.minimum) / spreads[0] <= NOISY_TARGETS)
        return reached * is_feasible, {"truly feasible": bool(is_feasible)}

    return PairProblem(_box(problem), run, judge, terms={"noisy": True})


def noisy_curves(training):
    """A training has one offset, and each of its epochs has noise of half that size again."""
    median, least = training.references
    deviation = 0.1 * (median - least)

    def run(params, rng):
        curve = training.curve(params) + rng.normal(0, deviation)
        return rng.normal(curve, deviation / 2)[:, None]

    def judge(answer, best):
        truth = training.error(answer[0])
        notes = best and {"within two errors": bool(abs(best.estimate - truth) <= 2 * best.error)}
        return training.score(truth), notes or {}

    return PairProblem(training.space, run, judge, terms={"noisy": True, "max_step": EPOCHS})


def noisy_front(problem):
    """Each objective has noise of 5% of its span on the best known front."""
    count = problem.objectives
    deviations = np.append(0.05 * problem.score.spans, np.zeros(problem.constraints))

    def run(params, rng):
        return rng.normal(problem.loss(_vector(params)[None]), deviations)

    def judge(answer, _):
        if not answer:
            return 0.0, {}
        losses, excesses = np.hsplit(problem.loss(np.array(list(map(_vector, answer)))), [count])
        return problem.score(losses[(excesses <= 0).all(axis=1)]), {}

    return PairProblem(_box(problem), run, judge, count, {"noisy": True})


def size_of(params):
    return np.log10(params["num_layers"] * params["max_units"] ** 2)


def front_scorer(training, best_volume):
    """The error runs from the best known to the median, and the size over its whole range."""
    (median, least), space = training.references, training.space
    names = ("num_layers", "max_units")
    smallest, largest = (
        size_of({n: getattr(space[n], end) for n in names}) for end in ("low", "high")
    )
    return Scorer((least, smallest), (median, largest), best_volume)


def front_curves(training):
    score = front_scorer(training, json.loads(BEST_VOLUMES.read_text("utf-8"))[training.data_set])

    def run(params, _):
        return np.column_stack((training.curve(params), np.full(EPOCHS, size_of(params))))

    def judge(answer, _):
        return score(np.array([(training.error(each), size_of(each)) for each in answer])), {}

    return PairProblem(training.space, run, judge, 2, {"max_step": EPOCHS})


def best_volume(training, generations=60, size=1000):
    """By a long search on the surrogate. `python -m benchmarks.quality.pairs` keeps them all."""
    import moocore

    space, rng = training.space, np.random.default_rng(0)

    def setting(parameter, share):
        low, high = parameter.low, parameter.high
        value = low * (high / low) ** share if parameter.log else low + (high - low) * share
        return round(value) if isinstance(parameter, pso.Int) else value

    # Each row has the shares of the ranges, and then the two objectives.
    front, shares = np.empty((0, len(space) + 2)), rng.random((10 * size, len(space)))
    for _ in range(generations):
        points = [
            dict(zip(space, map(setting, space.values(), row), strict=True))
            for row in shares.tolist()
        ]
        errors = network(training.scenario).errors(training.data_set, points)
        front = np.vstack((front, np.column_stack((shares, errors, list(map(size_of, points))))))
        front = front[moocore.is_nondominated(front[:, -2:])]
        moves = rng.normal(0, 10 ** rng.uniform(-2.5, 0, (size, 1)), (size, len(space)))
        shares = (rng.choice(front, size)[:, :-2] + moves * (rng.random(moves.shape) < 0.5)).clip(
            0, 1
        )
    return front_scorer(training, 1.0).volume(front[:, -2:])


_ENTRANTS = {
    "auto": Entrant(swarm),
    "pso-hs": Entrant(partial(swarm, variant="pso-hs")),
    "tpe": Entrant(tpe, "optuna", parallel=False),
}


def _suite(name, tasks, build, budget):
    paired = tuple(Paired(name, task, build) for task in tasks)
    return {name: Suite(paired, budget, ("tpe",), trial=AnswerTrial, entrants=_ENTRANTS)}


_CURVES = tuning.SUITES["curves"].tasks
SUITES = {
    **_suite("noisy-con", constrained.PAIRED, noisy_limits, 200),
    **_suite("noisy-curves", _CURVES, noisy_curves, 40 * EPOCHS),
    **_suite("noisy-front", fronts.SUITES["mo-short"].tasks, noisy_front, 200),
    **_suite("front-curves", _CURVES, front_curves, 30 * EPOCHS),
}

if __name__ == "__main__":
    data_sets = dict.fromkeys(task.training.data_set for task in _CURVES)
    volumes = {name: round(best_volume(Training("lcbench", name)), 6) for name in data_sets}
    BEST_VOLUMES.write_text(json.dumps(volumes, indent=1) + "\n", "utf-8")
