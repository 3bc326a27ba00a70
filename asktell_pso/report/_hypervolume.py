"""How the front grew, as the volume that it dominates."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from asktell_pso._models.hypervolume import hypervolume
from asktell_pso._models.pareto import nondominated
from asktell_pso.report import _style as style
from asktell_pso.report._study import Reportable, Study, evenly

_CHECKPOINTS = 40
_REFERENCE = 1.1
_MAX_POINTS = {2: 1_000_000, 3: 1000, 4: 200}
_MAX_POINTS_OTHERWISE = 60


class Growth(NamedTuple):
    """The hypervolume after each of `counts` results. `note` says if the fronts were thinned."""

    counts: np.ndarray
    volumes: np.ndarray
    note: str


def plot_hypervolume(optimizer: Reportable) -> go.Figure:
    """The hypervolume of the front as the results came in.

    Each objective is scaled so that the present front runs from 0 to 1, and the reference point
    is at 1.1. The volume is given as a share of that box.
    """
    study = Study(optimizer)
    return hypervolume_line(study, growth(study))


def growth(study: Study) -> Growth | None:
    if not study.has_front or not len(study.leaders):
        return None
    losses = np.column_stack([objective.losses for objective in study.objectives]) / 2
    ideal, nadir = losses[study.leaders].min(axis=0), losses[study.leaders].max(axis=0)
    # Where the front has no extent, as a single point has none, the other results give a unit.
    extent = np.where(nadir > ideal, nadir, np.median(losses[study.feasible], axis=0)) - ideal
    with np.errstate(over="ignore"):
        losses = (losses - ideal) / np.where(extent > 0, extent, 1)
    counts = np.unique(np.linspace(0, len(study), _CHECKPOINTS + 1).round().astype(int))
    fronts = [np.empty(0, dtype=np.intp)]
    for start, end in itertools.pairwise(counts):
        rows = np.append(fronts[-1], start + np.flatnonzero(study.feasible[start:end]))
        fronts.append(rows[nondominated(losses[rows])])
    limit = _MAX_POINTS.get(len(ideal), _MAX_POINTS_OTHERWISE)
    reference = np.full(len(ideal), _REFERENCE)
    volumes = [hypervolume(losses[evenly(rows, limit)], reference) for rows in fronts[1:]]
    thinned = max(map(len, fronts)) > limit
    return Growth(
        counts[1:],
        np.maximum.accumulate(volumes) / reference.prod(),
        f"Each volume is that of at most {limit:,} points of its front." if thinned else "",
    )


def hypervolume_line(study: Study, grown: Growth | None) -> go.Figure:
    if not len(study.ranked):
        return style.empty(study.why_empty())
    if grown is None:
        return style.empty(
            "No result is feasible." if study.has_front else "A front needs several objectives."
        )
    line = go.Scatter(
        name="hypervolume",
        x=grown.counts,
        y=grown.volumes,
        mode="lines+markers",
        line={"color": style.BLUE, "width": 2},
        marker={"size": 4},
        hovertemplate="%{y:.4g} after %{x:,} results<extra></extra>",
    )
    return style.figure(
        [line],
        280,
        grown.note,
        xaxis=style.count_axis("results", len(study)) | {"rangemode": "tozero"},
        yaxis={"title": "hypervolume", "rangemode": "tozero"},
    )
