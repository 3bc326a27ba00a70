"""The model's value across pairs of parameters, with the others held at a best point's."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import plotly.graph_objects as go

from asktell_pso._space import Categorical, Parameter
from asktell_pso.report import _style as style
from asktell_pso.report._markers import markers
from asktell_pso.report._model import Model, NoModelError, model_of
from asktell_pso.report._quantities import Objective
from asktell_pso.report._scales import code_range, parameter_axis
from asktell_pso.report._study import Reportable, Study
from asktell_pso.report._text import cut_note, plot_text

MAX_PAIRS = 15
MAX_POINTS = 300

_GRID = 32
_GOOD_TO_BAD = [[0, "#2b6cb0"], [0.5, "#a9cbe8"], [1, "#fbfcfd"]]
_DOT = {"size": 4, "color": style.INK, "opacity": 0.45}


class _Slice(NamedTuple):
    """The model's values on a grid of two parameters' codes, through the result in `row`."""

    columns: tuple[int, int]
    row: int
    x: np.ndarray
    y: np.ndarray
    values: np.ndarray


def plot_contours(
    optimizer: Reportable,
    parameters: Sequence[str] | None = None,
    *,
    objective: str | int | None = None,
) -> go.Figure:
    """The estimated value across each pair of parameters, with the others at the best point's.

    The estimate comes from the model behind `importance`.

    Args:
        optimizer: An optimizer, or the result of a run.
        parameters: The names to pair. The default is the three most important, or with several
            objectives the two.
        objective: The name or position of one of several objectives. The default is the first.
    """
    study = Study(optimizer)
    chosen = study.objective(objective)
    columns = None if parameters is None else study.choose(parameters, 0)[0]
    try:
        return contours(study, chosen, model_of(study, chosen), columns)
    except NoModelError as error:
        return style.empty(str(error) if len(study.ranked) else study.why_empty())


def contours(
    study: Study, objective: Objective, model: Model, columns: Sequence[int] | None = None
) -> go.Figure:
    if columns is None:
        columns = sorted(model.shares, key=lambda column: -model.shares[column])
        columns = columns[: 2 if study.has_front else 3]
    pairs = list(itertools.combinations([c for c in model.shares if c in columns], 2))
    rows = study.ranked_by(objective)
    slices = [
        _slice(study, model, pair, int(active[0]))
        for pair in pairs[:MAX_PAIRS]
        if len(active := rows[~np.isnan(study.codes[:, pair][rows]).any(axis=1)])
    ]
    if not slices:
        return style.empty("Contours need two parameters that vary and are active together.")
    losses = np.concatenate([objective.sign * each.values.ravel() for each in slices])
    best, span = losses.min(), (losses.max() - losses.min()) or 1.0
    # Shades follow the root of the distance from the best, so that a bowl's rings are even.
    panels = [
        _panel(study, each, np.sqrt((objective.sign * each.values - best) / span))
        for each in slices
    ]
    ticks = np.array([0.1, 0.5, 0.9])
    bar = {
        "title": {"text": plot_text(objective.name, 20), "side": "top", "font": {"size": 12}},
        "tickvals": ticks,
        "ticktext": [f"{value:.3g}" for value in objective.sign * (best + span * ticks**2)],
        "tickfont": {"size": 11},
        **{"thickness": 10, "outlinewidth": 0, "lenmode": "pixels", "len": 220},
        **{"y": 1, "yanchor": "top", "ypad": 0},
    }
    panels[0].traces[0].update(showscale=True, colorbar=bar)
    return style.grid(
        panels,
        280,
        cut_note(MAX_PAIRS, len(pairs), "pairs"),
        study.thinning(min(MAX_POINTS, len(rows))),
    )


def _slice(study: Study, model: Model, columns: tuple[int, int], row: int) -> _Slice:
    x, y = (_levels(study.parameter(column)[1]) for column in columns)
    codes = np.tile(study.codes[row], (len(x) * len(y), 1))
    codes[:, columns] = np.column_stack([each.ravel() for each in np.meshgrid(x, y)])
    values = model.values(study.space.cube.encode(codes))
    return _Slice(columns, row, x, y, values.reshape(len(y), len(x)))


def _levels(parameter: Parameter) -> np.ndarray:
    if isinstance(parameter, Categorical):
        return np.arange(len(parameter.choices), dtype=float)
    if 0 < parameter._levels <= _GRID:
        return parameter.low + np.arange(parameter._levels, dtype=float) * (parameter.step or 0)
    return (np.geomspace if parameter.log else np.linspace)(*code_range(parameter), _GRID)


def _panel(study: Study, section: _Slice, shades: np.ndarray) -> style.Panel:
    across, up = section.columns
    field = {
        **{"name": "estimate", "x": section.x, "y": section.y, "z": shades.round(4)},
        # Plotly cannot share one colour axis between a heat map and contours.
        **{"colorscale": _GOOD_TO_BAD, "zmin": 0, "zmax": 1, "showscale": False},
        **{"hoverinfo": "skip", "showlegend": False},
    }
    if any(isinstance(study.parameter(column)[1], Categorical) for column in section.columns):
        traces = [go.Heatmap(field)]  # nothing lies between two choices
    else:
        rings = {"start": 0.1, "end": 0.9, "size": 0.1}
        traces = [go.Contour(field, contours=rings, line={"width": 0.5, "color": "white"})]
    shown = study.sample(MAX_POINTS)
    for name, rows, marker in (
        ("infeasible", shown[~study.feasible[shown]], _DOT | {"symbol": "circle-open", "size": 6}),
        ("result", shown[study.feasible[shown]], _DOT),
        ("best", np.array([section.row]), style.BEST_MARKER),
    ):
        x, y = study.spread_codes(rows, across), study.spread_codes(rows, up)
        traces += [markers(study, name, rows, x, y, marker)] if len(rows) else []
    xaxis, yaxis = (parameter_axis(*study.parameter(c)) | {"showgrid": False} for c in (across, up))
    return style.Panel(traces, xaxis, yaxis)
