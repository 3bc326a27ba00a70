"""When each evaluation ran, and on which worker."""

from __future__ import annotations

import heapq
import math
import re
from datetime import UTC, datetime

import numpy as np
import plotly.graph_objects as go

from asktell_pso._engine.records import ADDED
from asktell_pso.report import _style as style
from asktell_pso.report._markers import markers, tooltip
from asktell_pso.report._study import Reportable, Study
from asktell_pso.report._text import TIME_UNITS, plot_text, time_unit

MAX_BARS = 2500
MAX_LANES = 64

_BAR_STYLES = {
    "completed": {"color": style.PALE_BLUE, "line": {"color": style.BLUE, "width": 0.5}},
    "stopped": {"color": style.GRID, "line": {"color": style.MUTED, "width": 0.5}},
    "failed": {
        "color": style.RED,
        "line": {"color": style.RED, "width": 0.5},
        "pattern": {"shape": "/", "size": 5, "solidity": 0.5},
    },
}


def plot_timeline(optimizer: Reportable) -> go.Figure:
    """A bar for each evaluation, in its worker's row.

    A result without a worker runs from its `ask` to its `tell`, in the first free row.
    Results from `add` have no times and are left out.
    """
    return timeline(Study(optimizer))


def timeline(study: Study) -> go.Figure:
    rows = np.flatnonzero(study.phases != ADDED)
    if not len(rows):
        return style.empty("Added results have no times." if len(study) else study.why_empty())
    started = np.array(study.detail("started_at"), dtype=float)
    starts = np.where(np.isnan(started), study.asked_at, started)
    ends = np.maximum(study.finished_at, starts)  # a worker's clock may be ahead of ours
    rows = rows[np.argsort(starts[rows], kind="stable")]
    origin, span = starts[rows[0]], ends[rows].max() - starts[rows[0]]
    unit = time_unit(span)
    starts, ends = (starts - origin) / TIME_UNITS[unit], (ends - origin) / TIME_UNITS[unit]

    lanes, names = _lanes(study, rows, starts, ends)
    best = study.best_rows[np.isin(study.best_rows, rows)]
    notes = []
    if len(names) > MAX_LANES:
        notes.append(f"Showing {MAX_LANES} of {len(names):,} rows.")
        kept = np.union1d(np.arange(MAX_LANES - 1), max([MAX_LANES - 1, *lanes[best]]))
        rows, names = rows[np.isin(lanes[rows], kept)], [names[lane] for lane in kept]
        lanes = np.searchsorted(kept, lanes)
    # Dropping bars would show workers as idle, so neighbours are joined instead.
    slot = ends[rows].max() * len(names) / MAX_BARS * 2 if len(rows) > MAX_BARS else None
    if slot is not None:
        notes.append(f"Bars join neighbouring evaluations: there are {len(rows):,}.")

    traces = []
    for name, marker in _BAR_STYLES.items():
        bars = _bars(rows[study.statuses[rows] == name], lanes, starts, slot)
        left = np.array([starts[bar[0]] for bar in bars])
        lengths = np.array([ends[bar].max() for bar in bars]) - left
        tips = [
            (tooltip(study, bar[0]) if len(bar) == 1 else f"{len(bar):,} {name}")
            + f"<br>{length:.3g} {unit}"
            for bar, length in zip(bars, lengths, strict=True)
        ]
        if bars:
            traces.append(
                go.Bar(
                    name=name,
                    y=[int(lanes[bar[0]]) for bar in bars],
                    base=left.tolist(),
                    x=lengths,
                    orientation="h",
                    width=0.3 if slot is not None and name == "failed" else 0.7,
                    marker=marker,
                    customdata=[int(study.ids[bar[0]]) if len(bar) == 1 else None for bar in bars],
                    hovertext=tips,
                    hoverinfo="text",
                )
            )
    if len(best):
        traces.append(markers(study, "best", best, ends[best], lanes[best], style.BEST_MARKER))
    since = datetime.fromtimestamp(origin, UTC).strftime("%Y-%m-%d %H:%M:%S UTC")
    return style.figure(
        traces,
        90 + int(np.clip(30 * len(names), 70, max(360, 14 * len(names)))),
        *notes,
        barmode="overlay",
        showlegend=True,
        xaxis={"title": f"time since<br>{since} ({unit})"},
        yaxis=style.label_axis([plot_text(name, 28) for name in names]),
    )


def _lanes(
    study: Study, rows: np.ndarray, starts: np.ndarray, ends: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """The lane of each of `rows`, which are in order of their start, and the lanes' names."""
    workers = study.detail("worker")
    named = sorted({workers[row] for row in rows} - {None}, key=_natural_order)
    lane_of = {worker: lane for lane, worker in enumerate(named)}
    lanes = np.zeros(len(study), dtype=np.intp)
    busy: list[tuple[float, int]] = []
    free: list[int] = []
    for row, start in zip(rows.tolist(), starts[rows].tolist(), strict=True):
        if workers[row] is not None:
            lanes[row] = lane_of[workers[row]]
            continue
        while busy and busy[0][0] <= start:
            heapq.heappush(free, heapq.heappop(busy)[1])
        lanes[row] = lane = heapq.heappop(free) if free else len(named) + len(busy)
        heapq.heappush(busy, (float(ends[row]), lane))
    return lanes, [*map(str, named), *(f"slot {n + 1}" for n in range(len(busy) + len(free)))]


def _natural_order(worker: object) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), str(worker))


def _bars(
    rows: np.ndarray, lanes: np.ndarray, starts: np.ndarray, slot: float | None
) -> list[list[int]]:
    """The rows of each bar: one, or all of a lane that start within one `slot` of time."""
    if slot is None:
        return [[row] for row in rows.tolist()]
    bars: dict[tuple[int, int], list[int]] = {}
    for row, lane, start in zip(rows.tolist(), lanes[rows].tolist(), starts[rows], strict=True):
        bars.setdefault((lane, math.floor(start / slot) if slot else 0), []).append(row)
    return list(bars.values())
