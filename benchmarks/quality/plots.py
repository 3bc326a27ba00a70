"""Score against evaluations, as a panel for each suite."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from .optimizers import PEERS
from .suites import SUITES
from .table import standard_error
from .tasks import Table
from .trial import checkpoints

_PEER_COLOURS = ("#999999", "#0072B2", "#009E73", "#E69F00", "#56B4E9", "#CC79A7")
_OUR_COLOURS = ("#D62728", "#000000", "#7F3C8D", "#8C564B")
_COLUMNS = 3


def _styles(results):
    styles = {
        name: {"color": colour, "linewidth": 1.3}
        for name, colour in zip(PEERS, _PEER_COLOURS, strict=True)
    }
    names = dict.fromkeys(name for standings in results.values() for name in standings)
    for number, name in enumerate(name for name in names if name not in PEERS):
        colour = _OUR_COLOURS[number % len(_OUR_COLOURS)]
        styles[name] = {"color": colour, "linewidth": 2.2, "zorder": 3}
    return styles


def _draw_suite(axes, suite_name, standings, styles):
    suite = SUITES[suite_name]
    counts = checkpoints(suite.budget)
    for name, standing in standings.items():
        mean = standing.curves.mean(axis=0)
        error = np.array([standard_error(column, standing.groups) for column in standing.curves.T])
        axes.plot(counts, mean, label=name, **styles[name])
        colour = styles[name]["color"]
        axes.fill_between(counts, mean - error, mean + error, color=colour, alpha=0.15, lw=0)
    tabular = isinstance(suite.tasks[0], Table)
    axes.set_title(suite_name, loc="left", fontweight="bold")
    axes.set(
        xscale="log",
        xlim=(counts[0], counts[-1]),
        xlabel="evaluations",
        ylabel="log₁₀(table size ÷ best rank)" if tabular else "share of targets reached",
    )
    if not tabular:
        axes.set_ylim(bottom=0)
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if suite.budget <= 500 else (1,)))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)


def plot_scores(results, path):
    """Draw `{suite: {optimizer: standing}}`, with bands of one standard error."""
    columns = min(_COLUMNS, len(results))
    rows = math.ceil(len(results) / columns)
    figure = Figure(figsize=(4 * columns, 3.1 * rows + 0.5), layout="constrained")
    styles = _styles(results)
    lines = {}
    for number, (suite_name, standings) in enumerate(results.items(), start=1):
        axes = figure.add_subplot(rows, columns, number)
        _draw_suite(axes, suite_name, standings, styles)
        lines |= {line.get_label(): line for line in axes.lines}
    figure.legend(
        lines.values(), lines, loc="outside upper center", ncols=2 * columns + 1, frameon=False
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=120)
