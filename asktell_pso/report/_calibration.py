"""A calibration's best curve, over the measurements that it was fitted to."""

from __future__ import annotations

import numpy as np
import plotly.graph_objects as go

from asktell_pso._simulator import Simulator
from asktell_pso._simulator.series import Comparison
from asktell_pso.report import _style as style
from asktell_pso.report._runs import Runs, runs_of
from asktell_pso.report._study import Reportable, Study, evenly
from asktell_pso.report._text import plot_text

MAX_POINTS = 2000


def plot_calibration(optimizer: Reportable, simulator: Simulator | None = None) -> go.Figure:
    """The best run's output over the measurements, for each output that has `against`.

    It is read from that run's folder, which `simulator` finds. With several objectives, each of the
    front's ends is drawn.
    """
    return calibration(Study(optimizer), runs_of(simulator))


def calibration(study: Study, runs: Runs) -> go.Figure:
    if not len(study.ranked):
        return style.empty(study.why_empty())
    ends = {int(study.ranked_by(objective)[0]) for objective in study.objectives}
    results = [study.result(row) for row in sorted(ends)]
    fits = {result.id: runs.comparisons(result.id, result.params) for result in results}
    outputs = {name: each for found in fits.values() for name, each in found.items()}
    if not outputs:
        return style.empty("This needs a simulator with measurements, and the best run's folder.")
    panels = []
    for name, comparison in outputs.items():
        traces = [_curve("measured", comparison.observed_at, comparison.observed, **_MEASURED)]
        for index, (id, found) in enumerate(fits.items()):
            if name in found:
                x, y = found[name].simulated_at, found[name].simulated
                traces.append(_curve(f"result {id}", x, y, mode="lines", line=_line(index)))
        axes = ({"title": plot_text(each, 30)} for each in (comparison.on, comparison.column))
        panels.append(style.Panel(traces, *axes))
    thinned = max(map(_length, outputs.values())) > MAX_POINTS
    return style.grid(panels, 300, f"Each curve shows at most {MAX_POINTS:,} points." * thinned)


_MEASURED = {"mode": "markers", "marker": {"symbol": "circle-open", "size": 5, "color": style.INK}}


def _line(index: int) -> dict[str, object]:
    return {"color": (style.BLUE, *style.SERIES[1:])[index % len(style.SERIES)], "width": 2}


def _length(comparison: Comparison) -> int:
    return max(len(comparison.simulated), len(comparison.observed))


def _curve(name: str, x: np.ndarray, y: np.ndarray, **look: object) -> go.Scatter:
    rows = evenly(np.arange(len(y)), MAX_POINTS)
    if x.dtype.kind in "OU":
        places = [plot_text(str(label), 30) for label in x[rows]]
    else:
        rows = rows[np.argsort(x[rows], kind="stable")]
        places = x[rows]
    return go.Scatter(name=name, x=places, y=y[rows], **look)
