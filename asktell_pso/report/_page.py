"""Assembles the report: one HTML file that holds its style, its data and Plotly itself."""

from __future__ import annotations

import base64
import gzip
import json
import os
import shutil
import time
from importlib import resources
from pathlib import Path
from string import Template
from typing import Any

import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from asktell_pso import __version__
from asktell_pso._simulator import Simulator
from asktell_pso.report import _summary as summary
from asktell_pso.report._runs import Runs, runs_of
from asktell_pso.report._sections import Section, sections
from asktell_pso.report._study import Reportable, Study
from asktell_pso.report._table import results_table
from asktell_pso.report._text import page_text

_LARGEST_PLAIN = 500_000


def write_html(
    optimizer: Reportable,
    path: str | os.PathLike[str],
    *,
    title: str = "Optimization report",
    simulator: Simulator | None = None,
) -> Path:
    """Write the report as one page that works offline, and return its path.

    An existing file is replaced whole or not at all, and a study file is never replaced.

    Args:
        optimizer: An optimizer, or the result of a run.
        path: The file to write.
        title: The page's heading.
        simulator: The study's objective, if it is a `Simulator`. The page then names the best
            run's folder, and draws a calibration's curve.
    """
    return Page(optimizer, title, runs_of(simulator)).write(path)


class Page:
    """A study's report at one moment."""

    def __init__(self, optimizer: Reportable, title: str, runs: Runs) -> None:
        study = Study(optimizer)
        self._figures: list[dict[str, Any]] = []
        self._tooltips: dict[str, int] = {}
        shown = [section for section in sections(study, runs) if section.applies]
        self._fields = {
            "title": page_text(title),
            "subtitle": summary.subtitle(study),
            "tiles": summary.tiles(study),
            "links": " ".join(f'<a href="#{each.id}">{each.heading}</a>' for each in shown),
            "sections": "\n".join(map(self._section, shown)),
        }
        data = {"figures": self._figures, "tooltips": list(self._tooltips)}
        self._fields["data"] = _script_text(data | {"table": results_table(study, runs)})
        self._written = time.time()

    def write(self, path: str | os.PathLike[str], *, live: bool = False) -> Path:
        """With `live`, the page reloads itself in the browser."""
        target = Path(path).expanduser()
        if target.is_file():
            with target.open("rb") as file:
                if file.read(15) == b"SQLite format 3":
                    raise ValueError(f"{target} is a study file. Give the report another name.")
        page = Template(_asset("page.html")).substitute(
            self._fields,
            style=_asset("page.css"),
            script="\n".join(map(_asset, ("results.js", "plots.js", "page.js"))),
            plotly=get_plotlyjs(),
            live=self._written if live else "",
            version=__version__,
            written=time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime(self._written)),
        )
        _replace(target, page.encode())
        return target

    def _section(self, section: Section) -> str:
        lead = f'<p class="lead">{section.lead}</p>' if section.lead else ""
        parts = "".join(p if isinstance(p, str) else self._plot(p) for p in section.parts)
        return f'<section id="{section.id}"><h2>{section.heading}</h2>{lead}{parts}</section>'

    def _plot(self, figure: go.Figure) -> str:
        """The place for a figure. Its note becomes a paragraph, which can wrap on a phone."""
        meta = figure.layout.meta
        note = f'<p class="note">{page_text(meta["note"])}</p>' if meta["note"] else ""
        if not figure.data:
            return note
        data = json.loads(figure.to_json())
        layout = data["layout"]
        del layout["title"]
        layout["height"] -= meta["note_height"]
        layout["margin"]["t"] -= meta["note_height"]
        for trace in data["data"]:  # many plots show the same results, so the texts are shared
            if tips := trace.get("hovertext"):
                trace["hovertext"] = [
                    self._tooltips.setdefault(t, len(self._tooltips)) for t in tips
                ]
        self._figures.append(data)
        plot = f'<div class="plot" style="min-width:{meta.get("min_width", 0)}px"></div>'
        return f'{note}<div class="scroll">{plot}</div>'


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath("_assets", name).read_text(encoding="utf-8")


def _script_text(data: object) -> str:
    """JSON, or else its gzip in base 64. Without "<", nothing in it can end the script."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    if len(text) > _LARGEST_PLAIN:
        return base64.b64encode(gzip.compress(text.encode(), compresslevel=6)).decode()
    return text.replace("<", "\\u003c")


def _replace(target: Path, content: bytes) -> None:
    if target.exists() and not target.is_file():  # a pipe or a device cannot be renamed over
        target.write_bytes(content)
        return
    real = target.resolve()
    draft = real.with_name(f".{real.name[:50]}.{os.urandom(4).hex()}")
    try:
        draft.write_bytes(content)
        if real.exists():
            shutil.copymode(real, draft)
        draft.replace(real)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, str(target)) from None
    finally:
        draft.unlink(missing_ok=True)
