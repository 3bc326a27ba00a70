"""Scores as text."""

import numpy as np


def standard_error(scores, groups):
    """The standard error of the mean score, for this set of functions or tables.

    It comes from the spread among each group's runs. Where a group has only one, the spread
    among all runs is used, which overstates it.
    """
    samples = [scores[groups == group] for group in np.unique(groups)]
    if min(map(len, samples)) < 2:
        samples = [scores]
    return np.sqrt(sum(len(sample) * sample.var(ddof=1) for sample in samples)) / len(scores)


def align(rows):
    """Lay out rows of text as indented columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def summary(name, suite, standings):
    """A suite's optimizers, best first."""
    rows = [("optimizer", "score", "µs/eval", "source")]
    for optimizer, standing in sorted(standings.items(), key=lambda item: -item[1].scores.mean()):
        error = standard_error(standing.scores, standing.groups)
        score = f"{standing.scores.mean():.3f} ± {error:.3f}"
        cost = f"{standing.seconds_per_evaluation * 1e6:7,.0f}"
        honesty = "".join(f"; {share:.0%} {name}" for name, share in standing.notes.items())
        rows.append((optimizer, score, cost, standing.source + honesty))
    workers = f", {suite.workers} workers" if suite.workers > 1 else ""
    return f"{name}: {len(suite.tasks)} runs, budget {suite.budget:,}{workers}\n{align(rows)}"


def by_task(suite, standings):
    """The mean score on each function or table, optimizers side by side."""
    rows = [("task", *standings)]
    for group in dict.fromkeys(task.group for task in suite.tasks):
        means = (each.scores[each.groups == group].mean() for each in standings.values())
        rows.append((group, *(f"{mean:.2f}" for mean in means)))
    return align(rows)
