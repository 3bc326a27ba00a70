"""Assembles the report: one HTML file that holds its style, its data and Plotly itself."""

from __future__ import annotations

import os
from datetime import UTC, datetime
from importlib import resources
from pathlib import Path
from string import Template

import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from asktell_pso import __version__
from asktell_pso.report import _summary as summary
from asktell_pso.report._failures import failures
from asktell_pso.report._parallel import parallel_coordinates
from asktell_pso.report._parameters import parameter_panels
from asktell_pso.report._progress import progress
from asktell_pso.report._study import Reportable, Study
from asktell_pso.report._swarm import swarm
from asktell_pso.report._text import page_text
from asktell_pso.report._timeline import timeline


def write_html(
    optimizer: Reportable, path: str | os.PathLike[str], *, title: str = "Optimization report"
) -> Path:
    """Write the best settings and every plot as one page that works offline, and return its path.

    An existing file is replaced whole or not at all, and a study file is never replaced.
    """
    target = Path(path).expanduser()
    if target.is_file():
        with target.open("rb") as file:
            if file.read(15) == b"SQLite format 3":
                raise ValueError(f"{target} is a study file. Give the report another name.")
    _replace(target, _page(Study(optimizer), title).encode())
    return target


def _page(study: Study, title: str) -> str:
    template = resources.files(__package__).joinpath("_page.html").read_text(encoding="utf-8")
    return Template(template).substitute(
        title=page_text(title),
        subtitle=summary.subtitle(study),
        tiles=summary.tiles(study),
        best=summary.best_settings(study),
        progress=_plot(progress(study)),
        parameters=_plot(parameter_panels(study)),
        parallel=_plot(parallel_coordinates(study)),
        timeline=_plot(timeline(study)),
        failures=_plot(failures(study)) + summary.failure_examples(study),
        swarm=_plot(swarm(study)),
        version=__version__,
        written=datetime.now(UTC).strftime("%Y-%m-%d %H:%M UTC"),
        plotly=get_plotlyjs(),
    )


def _plot(figure: go.Figure) -> str:
    if not figure.data:
        return f'<p class="empty">{page_text(figure.layout.meta["note"])}</p>'
    # Without "<", nothing in the data can end the script or open a comment in it.
    data = figure.to_json().replace("<", "\\u003c")
    return (
        f'<div class="scroll"><div class="plot" style="height:{figure.layout.height}px"></div>'
        f'<script type="application/json">{data}</script></div>'
    )


def _replace(target: Path, content: bytes) -> None:
    if target.exists() and not target.is_file():  # a pipe or a device cannot be renamed over
        target.write_bytes(content)
        return
    real = target.resolve()
    draft = real.with_name(f".{real.name}.{os.urandom(4).hex()}")
    try:
        draft.write_bytes(content)
        draft.replace(real)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, str(target)) from None
    finally:
        draft.unlink(missing_ok=True)
