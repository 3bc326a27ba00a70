"""The value against each parameter, a panel for each."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from asktell_pso._space import Categorical, Parameter
from asktell_pso.report import _style as style
from asktell_pso.report._scales import code_range, parameter_scale
from asktell_pso.report._study import Reportable, Study
from asktell_pso.report._text import plot_text

MAX_PANELS = 36
MAX_POINTS = 2000
MAX_POINTS_IN_ALL = 12_000

_PANEL_HEIGHT, _GAP = 190, 80
_EARLY_TO_LATE = [[0, "#b9d6ee"], [0.5, "#4f94cd"], [1, "#0d3a6e"]]


def plot_parameters(optimizer: Reportable, parameters: Sequence[str] | None = None) -> go.Figure:
    """The value against each of `parameters`; by default, the first 36 that are not fixed.

    A conditional parameter's panel has only the results in which it was active.
    """
    return parameter_panels(Study(optimizer), parameters)


def parameter_panels(study: Study, names: Sequence[str] | None = None) -> go.Figure:
    columns, cut = study.choose(names, MAX_PANELS)
    if not len(study.ranked):
        return style.empty(study.why_empty())
    rows = study.sample(min(MAX_POINTS, max(100, MAX_POINTS_IN_ALL // len(columns))))
    across = 2 if len(columns) == 4 else min(len(columns), 3 if len(columns) <= 9 else 4)
    height = math.ceil(len(columns) / across) * (_PANEL_HEIGHT + _GAP) - _GAP
    traces: list[go.Scatter] = []
    axes: dict[str, Any] = {}
    for panel, column in enumerate(columns):
        suffix = str(panel + 1) if panel else ""
        down, right = divmod(panel, across)
        top = 1 - down * (_PANEL_HEIGHT + _GAP) / height
        name = study.space.names[column]
        parameter = study.space.parameters[name]
        axes[f"xaxis{suffix}"] = {
            "anchor": f"y{suffix}",
            "domain": [(right + 0.03) / across, (right + 0.97) / across],
            "title": plot_text(name, 30) + (" (where active)" if parameter.when else ""),
            **_parameter_axis(parameter),
        }
        axes[f"yaxis{suffix}"] = {
            "anchor": f"x{suffix}",
            "domain": [max(0, top - _PANEL_HEIGHT / height), top],
            "matches": "y" if panel else None,
            "showticklabels": right == 0,
            "title": None if right else study.value_scale.title,
            **study.value_scale.axis,
        }
        traces += _panel(study, rows, column, suffix)
    for trace in {trace.name: trace for trace in reversed(traces)}.values():
        trace.showlegend = True
    colours = {"colorscale": _EARLY_TO_LATE, "cmin": 0, "cmax": len(study), "showscale": False}
    notes = study.thinning(len(rows)), cut
    return style.figure(traces, height + 90, *notes, coloraxis=colours, **axes)


def _parameter_axis(parameter: Parameter) -> dict[str, Any]:
    """Spans the bounds, so that a best point on a wall is seen to be there."""
    scale = parameter_scale(parameter)
    low, high = scale.positions(np.array(code_range(parameter), dtype=float)).tolist()
    pad = 0.5 if isinstance(parameter, Categorical) else (high / 25 - low / 25) or 0.5
    axis = {"range": [low - pad, high + pad], **scale.axis}
    if scale.is_log and high - low >= 2:
        axis["dtick"] = math.ceil((high - low) / 6)
    elif scale.is_log and low < high:  # Plotly's own labels would crowd, and read 0.4e+4
        ticks = scale.ticks(*code_range(parameter))
        axis |= {"tickvals": list(ticks), "ticktext": list(ticks.values())}
    return axis


def _panel(study: Study, rows: np.ndarray, column: int, suffix: str) -> list[go.Scatter]:
    is_choice = isinstance(study.space.parameters[study.space.names[column]], Categorical)
    traces = []
    dot = {"size": 6 if len(rows) < 500 else 4, "coloraxis": "coloraxis", "opacity": 0.85}
    for name, group, marker in (
        ("infeasible", rows[~study.feasible[rows]], style.INFEASIBLE_MARKER),
        ("result (darker is later)", rows[study.feasible[rows]], dot),
        ("best", study.ranked[:1], style.BEST_MARKER),
    ):
        active = group[~np.isnan(study.codes[group, column])]
        if not len(active):
            continue
        x = study.codes[active, column]
        if is_choice and name != "best":  # spread sideways, or they would hide each other
            x = x + (active * 0.6180339887 % 1 - 0.5) * 0.4
        traces.append(
            style.markers(
                name,
                x,
                study.value_scale.coordinates(study.values[active]),
                [study.describe(row, [column]) for row in active],
                marker | {"color": active} if marker is dot else marker,
                xaxis=f"x{suffix}",
                yaxis=f"y{suffix}",
                legendgroup=name,
                showlegend=False,
            )
        )
    return traces
