"""Learning curves, with a mark where each stopped one ended."""

from __future__ import annotations

import numpy as np
import plotly.graph_objects as go

from asktell_pso.report import _style as style
from asktell_pso.report._markers import markers, tooltip
from asktell_pso.report._quantities import Objective
from asktell_pso.report._scales import Scale, value_scale
from asktell_pso.report._study import Reportable, Study, evenly

MAX_CURVES = 150
"""Of each status."""
MAX_STEPS = 60

_NONE = "No result has a learning curve."
_LINES = {
    "stopped": {"color": "rgba(154,165,177,0.55)", "width": 1},
    "failed": {"color": "rgba(200,64,47,0.45)", "width": 1, "dash": "dot"},
    "completed": {"color": "rgba(33,102,172,0.55)", "width": 1.2},
    "best": {"color": style.GOLD, "width": 3},
    "front": {"color": style.GOLD, "width": 1.8},
}
_ENDS = style.UNFINISHED_MARKERS | {"best": style.BEST_MARKER}


def plot_curves(optimizer: Reportable, objective: str | int | None = None) -> go.Figure:
    """The value that each evaluation reported at each step. A square ends a stopped curve.

    `objective` is the name or the position of one of several; by default the first.
    """
    study = Study(optimizer)
    return learning_curves(study, study.objective(objective))


def learning_curves(study: Study, objective: Objective) -> go.Figure:
    if not study.has_curves:
        return style.empty(_NONE if len(study.ranked) else study.why_empty())
    leader = "front" if study.has_front else "best"
    groups = {status: evenly(study.rows_with(status), MAX_CURVES) for status in _LINES}
    groups |= {"completed": study.sample(MAX_CURVES), leader: evenly(study.leaders, MAX_CURVES)}
    curves = {
        name: {
            row: _thinned(curve)
            for row in rows.tolist()
            if len(curve := study.curve(row, objective))
        }
        for name, rows in groups.items()
    }
    drawn = {row: curve for group in curves.values() for row, curve in group.items()}
    if not drawn:
        return style.empty(_NONE)
    ends = [curve[-1, 1] for curve in curves[leader].values()]
    scale = value_scale(np.concatenate(list(drawn.values()))[:, 1], kept=ends)
    traces = [
        trace
        for name, group in curves.items()
        if group
        for trace in _traces(study, name, group, scale)
    ]
    sampled = len(np.unique(np.concatenate(list(groups.values())))) < study.current.sum()
    return style.figure(
        traces,
        380,
        f"Showing the curves of {len(drawn):,} of {len(study):,} results." if sampled else "",
        xaxis=style.count_axis("step", int(max(curve[-1, 0] for curve in drawn.values()))),
        yaxis=scale.titled(objective.name),
        showlegend=True,
    )


def _thinned(curve: np.ndarray) -> np.ndarray:
    return curve[np.unique(np.linspace(0, len(curve) - 1, MAX_STEPS).round().astype(int))]


def _traces(
    study: Study, name: str, curves: dict[int, np.ndarray], scale: Scale
) -> list[go.Scatter]:
    """All the curves as one trace, with a gap after each, and the marks at their ends."""
    steps, values = np.vstack([(*curve, (np.nan, np.nan)) for curve in curves.values()]).T
    tips = {row: tooltip(study, row) for row in curves}
    owners = np.repeat(list(curves), [len(curve) + 1 for curve in curves.values()])
    traces = [
        go.Scatter(
            name=name,
            x=steps,
            y=scale.coordinates(values),
            mode="lines",
            line=_LINES[name],
            customdata=study.ids[owners].tolist(),
            hovertext=[tips[row] for row in owners.tolist()],
            hoverinfo="text",
            legendgroup=name,
            showlegend=name not in _ENDS,
        )
    ]
    if name in _ENDS:
        x, y = np.array([curve[-1] for curve in curves.values()]).T
        marks = markers(study, name, np.array(list(curves)), x, scale.coordinates(y), _ENDS[name])
        traces.append(marks.update(legendgroup=name))
    return traces
