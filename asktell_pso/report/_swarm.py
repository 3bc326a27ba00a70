"""How widely the swarm searched, and in which phase, as the study went on."""

from __future__ import annotations

import math

import numpy as np
import plotly.graph_objects as go

from asktell_pso._engine.records import ADDED
from asktell_pso.report import _style as style
from asktell_pso.report._scales import value_scale
from asktell_pso.report._study import Reportable, Study, evenly
from asktell_pso.report._text import number, plot_text

MAX_WINDOWS = 200

_POINTS_PER_WINDOW = 200
_NOT_PROPOSED = frozenset({ADDED, "enqueued", "pending"})


def plot_swarm(optimizer: Reportable) -> go.Figure:
    """The spread of each swarm's worth of results, above the share that each phase proposed.

    Spread is the root mean square of the points' standard deviations along the axes of the cube
    [-1, 1]^n. Uniform points in a box give 0.58.
    """
    return swarm(Study(optimizer))


def swarm(study: Study) -> go.Figure:
    proposed = np.array([phase not in _NOT_PROPOSED for phase in study.phases], dtype=bool)
    rows = np.flatnonzero(proposed & study.current)
    if len(rows) < 2:
        message = "The swarm has proposed fewer than two of the results."
        return style.empty(message if len(study) else study.why_empty())
    size = max(study.swarm_size, 4)
    size *= math.ceil(len(rows) / size / MAX_WINDOWS)
    # A short last window joins the one before it: few points would look like a collapse.
    windows = np.split(rows, range(size, len(rows) - size // 2, size))
    ends = np.array([window[-1] + 1 for window in windows])
    begins = np.array([window[0] for window in windows])
    middles = (begins + ends) / 2
    spreads = np.array([_spread(study, window) for window in windows])
    scale = value_scale(spreads, kept=spreads)
    spans = [f"results {b + 1:,} to {e:,}" for b, e in zip(begins, ends, strict=True)]
    traces = [
        go.Scatter(
            name="spread",
            x=middles,
            y=scale.coordinates(spreads),
            mode="lines+markers" if len(windows) <= 60 else "lines",
            line={"color": style.BLUE, "width": 2},
            hovertext=[f"{s}<br>spread {number(v)}" for s, v in zip(spans, spreads, strict=True)],
            hoverinfo="text",
        )
    ]
    for index, phase in enumerate(dict.fromkeys(study.phases[rows])):
        shares = [float(np.mean(study.phases[window] == phase)) for window in windows]
        name = plot_text(str(phase), 30)
        traces.append(
            go.Bar(
                name=name,
                x=middles,
                y=shares,
                width=ends - begins,
                yaxis="y2",
                marker={"color": style.SERIES[index % len(style.SERIES)], "line": {"width": 0}},
                hovertext=[f"{s}<br>{name}: {v:.0%}" for s, v in zip(spans, shares, strict=True)],
                hoverinfo="text",
            )
        )
    return style.figure(
        traces,
        360,
        barmode="stack",
        legend={"traceorder": "normal"},
        xaxis=style.count_axis("results", len(study)) | {"anchor": "y2"},
        yaxis={"title": "spread (cube units)", "domain": [0.2, 1], "rangemode": "tozero"}
        | scale.axis,
        yaxis2={"domain": [0, 0.13], "range": [0, 1], "fixedrange": True, "showgrid": False}
        | {"tickvals": [0.5], "ticktext": ["phase "], "tickfont": {"color": style.INK, "size": 12}},
    )


def _spread(study: Study, window: np.ndarray) -> float:
    points = study.space.cube.encode(study.codes[evenly(window, _POINTS_PER_WINDOW)])
    return math.sqrt(points.var(axis=0).mean())
