"""Parallel coordinates, drawn from plain lines because Plotly's own need WebGL."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from asktell_pso.report import _style as style
from asktell_pso.report._markers import tooltip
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
    """A line for each result across `parameters` and the values, coloured by its rank.

    The default is the first 12 parameters that are not fixed.
    """
    return parallel_coordinates(Study(optimizer), parameters)


def parallel_coordinates(study: Study, names: Sequence[str] | None = None) -> go.Figure:
    columns, cut = study.choose(names, MAX_AXES)
    if not len(study.ranked):
        return style.empty(study.why_empty())
    rows = study.sample(MAX_LINES)
    axes = []
    for column in columns:
        name, parameter = study.parameter(column)
        codes = study.codes[rows, column]
        axes.append(_axis(name, codes, parameter_scale(parameter), *code_range(parameter)))
    for objective in study.objectives:
        scale = objective.scale
        values = objective.values[rows].clip(scale.low, scale.high)
        axis = _axis(objective.name, values, scale, values.min(), values.max())
        for side, height, sign in ((-1, 0.0, "≤"), (1, 1.0, "≥")):
            if side in scale.outliers(objective.values[rows]) and height in axis.ticks:
                axis.ticks[height] = f"{sign} {axis.ticks[height]}"
        axes.append(axis)
    heights = np.column_stack([axis.heights for axis in axes])
    traces = [
        _lines(study, name, rows[chosen], heights[chosen], {"color": colour, "width": width})
        for name, chosen, colour, width in _bands(study, rows)
        if chosen.any()
    ]
    labels = [plot_text(axis.name, max(12, 130 // len(axes))) for axis in axes]
    return style.figure(
        traces,
        440,
        study.thinning(len(rows)),
        cut,
        xaxis={
            "tickvals": list(range(len(axes))),
            "ticktext": labels,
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
        meta={"min_width": min(1000, 8 * max(10, *map(len, labels)) * len(axes))},
    )


def _bands(study: Study, rows: np.ndarray) -> list[tuple[str, np.ndarray, str, float]]:
    """The name, members, colour and width of each group of lines, from the back to the front."""
    feasible, leading = study.feasible[rows], np.isin(rows, study.leaders)
    infeasible = ("infeasible", ~feasible, "rgba(200,64,47,0.35)", 1)
    if study.has_front:
        return [
            infeasible,
            ("dominated", feasible & ~leading, "rgba(154,165,177,0.3)", 1),
            ("front", leading, "rgba(23,84,150,0.7)", 1.2),
        ]
    share = study.ranks[rows] / max(1, int(study.feasible.sum()))
    return [
        infeasible,
        ("worse half", feasible & (share >= 0.5), "rgba(154,165,177,0.35)", 1),
        ("better half", feasible & (share >= 0.1) & (share < 0.5), "rgba(110,165,215,0.5)", 1),
        ("best 10%", feasible & (share < 0.1), "rgba(23,84,150,0.7)", 1.2),
        ("best", leading, style.GOLD, 3),
    ]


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
    """Many lines as one trace, with a gap after each."""
    count = heights.shape[1]
    return go.Scatter(
        name=name,
        x=np.tile([*range(count), math.nan], len(rows)),
        y=np.column_stack((heights, np.full(len(rows), np.nan))).ravel(),
        mode="lines",
        line=line | {"dash": "dot"} if name == "infeasible" else line,
        customdata=np.repeat(study.ids[rows], count + 1).tolist(),
        hovertext=[tip for row in rows for tip in [tooltip(study, row)] * (count + 1)],
        hoverinfo="text",
    )
