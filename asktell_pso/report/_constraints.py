"""Each constraint's measurements against its limit."""

from __future__ import annotations

import numpy as np
import plotly.graph_objects as go

from asktell_pso.report import _style as style
from asktell_pso.report._markers import scatter
from asktell_pso.report._quantities import Constraint
from asktell_pso.report._study import Reportable, Study
from asktell_pso.report._text import cut_note, plot_text

MAX_PANELS = 24
MAX_POINTS = 1500
MAX_POINTS_IN_ALL = 6000


def plot_constraints(optimizer: Reportable) -> go.Figure:
    """A panel for each constraint: its measurements in the order told, and its limit."""
    return constraint_panels(Study(optimizer))


def constraint_panels(study: Study) -> go.Figure:
    if not len(study.ranked):
        return style.empty(study.why_empty())
    if not study.constraints:
        return style.empty("The study has no constraints.")
    shown = study.constraints[:MAX_PANELS]
    rows = study.sample(min(MAX_POINTS, MAX_POINTS_IN_ALL // len(shown)))
    return style.grid(
        [_panel(study, rows, constraint) for constraint in shown],
        240,
        study.thinning(len(rows)),
        cut_note(MAX_PANELS, len(study.constraints), "constraints"),
    )


def _panel(study: Study, rows: np.ndarray, constraint: Constraint) -> style.Panel:
    scale = constraint.scale(study.best_rows)
    limits = [
        go.Scatter(
            name="limit",
            x=[1, max(2, len(study))],
            y=scale.coordinates(np.array([bound, bound])),
            mode="lines",
            line={"color": style.INK, "width": 1.2, "dash": "dash"},
            hoverinfo="skip",
        )
        for bound in constraint.bounds
    ]
    traces = scatter(study, rows, rows + 1, constraint.measured[rows], y_scale=scale)
    title = f"<b>{plot_text(constraint.name, 24)}</b> must be {constraint.limit}"
    return style.Panel(
        limits + traces,
        style.count_axis(f"results<br>{title}", len(study)),
        scale.titled(constraint.name),
    )
