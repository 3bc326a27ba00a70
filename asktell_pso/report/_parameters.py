"""The value against each parameter, a panel for each."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from asktell_pso.report import _style as style
from asktell_pso.report._markers import markers, scatter
from asktell_pso.report._quantities import Objective
from asktell_pso.report._scales import parameter_axis
from asktell_pso.report._study import Reportable, Study

MAX_PANELS = 36
MAX_POINTS = 2000
MAX_POINTS_IN_ALL = 12_000

_EARLY_TO_LATE = [[0, "#b9d6ee"], [0.5, "#4f94cd"], [1, "#0d3a6e"]]


def plot_parameters(
    optimizer: Reportable,
    parameters: Sequence[str] | None = None,
    *,
    objective: str | int | None = None,
) -> go.Figure:
    """The value against each parameter, with failed and stopped evaluations along the top.

    A conditional parameter's panel has only the results in which it was active.

    Args:
        optimizer: An optimizer, or the result of a run.
        parameters: The names to show. The default is the first 36 that are not fixed.
        objective: The name or position of one of several objectives. The default is the first.
    """
    study = Study(optimizer)
    return parameter_panels(study, study.objective(objective), parameters)


def parameter_panels(
    study: Study, objective: Objective, names: Sequence[str] | None = None
) -> go.Figure:
    columns, cut = study.choose(names, MAX_PANELS)
    if not len(study.ranked):
        return style.empty(study.why_empty())
    share = MAX_POINTS_IN_ALL // len(columns) // len(study.objectives)
    limit = min(MAX_POINTS, max(100, share))
    rows = study.sample(limit)
    unfinished, marked = study.unfinished(limit // 6)
    scale = objective.scale
    top = _above(scale.coordinates(objective.values[rows]), scale.is_log)
    panels: list[style.Panel] = []
    for column in columns:
        x, y = study.spread_codes(rows, column), objective.values[rows]
        traces = scatter(study, rows, x, y, y_scale=scale, column=column, shaded=True)
        for status, ended in unfinished.items():
            if len(active := ended[~np.isnan(study.codes[ended, column])]):
                x, y = study.spread_codes(active, column), np.full(len(active), top)
                marker = style.UNFINISHED_MARKERS[status]
                traces.append(markers(study, status, active, x, y, marker, column))
        yaxis = scale.titled(objective.name) | {"matches": "y" if panels else None}
        panels.append(style.Panel(traces, parameter_axis(*study.parameter(column)), yaxis))
    colours = {"colorscale": _EARLY_TO_LATE, "cmin": 0, "cmax": len(study), "showscale": False}
    return style.grid(panels, 190, study.thinning(len(rows)), marked, cut, coloraxis=colours)


def _above(coordinates: np.ndarray, is_log: bool) -> float:
    """A height just clear of all of these."""
    low, high = float(coordinates.min()), float(coordinates.max())
    if is_log:
        return high * (high**0.1 / low**0.1)
    return high + ((high / 10 - low / 10) or abs(high) / 10 or 1)
