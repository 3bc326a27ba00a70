"""Scores `report.importance` and Optuna's evaluators on functions whose answer is known.

    python -m benchmarks.importance [--seeds 5] [--first-seed 0] [--budget 100]

The error is the share of importance that went to the wrong parameters: half the sum of the
absolute differences from the true total-effect shares.
"""

import argparse
import math
import warnings

import numpy as np
import optuna

import asktell_pso as pso
from asktell_pso import report

UNIT = pso.Float(0, 1)


def ishigami(p):
    return math.sin(p["a"]) * (1 + 0.1 * p["c"] ** 4) + 7 * math.sin(p["b"]) ** 2


def bowl(p):
    return sum(weight * (p[name] - 0.3) ** 2 for name, weight in zip(p, BOWL, strict=True))


def branches(p):
    return 3 * p["a"] + {"x": 0, "y": 1, "z": 2}[p["kind"]] + 6 * (p.get("b", 0.5) - 0.5)


BOWL = np.array([4, 2, 1, 0, 0, 0])
# Each case is a space, a function, and its total-effect variances, worked out by hand.
CASES = {
    "ishigami": (dict.fromkeys("abc", (-math.pi, math.pi)), ishigami, [0.5576, 0.4424, 0.2437]),
    "bowl": (dict.fromkeys("abcdef", UNIT), bowl, BOWL**2),
    "product": (
        dict.fromkeys("abcd", (-1, 1)),
        lambda p: 3 * p["a"] * p["b"] + p["c"],
        [1, 1, 1 / 3, 0],
    ),
    "branches": (
        {
            "a": UNIT,
            "kind": ["x", "y", "z"],
            "b": pso.Float(0, 1, when={"kind": ["x"]}),
            "idle": ["u", "v", "w"],
        },
        branches,
        [3 / 4, 2 / 3 + 2 / 3, 1, 0],
    ),
}
EVALUATORS = {
    "fANOVA": lambda: optuna.importance.FanovaImportanceEvaluator(seed=0),
    "PED-ANOVA": optuna.importance.PedAnovaImportanceEvaluator,
    "MDI": lambda: optuna.importance.MeanDecreaseImpurityImportanceEvaluator(seed=0),
}


def studied(case, sampler, budget, seed):
    """A study of `budget` results: `auto`'s, which crowd around the best, or uniform ones."""
    space, function, _ = CASES[case]
    variant = "auto" if sampler == "auto" else pso.variants.get("pso", size=budget)
    optimizer = pso.Optimizer(space, variant, budget=budget, seed=seed)
    while not optimizer.done:
        batch = optimizer.ask()
        optimizer.tell(batch, [function(params) for params in batch.params])
    return optimizer


def error(case, shares):
    space, _, variances = CASES[case]
    found = np.array([shares.get(name, 0.0) for name in space])
    return np.abs(found - np.divide(variances, np.sum(variances))).sum() / 2


def as_optuna(optimizer):
    kinds = {
        name: optuna.distributions.CategoricalDistribution(parameter.choices)
        if isinstance(parameter, pso.Categorical)
        else optuna.distributions.FloatDistribution(parameter.low, parameter.high)
        for name, parameter in optimizer.space.items()
    }
    study = optuna.create_study()
    for result in optimizer.history:
        used = {name: kinds[name] for name in result.params}
        study.add_trial(
            optuna.create_trial(params=result.params, distributions=used, value=result.value)
        )
    return study


def errors(case, optimizer):
    study = as_optuna(optimizer)
    peers = [
        optuna.importance.get_param_importances(study, evaluator=make())
        for make in EVALUATORS.values()
    ]
    return [error(case, shares) for shares in (report.importance(optimizer), *peers)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    for flag, default in (("--seeds", 5), ("--first-seed", 0), ("--budget", 100)):
        parser.add_argument(flag, type=int, default=default)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")
    print("| Function | Points | `importance` |", " | ".join(EVALUATORS), "|")
    print("|---" * (3 + len(EVALUATORS)) + "|")
    for case in CASES:
        for sampler in ("uniform", "auto"):
            table = np.array(
                [errors(case, studied(case, sampler, arguments.budget, seed)) for seed in seeds]
            )
            spreads = table.std(axis=0, ddof=1) / math.sqrt(len(table))
            cells = [f"{m:.2f} ± {s:.2f}" for m, s in zip(table.mean(axis=0), spreads, strict=True)]
            print(f"| {case} | {sampler} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
