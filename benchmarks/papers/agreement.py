"""Our figure for a cell, and whether it agrees with the paper's."""

import math
from statistics import fmean, stdev
from typing import NamedTuple

EVALUATIONS_SHARE = 0.2
SUCCESS_POINTS = 15
MEAN_FACTOR = 2
TINY_MEAN_FACTOR = 10  # IPSO's means are near zero, and a single run decides each


class Verdict(NamedTuple):
    figure: float
    standard_error: float
    success_percent: float | None
    agrees: bool


def judge(cell, runs):
    solved = [cell.solved_at is not None and run.value <= cell.solved_at for run in runs]
    sample = {
        "evaluations": [run.evaluations for run in runs],
        "evaluations-solved": [run.evaluations for run, ok in zip(runs, solved, strict=True) if ok],
        "mean": [run.value for run in runs],
        "success": [100 * ok for ok in solved],
    }[cell.metric]
    figure = fmean(sample) if sample else math.nan
    error = stdev(sample) / math.sqrt(len(sample)) if len(sample) > 1 else math.nan
    if cell.metric == "success":
        agrees = abs(figure - cell.figure) <= SUCCESS_POINTS
    elif cell.metric == "mean":
        factor = TINY_MEAN_FACTOR if cell.setup.column.startswith("ipso") else MEAN_FACTOR
        agrees = cell.figure / factor <= figure <= cell.figure * factor
    else:
        agrees = abs(figure - cell.figure) <= EVALUATIONS_SHARE * cell.figure
    if cell.success_percent is None:
        return Verdict(figure, error, None, agrees)
    success = 100 * sum(solved) / len(runs)
    agrees &= abs(success - cell.success_percent) <= SUCCESS_POINTS
    return Verdict(figure, error, success, agrees)
