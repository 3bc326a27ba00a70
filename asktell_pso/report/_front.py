"""The trade-offs between several objectives."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
import plotly.graph_objects as go

from asktell_pso._engine.result import Result
from asktell_pso.report import _style as style
from asktell_pso.report._markers import scatter
from asktell_pso.report._quantities import Objective
from asktell_pso.report._study import Reportable, Study
from asktell_pso.report._text import cut_note

MAX_PAIRS = 15
MAX_POINTS = 3000
MAX_POINTS_IN_ALL = 9000

_GOOD_TO_BAD = [[0, "#4a2500"], [0.5, style.GOLD], [1, "#fff6dc"]]


def plot_front(optimizer: Reportable) -> go.Figure:
    """The front among all results, in a panel for each pair of objectives."""
    return front_panels(Study(optimizer))


def front_panels(study: Study) -> go.Figure:
    if not len(study.ranked):
        return style.empty(study.why_empty())
    if not study.has_front:
        return style.empty("A front needs several objectives.")
    every = list(itertools.combinations(study.objectives, 2))
    pairs = every[:MAX_PAIRS]
    rows = study.sample(min(MAX_POINTS, MAX_POINTS_IN_ALL // len(pairs)))
    panels = [_panel(study, rows, *pair) for pair in pairs]
    shown = int(np.isin(rows, study.leaders).sum())
    return style.grid(
        panels,
        380 if len(pairs) == 1 else 270,
        "A darker point of the front is better on the third objective." * (len(every) == 3),
        study.thinning(len(rows)),
        f"They include {shown:,} of the front's {len(study.leaders):,}."
        if shown < len(study.leaders)
        else "",
        cut_note(MAX_PAIRS, len(every), "pairs"),
    )


def _panel(study: Study, rows: np.ndarray, x: Objective, y: Objective) -> style.Panel:
    traces = scatter(study, rows, x.values[rows], y.values[rows], x_scale=x.scale, y_scale=y.scale)
    if len(study.objectives) == 3 and len(front := rows[np.isin(rows, study.leaders)]):
        (third,) = (each for each in study.objectives if each not in (x, y))
        ranks = np.unique(third.losses[front], return_inverse=True)[1]
        traces[-1].marker.update(color=ranks, colorscale=_GOOD_TO_BAD, size=9)
    if believed := [each for each in study.answers if each.estimates and each.errors]:
        traces.append(_estimates(study, believed, x, y))
    return style.Panel(traces, _axis(x), _axis(y))


def _estimates(study: Study, front: list[Result], x: Objective, y: Objective) -> go.Scatter:
    """Where the points of a noisy front are believed to lie, with a bar of one standard error."""
    estimates, errors = (np.array([getattr(r, n) for r in front]) for n in ("estimates", "errors"))
    sides: dict[str, Any] = {}
    for axis, objective in (("x", x), ("y", y)):
        column = study.column_of(objective)
        middle, error = estimates[:, column], np.nan_to_num(errors[:, column], posinf=0.0)
        low, sides[axis], high = (
            objective.scale.coordinates(middle + k * error) for k in (-1, 0, 1)
        )
        bar = {"array": high - sides[axis], "arrayminus": sides[axis] - low}
        sides[f"error_{axis}"] = bar | {"thickness": 1, "width": 0}
    marker = {"symbol": "diamond", "size": 6, "color": "#4a2500"}
    return go.Scatter(
        name="expected ± error", mode="markers", marker=marker, hoverinfo="skip", **sides
    )


def _axis(objective: Objective) -> dict[str, object]:
    axis = objective.scale.titled(objective.name)
    return axis | {"title": f"{axis['title']}, {objective.direction}"}
