"""Each value, and the best so far, against the number of results."""

from __future__ import annotations

import numpy as np
import plotly.graph_objects as go

from asktell_pso.report import _style as style
from asktell_pso.report._study import Reportable, Study, evenly

MAX_POINTS = 3000
MAX_FAILURES = 500


def plot_progress(optimizer: Reportable) -> go.Figure:
    """Every value in the order told, with the best feasible value so far as a line."""
    return progress(Study(optimizer))


def progress(study: Study) -> go.Figure:
    if not len(study.ranked):
        return style.empty(study.why_empty())
    scale, rows = study.value_scale, study.sample(MAX_POINTS)

    def points(name: str, rows: np.ndarray, marker: object) -> go.Scatter:
        tips = [study.describe(row) for row in rows]
        return style.markers(name, rows + 1, scale.coordinates(study.values[rows]), tips, marker)

    dot = {"size": 6 if len(rows) < 500 else 4, "color": style.PALE_BLUE, "opacity": 0.8}
    traces = [
        points("result", rows[study.feasible[rows]], dot),
        points("infeasible", rows[~study.feasible[rows]], style.INFEASIBLE_MARKER),
        _best_so_far(study),
        points("best", study.ranked[:1], style.BEST_MARKER),
    ]
    all_failed = np.flatnonzero(study.failed)
    failed = evenly(all_failed, MAX_FAILURES)
    tick = {"symbol": "line-ns-open", "size": 9, "color": style.RED}
    tips = [study.describe(row) for row in failed]
    traces.append(style.markers("failed", failed + 1, 0 * failed, tips, tick, yaxis="y2"))
    return style.figure(
        [trace for trace in traces if len(trace.x)],
        380,
        study.thinning(len(rows)),
        f"Marking {len(failed):,} of {len(all_failed):,} failures."
        if len(failed) < len(all_failed)
        else "",
        xaxis=style.count_axis("results", len(study)) | {"anchor": "free", "position": 0},
        yaxis={"title": scale.title, "domain": [0.06 if len(failed) else 0, 1], **scale.axis},
        yaxis2={"domain": [0, 0.05], "visible": False, "fixedrange": True},
        showlegend=True,
    )


def _best_so_far(study: Study) -> go.Scatter:
    running = np.minimum.accumulate(np.where(study.feasible, study.losses, np.inf))
    steps = np.flatnonzero(running < np.concatenate(([np.inf], running[:-1])))
    steps = np.unique(np.concatenate((steps[:1], evenly(steps, MAX_POINTS), steps[-1:])))
    x = np.append(steps + 1, len(study)) if len(steps) else steps
    return go.Scatter(
        name="best so far",
        x=x,
        y=study.value_scale.coordinates(study.values[np.append(steps, steps[-1:])]),
        mode="lines",
        line={"shape": "hv", "color": style.BLUE, "width": 2, "simplify": False},
        hoverinfo="skip",
    )
