"""A run's result as a short table, for a notebook."""

from __future__ import annotations

import html
from typing import Any

from asktell_pso._access import Access
from asktell_pso._checks import show
from asktell_pso._engine.history import History
from asktell_pso._engine.result import Result
from asktell_pso._optimizer import Optimizer

_MOST_ROWS = 20


def as_html(optimizer: Optimizer, stop_reason: str, leader: Result | History | None) -> str:
    """`leader` is the best result or the front."""
    access = Access(optimizer)
    status, labels = access.status, access.problem.objectives.labels
    counts = {name: getattr(status, name) for name in ("completed", "stopped", "failed")}
    told = ", ".join(f"{count:,} {name}" for name, count in counts.items() if count)
    rows: list[tuple[str, str]] = []
    if isinstance(leader, Result):
        headline = f"Best {labels[0]}: {_brief(leader.value)}"
        if leader.estimate is not None:
            headline += f", expected to be {leader.estimate:.6g} ± {leader.error:.2g}"
        if leader.feasible_chance is not None:
            headline += f" ({leader.feasible_chance:.0%} likely to meet the limits)"
        elif not leader.feasible:
            headline += f" (infeasible: it breaks {', '.join(leader.unmet) or 'a constraint'})"
        rows = [(n, _brief(v)) for n, v in (*leader.params.items(), *leader.measured.items())]
    elif leader:
        headline = f"A front of {len(leader):,}"
        ends = zip(labels, leader.values.min(axis=0), leader.values.max(axis=0), strict=True)
        rows = [(label, f"{low:.6g} to {high:.6g}") for label, low, high in ends]
    else:
        headline = "No feasible result"
    if len(rows) > _MOST_ROWS:
        rows[_MOST_ROWS:] = [("…", f"{len(rows) - _MOST_ROWS:,} more")]
    body = "".join(f"<tr><th>{_text(name)}</th><td>{_text(cell)}</td></tr>" for name, cell in rows)
    # The classes keep Jupyter from reading text between dollar signs as TeX.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{_text(headline)}</b><br>'
        f"{told or 'No results'}; ended by: {_text(stop_reason)}</p><table>{body}</table></div>"
    )


def _brief(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.6g}"
    return value if isinstance(value, str) else show(value)


def _text(text: str) -> str:
    return html.escape(text if len(text) <= 200 else f"{text[:199]}…")
