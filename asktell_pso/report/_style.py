"""The look that the plots share. All are SVG, so that they draw where WebGL is missing."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import plotly.graph_objects as go

INK, MUTED, GRID, RULE = "#1c2733", "#5d6b7a", "#edf0f4", "#c5cdd6"
BLUE, PALE_BLUE, GREY, RED, GOLD = "#2166ac", "#7fb0dc", "#9aa5b1", "#c8402f", "#f2a118"
FONT = 'system-ui, -apple-system, "Segoe UI", Roboto, Helvetica, Arial, sans-serif'
BEST_MARKER = {"symbol": "star", "size": 14, "color": GOLD, "line": {"color": INK, "width": 1}}
FRONT_MARKER = {"symbol": "diamond", "size": 7, "color": GOLD, "line": {"color": INK, "width": 0.7}}
INFEASIBLE_MARKER = {"symbol": "circle-open", "size": 5, "color": GREY}
UNFINISHED_MARKERS = {
    "stopped": {"symbol": "square-open", "size": 5, "color": MUTED},
    "failed": {"symbol": "x-thin-open", "size": 6, "color": RED},
}
SERIES = (PALE_BLUE, GOLD, "#17395c", "#cc79a7", GREY, "#f0e442")
"""Colours that differ in lightness or in blue against yellow, never only in red against green."""

_AXIS = {
    "gridcolor": GRID,
    "linecolor": RULE,
    "showline": True,
    "zeroline": False,
    "automargin": True,
    "exponentformat": "e",
    "minexponent": 5,
    "minorloglabels": "complete",
    "tickfont": {"size": 11, "color": MUTED},
    "title": {"font": {"size": 12}, "standoff": 8},
}
_NOTE_HEIGHT = 26
_ROW_GAP, _COLUMN_GAP, _FRAME = 70, 0.09, 90


class Panel(NamedTuple):
    """One of several plots in a figure."""

    traces: list[Any]
    xaxis: dict[str, Any]
    yaxis: dict[str, Any]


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
    meta = layout.pop("meta", {})
    title = {"text": note, "font": {"size": 12, "color": MUTED}, "x": 0, "y": 1, "pad": {"t": 6}}
    return go.Figure(
        traces,
        {
            "template": {"layout": template},
            "height": height + extra,
            "margin": margin,
            "title": title | {"yanchor": "top"},
            "meta": {"note": note, "empty": not traces, "note_height": extra, **meta},
            **layout,
        },
    )


def grid(panels: Sequence[Panel], panel_height: int, *notes: str, **layout: Any) -> go.Figure:
    """Panels in up to three columns. `layout.meta` has their places in one, for a phone."""
    across = 2 if len(panels) == 4 else min(len(panels), 3)
    height, places = _places(len(panels), across, panel_height)
    narrow_height, narrow_places = _places(len(panels), 1, min(panel_height, 280))
    traces, axes, named = [], {}, set()
    for index, panel in enumerate(panels):
        suffix = _suffix(index)
        axes[f"xaxis{suffix}"] = {"anchor": f"y{suffix}", **panel.xaxis}
        axes[f"yaxis{suffix}"] = {"anchor": f"x{suffix}", **panel.yaxis}
        for trace in panel.traces:
            listed = trace.showlegend is not False and trace.name not in named
            trace.update(
                xaxis=f"x{suffix}", yaxis=f"y{suffix}", legendgroup=trace.name, showlegend=listed
            )
            named.add(trace.name)
            traces.append(trace)
    axes = {name: axis | {"domain": places[name]} for name, axis in axes.items()}
    narrow = {"height": narrow_height + _FRAME, "domains": narrow_places}
    return figure(traces, height + _FRAME, *notes, meta={"narrow": narrow}, **axes, **layout)


def _places(count: int, across: int, panel_height: int) -> tuple[int, dict[str, list[float]]]:
    """The height of a grid, and the domain of each axis in it."""
    height = math.ceil(count / across) * (panel_height + _ROW_GAP) - _ROW_GAP
    width = (1 + _COLUMN_GAP) / across
    places = {}
    for index in range(count):
        down, right = divmod(index, across)
        top = 1 - down * (panel_height + _ROW_GAP) / height
        places[f"xaxis{_suffix(index)}"] = [
            right * width,
            min(1, (right + 1) * width - _COLUMN_GAP),
        ]
        places[f"yaxis{_suffix(index)}"] = [max(0, top - panel_height / height), top]
    return height, places


def _suffix(index: int) -> str:
    return str(index + 1) if index else ""


def empty(message: str) -> go.Figure:
    hidden = {"visible": False}
    return figure([], 100, message, xaxis=hidden, yaxis=hidden)


def count_axis(title: str, most: int) -> dict[str, Any]:
    """An axis that is ticked at whole numbers only."""
    return {"title": title, "tickformat": ",d", "dtick": 1 if most < 12 else None}


def label_axis(labels: list[str]) -> dict[str, Any]:
    """An axis for bars at 0, 1, 2 and so on, from the top down."""
    return {
        "tickvals": list(range(len(labels))),
        "ticktext": labels,
        "tickfont": {"size": 12, "color": INK},
        "ticklabelstandoff": 8,
        "range": [len(labels) - 0.5, -0.5],
        "showgrid": False,
    }
