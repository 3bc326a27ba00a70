"""The time that `PSOSampler` takes for a trial, as a ratio against Optuna's TPE in the same run.

Both samplers get an in-memory study that is filled with the same finished trials, and then take
turns. The time is the process's CPU time from `ask` to `tell`, as a mean, so that occasional
refits count. "kept" is one sampler for all trials, after a first trial that is not timed; "new" is
a new sampler for each trial, as when each trial is a process (whose imports are not timed).
"""

import argparse
import gc
import time

import numpy as np
import optuna

from asktell_pso_optuna import PSOSampler


def floats(trial):
    return sum((trial.suggest_float(f"x{i}", -5, 5) - 0.7 * i) ** 2 for i in range(5))


def mixed(trial):
    loss = (np.log10(trial.suggest_float("rate", 1e-5, 1, log=True)) + 3) ** 2
    loss += (trial.suggest_float("dropout", 0, 0.8, step=0.05) - 0.2) ** 2
    loss += abs(trial.suggest_int("width", 8, 512, log=True) - 100) / 100
    if trial.suggest_categorical("solver", ["adam", "sgd", "lbfgs"]) == "sgd":
        return loss + (trial.suggest_float("momentum", 0, 1) - 0.9) ** 2
    return loss + 0.1


def random_trials(objective, count):
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed=0))
    study.optimize(objective, n_trials=count)
    return study.get_trials(deepcopy=False)


def milliseconds_per_trial(makers, objective, earlier, kept, repeats):
    """One mean for each of `makers`, which build samplers."""
    studies = [optuna.create_study(sampler=make()) for make in makers]
    for study in studies:
        study.add_trials(earlier)
        study.optimize(objective, n_trials=1)
    gc.collect()
    seconds = np.zeros(len(studies))
    for _ in range(repeats):
        for index, (study, make) in enumerate(zip(studies, makers, strict=True)):
            start = time.process_time()
            if not kept:
                study.sampler = make()
            trial = study.ask()
            study.tell(trial, objective(trial))
            seconds[index] += time.process_time() - start
    return 1000 * seconds / repeats


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--variant", default="auto")
    parser.add_argument("--trials", type=int, nargs="+", default=[100, 5000])
    parser.add_argument("--repeats", type=int, default=20, help="timed trials in each row")
    args = parser.parse_args()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    makers = [lambda: PSOSampler(args.variant, seed=0), lambda: optuna.samplers.TPESampler(seed=0)]
    for make in makers:  # lazy imports happen once in a process, and are no cost of a trial
        optuna.create_study(sampler=make()).optimize(floats, n_trials=40)

    print(f"Optuna {optuna.__version__}, variant {args.variant}\n")
    print("| Space | Trials | Sampler | PSOSampler, ms | TPE, ms | Ratio |")
    print("|---|---|---|---|---|---|")
    for objective in (floats, mixed):
        for count in args.trials:
            earlier = random_trials(objective, count)
            for label, kept in (("kept", True), ("new", False)):
                ours, tpe = milliseconds_per_trial(makers, objective, earlier, kept, args.repeats)
                row = f"| {objective.__name__} | {count:,} | {label} |"
                print(f"{row} {ours:.1f} | {tpe:.1f} | {ours / tpe:.2f} |", flush=True)


if __name__ == "__main__":
    main()
