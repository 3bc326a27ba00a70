"""Each value, and the best so far, against the number of results."""

from __future__ import annotations

import numpy as np
import plotly.graph_objects as go

from asktell_pso.report import _style as style
from asktell_pso.report._markers import markers, scatter
from asktell_pso.report._quantities import Objective
from asktell_pso.report._study import Reportable, Study, evenly

MAX_POINTS = 3000
MAX_UNFINISHED = 500


def plot_progress(optimizer: Reportable, *, objective: str | int | None = None) -> go.Figure:
    """Every value in the order told, with the best feasible value so far as a line.

    In a noisy study the line is the estimate for the best point, with its standard error.

    Args:
        optimizer: An optimizer, or the result of a run.
        objective: The name or position of one of several objectives. The default is the first.
    """
    study = Study(optimizer)
    return progress(study, study.objective(objective))


def progress(study: Study, objective: Objective) -> go.Figure:
    if not len(study.ranked):
        return style.empty(study.why_empty())
    rows = study.sample(MAX_POINTS // len(study.objectives))
    traces = scatter(study, rows, rows + 1, objective.values[rows], y_scale=objective.scale)
    if study.beliefs:
        traces.insert(-1, _estimates(study, objective))
    elif study.feasible.any():
        traces.insert(-1, _best_so_far(study, objective))
    unfinished, marked = study.unfinished(MAX_UNFINISHED)
    strip = [
        markers(study, status, ended, ended + 1, 0 * ended, style.UNFINISHED_MARKERS[status])
        for status, ended in unfinished.items()
    ]
    return style.figure(
        [*traces, *(trace.update(yaxis="y2") for trace in strip)],
        280 if study.has_front else 380,
        study.thinning(len(rows)),
        marked,
        xaxis=style.count_axis("results", len(study)) | {"anchor": "free", "position": 0},
        yaxis=objective.scale.titled(objective.name) | {"domain": [0.06 if strip else 0, 1]},
        yaxis2={"domain": [0, 0.05], "visible": False, "fixedrange": True},
        showlegend=True,
    )


def _estimates(study: Study, objective: Objective) -> go.Scatter:
    told, estimates, errors = np.array(study.beliefs).T
    scale, known = objective.scale, np.where(np.isfinite(errors), errors, 0)
    lowest = objective.values[study.completed].min() if scale.is_log else -np.inf
    low, middle, high = (
        scale.coordinates(np.maximum(estimates + side * known, lowest)) for side in (-1, 0, 1)
    )
    return go.Scatter(
        name="estimate of the best ± error",
        x=told,
        y=middle,
        error_y={"array": high - middle, "arrayminus": middle - low, "thickness": 1.5},
        mode="lines+markers",
        line={"color": style.INK, "width": 2},
        hovertext=[f"after {each.told:,} results: {each}" for each in study.beliefs],
        hoverinfo="text",
    )


def _best_so_far(study: Study, objective: Objective) -> go.Scatter:
    steps = study.improvements(objective)
    steps = np.unique(np.concatenate((steps[:1], evenly(steps, MAX_POINTS), steps[-1:])))
    return go.Scatter(
        name="best so far",
        x=np.append(steps + 1, len(study)),
        y=objective.scale.coordinates(objective.values[np.append(steps, steps[-1:])]),
        mode="lines",
        line={"shape": "hv", "color": style.BLUE, "width": 2, "simplify": False},
        hoverinfo="skip",
    )
