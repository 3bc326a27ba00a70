"""Results as points that can be pointed at."""

from __future__ import annotations

from typing import Any

import numpy as np
import plotly.graph_objects as go

from asktell_pso.report import _style as style
from asktell_pso.report._scales import Scale
from asktell_pso.report._study import Study
from asktell_pso.report._text import choice_name, number, plot_text

_TOOLTIP_LINES = 8
"""Of each kind: objectives and parameters."""
_ARROWS = {(0, 1): "up", (0, -1): "down", (1, 0): "right", (-1, 0): "left"}
_ARROWS |= {(1, 1): "ne", (1, -1): "se", (-1, 1): "nw", (-1, -1): "sw"}
_OUTLIER_MARKER = {"size": 8, "color": style.MUTED}
_PLAIN = Scale()
_PALE = {"color": style.PALE_BLUE}


def tooltip(study: Study, row: int, about: int | None = None) -> str:
    """Of many parameters it has the first few, or the one in the column `about`."""
    verdicts = [
        f"{plot_text(each.name, 30)} {number(each.values[row])}"
        for each in study.objectives[:_TOOLTIP_LINES]
        if study.completed[row]
    ]
    lines = [f"<b>id {study.ids[row]}: {'<br>'.join(verdicts) or study.statuses[row]}</b>"]
    if study.completed[row] and not study.feasible[row]:
        broken = ", ".join(each.name for each in study.constraints if not each.met[row])
        lines.append(f"<i>breaks {plot_text(broken, 40)}</i>")
    if not study.current[row]:
        return "<br>".join(lines)
    count = len(study.space.names)
    first = range(min(_TOOLTIP_LINES, count))
    for column in first if about is None or count <= _TOOLTIP_LINES else [about]:
        (name, parameter), code = study.parameter(column), float(study.codes[row, column])
        if code == code:
            setting = choice_name(parameter._value(code))
            lines.append(f"{plot_text(name, 40)} = {plot_text(setting, 40)}")
    return "<br>".join(lines + ["…"] * (count > _TOOLTIP_LINES))


def markers(
    study: Study,
    name: str,
    rows: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    marker: dict[str, Any],
    column: int | None = None,
) -> go.Scatter:
    """One trace. Its `customdata` are the results' ids, and its tooltips include `column`."""
    return go.Scatter(
        name=name,
        x=x,
        y=y,
        mode="markers",
        marker=marker,
        customdata=study.ids[rows].tolist(),
        # A hover template would expand %{...} in users' text; plain hover text does not.
        hovertext=[tooltip(study, row, column) for row in rows.tolist()],
        hoverinfo="text",
    )


def scatter(
    study: Study,
    rows: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    *,
    x_scale: Scale = _PLAIN,
    y_scale: Scale = _PLAIN,
    column: int | None = None,
    shaded: bool = False,
) -> list[go.Scatter]:
    """A trace for each kind of result among `rows`, whose places are `x` and `y`.

    `shaded` draws later results darker, on the figure's `coloraxis`.
    """
    known = ~np.isnan(x) & ~np.isnan(y)
    rows, x, y = rows[known], x[known], y[known]
    sides = np.column_stack((x_scale.outliers(x), y_scale.outliers(y)))
    outlying = (sides[:, 0] != 0) | (sides[:, 1] != 0)
    x, y = x_scale.coordinates(x), y_scale.coordinates(y)
    leading, feasible = np.isin(rows, study.leaders), study.feasible[rows]
    plain = feasible & ~outlying & (~leading if study.has_front else True)
    dot: dict[str, Any] = {"size": 6 if len(rows) < 500 else 4, "opacity": 0.85}
    dot |= {"color": rows[plain], "coloraxis": "coloraxis"} if shaded else _PALE
    arrows = [f"triangle-{_ARROWS[across, up]}" for across, up in sides[outlying].tolist()]
    kinds: dict[str, tuple[np.ndarray, dict[str, Any]]] = {
        "infeasible": (~feasible & ~outlying, style.INFEASIBLE_MARKER),
        "result (darker is later)" if shaded else "result": (plain, dot),
        "beyond the axis": (outlying, _OUTLIER_MARKER | {"symbol": arrows}),
        "front": (leading & study.has_front, style.FRONT_MARKER),
        "best": (leading & (not study.has_front), style.BEST_MARKER),
    }
    return [
        markers(study, name, rows[chosen], x[chosen], y[chosen], marker, column)
        for name, (chosen, marker) in kinds.items()
        if chosen.any()
    ]
