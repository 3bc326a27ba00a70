"""Parallel coordinates, drawn from plain lines because Plotly's own need WebGL."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from asktell_pso.report import _style as style
from asktell_pso.report._scales import Scale, code_range, parameter_scale
from asktell_pso.report._study import Reportable, Study
from asktell_pso.report._text import plot_text

MAX_AXES = 12
MAX_LINES = 600

_INACTIVE = -0.1


class _Axis(NamedTuple):
    name: str
    heights: np.ndarray
    ticks: dict[float, str]


def plot_parallel_coordinates(
    optimizer: Reportable, parameters: Sequence[str] | None = None
) -> go.Figure:
    """A line for each result across `parameters` and the value, coloured by its rank.

    The default is the first 12 parameters that are not fixed.
    """
    return parallel_coordinates(Study(optimizer), parameters)


def parallel_coordinates(study: Study, names: Sequence[str] | None = None) -> go.Figure:
    columns, cut = study.choose(names, MAX_AXES)
    if not len(study.ranked):
        return style.empty(study.why_empty())
    ranks = np.flatnonzero(np.isin(study.ranked, study.sample(MAX_LINES)))
    rows = study.ranked[ranks]
    axes = []
    for column in columns:
        name = study.space.names[column]
        parameter = study.space.parameters[name]
        codes = study.codes[rows, column]
        axes.append(_axis(name, codes, parameter_scale(parameter), *code_range(parameter)))
    values = study.values[rows]
    axes.append(_axis("value", values, study.value_scale, values.min(), values.max()))
    heights = np.column_stack([axis.heights for axis in axes])

    feasible = study.feasible[rows]
    share = ranks / max(1, int(study.feasible.sum()))
    bands = (
        ("infeasible", ~feasible, "rgba(200,64,47,0.16)", 1),
        ("worse half", feasible & (share >= 0.5), "rgba(154,165,177,0.35)", 1),
        ("better half", feasible & (share >= 0.1) & (share < 0.5), "rgba(110,165,215,0.5)", 1),
        ("best 10%", feasible & (share < 0.1), "rgba(23,84,150,0.7)", 1.2),
        ("best", ranks == 0, style.GOLD, 3),
    )
    traces = [
        _lines(study, name, rows[chosen], heights[chosen], {"color": colour, "width": width})
        for name, chosen, colour, width in bands
        if chosen.any()
    ]
    return style.figure(
        traces,
        440,
        study.thinning(len(rows)),
        cut,
        xaxis={
            "tickvals": list(range(len(axes))),
            "ticktext": [plot_text(axis.name, max(12, 130 // len(axes))) for axis in axes],
            "tickfont": {"size": 12, "color": style.INK},
            "range": [-0.05 * len(axes), len(axes) * 1.02 - 1],
            "showgrid": False,
            "showline": False,
        },
        yaxis={"visible": False, "range": [min(0, heights.min()) - 0.04, 1.04]},
        shapes=[
            {"type": "line", "x0": x, "x1": x, "y0": 0, "y1": 1, "line": _AXIS_LINE}
            for x in range(len(axes))
        ],
        annotations=[
            {"x": x, "y": y, "text": text, **_TICK}
            for x, axis in enumerate(axes)
            for y, text in axis.ticks.items()
        ],
        legend={"traceorder": "reversed"},
        margin={"l": 30},
    )


_AXIS_LINE = {"color": style.MUTED, "width": 1}
_TICK = {
    "showarrow": False,
    "xanchor": "right",
    "xshift": -2,
    "font": {"size": 10},
    "bgcolor": "rgba(255,255,255,0.8)",
    "borderpad": 0,
}


def _axis(name: str, data: np.ndarray, scale: Scale, low: float, high: float) -> _Axis:
    start, end = scale.positions(np.array([low, high], dtype=float)) / 2

    def height(values: np.ndarray) -> np.ndarray:
        if start == end:
            return np.where(np.isnan(values), np.nan, 0.5)
        return (scale.positions(values) / 2 - start) / (end - start)

    labels = scale.ticks(float(low), float(high))
    places = height(np.array(list(labels), dtype=float)).tolist()
    ticks = dict(zip(places, labels.values(), strict=True))
    if np.isnan(data).any():
        ticks[_INACTIVE] = "<i>inactive</i>"
    return _Axis(name, np.nan_to_num(height(data), nan=_INACTIVE), ticks)


def _lines(study: Study, name: str, rows: np.ndarray, heights: np.ndarray, line: Any) -> go.Scatter:
    """Many lines as one trace, with a gap after each. Each has its tooltip on the value's axis."""
    count = heights.shape[1]
    return go.Scatter(
        name=name,
        x=np.tile([*range(count), math.nan], len(rows)),
        y=np.column_stack((heights, np.full(len(rows), np.nan))).ravel(),
        mode="lines",
        line=line,
        hovertext=[tip for row in rows for tip in (*[""] * (count - 1), study.describe(row), "")],
        hoverinfo="text",
    )
