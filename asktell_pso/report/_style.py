"""The look that the plots share. All are SVG, so that they draw where WebGL is missing."""

from __future__ import annotations

from typing import Any

import plotly.graph_objects as go

INK, MUTED, GRID, RULE = "#1c2733", "#5d6b7a", "#edf0f4", "#c5cdd6"
BLUE, PALE_BLUE, GREY, RED, GOLD = "#2166ac", "#7fb0dc", "#9aa5b1", "#c8402f", "#f2a118"
FONT = 'system-ui, -apple-system, "Segoe UI", Roboto, Helvetica, Arial, sans-serif'
BEST_MARKER = {"symbol": "star", "size": 14, "color": GOLD, "line": {"color": INK, "width": 1}}
INFEASIBLE_MARKER = {"symbol": "circle-open", "size": 5, "color": GREY}

_AXIS = {
    "gridcolor": GRID,
    "linecolor": RULE,
    "showline": True,
    "zeroline": False,
    "automargin": True,
    "exponentformat": "e",
    "minorloglabels": "complete",
    "tickfont": {"size": 11, "color": MUTED},
    "title": {"font": {"size": 12}, "standoff": 8},
}
_NOTE_HEIGHT = 26


def figure(traces: list[Any], height: int, *notes: str, **layout: Any) -> go.Figure:
    """A styled figure. `notes` say what it leaves out, above the plot and in `layout.meta`."""
    note = " ".join(filter(None, notes))
    extra = _NOTE_HEIGHT if note else 0
    axis = {key: item for key, item in _AXIS.items() if key in go.layout.XAxis()}
    template = {
        "font": {"family": FONT, "size": 12, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "xaxis": axis,
        "yaxis": axis,
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "bordercolor": RULE, "font": {"color": INK}},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "itemsizing": "trace"},
    }
    margin = {"l": 60, "r": 20, "t": 36, "b": 44} | layout.pop("margin", {})
    margin["t"] += extra
    title = {"text": note, "font": {"size": 12, "color": MUTED}, "x": 0, "y": 1, "pad": {"t": 6}}
    return go.Figure(
        traces,
        {
            "template": {"layout": template},
            "height": height + extra,
            "margin": margin,
            "title": title | {"yanchor": "top"},
            "meta": {"note": note, "empty": not traces},
            **layout,
        },
    )


def empty(message: str) -> go.Figure:
    hidden = {"visible": False}
    return figure([], 100, message, xaxis=hidden, yaxis=hidden)


def count_axis(title: str, most: int) -> dict[str, Any]:
    """An axis that is ticked at whole numbers only."""
    return {"title": title, "tickformat": ",d", "dtick": 1 if most < 12 else None}


def markers(name: str, x: Any, y: Any, tips: list[str], marker: Any, **more: Any) -> go.Scatter:
    # A hover template would expand %{...} in users' text; plain hover text does not.
    return go.Scatter(
        name=name, x=x, y=y, mode="markers", marker=marker, hovertext=tips, hoverinfo="text", **more
    )
