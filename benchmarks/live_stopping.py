"""Train the example's network under our own stopping, and under Optuna's TPE with Hyperband.

Each seed has its own split, and both get the same number of epochs. The common target is the worse
of their two best validation errors. Only a training's last epoch counts.
"""

import argparse
import contextlib
from functools import partial

import numpy as np

from examples.early_stopping import EPOCHS, SPACE, Digits

from .live import mean_and_error
from .quality.running import task_mapper
from .quality.table import align
from .quality.trial import Finished
from .quality.tuning import stop_with_pruner, stop_with_swarm

BUDGET = 15 * EPOCHS
SEARCHES = {"auto": stop_with_swarm, "tpe-hyperband": partial(stop_with_pruner, "tpe", "hyperband")}


class Meter:
    """Counts epochs, and notes each finished training's epoch, validation and held-out error."""

    def __init__(self, digits):
        self._digits, self._epochs, self.finished = digits, 0, []

    def train(self, params):
        for epoch, outcome in enumerate(self._digits.train(params), start=1):
            self._epochs += 1
            if self._epochs > BUDGET:
                raise Finished
            if epoch == EPOCHS:
                self.finished.append((self._epochs, outcome.value, outcome.metrics["held_out"]))
            yield epoch, outcome.value


def run(seed):
    """For each search: the epochs to the common target, and its best training's two errors."""
    digits, runs = Digits(seed), []
    for search in SEARCHES.values():
        meter = Meter(digits)
        with contextlib.suppress(Finished):
            search(SPACE, meter.train, EPOCHS, seed)
        runs.append(np.array(meter.finished))
    target = max(rows[:, 1].min() for rows in runs)
    return [[rows[rows[:, 1] <= target][0, 0], *rows[rows[:, 1].argmin(), 1:]] for rows in runs]


def main():
    parser = argparse.ArgumentParser("python -m benchmarks.live_stopping", description=__doc__)
    parser.add_argument("--seeds", type=int, default=10, help="how many splits to tune on")
    parser.add_argument("--jobs", type=int, default=1, help="processes to run in")
    arguments = parser.parse_args()
    if arguments.seeds < 2:
        parser.error("a standard error needs at least 2 seeds")
    with task_mapper(arguments.jobs) as map_seeds:
        figures = np.array(list(map_seeds(run, range(arguments.seeds)))).swapaxes(0, 1)
    rows = [("search", "epochs to the target", "validation error", "held-out error")]
    rows += [(name, *mean_and_error(own)) for name, own in zip(SEARCHES, figures, strict=True)]
    rows.append(("difference", *mean_and_error(figures[0] - figures[1], "+")))
    print(f"{arguments.seeds} seeds, {BUDGET} epochs each\n{align(rows)}")


if __name__ == "__main__":
    main()
