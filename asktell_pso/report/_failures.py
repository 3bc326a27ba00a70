"""Failures, grouped by what their reasons have in common."""

from __future__ import annotations

import re
from typing import NamedTuple

import plotly.graph_objects as go

from asktell_pso.report import _style as style
from asktell_pso.report._study import Reportable, Study
from asktell_pso.report._text import plot_text

MAX_GROUPS = 12

_PATH = re.compile(r"""(?<![^\s'"(=])[^\s'"(=]*[/\\][^\s'",;)]*[^\s'",;).:]""")
# An exit status or a signal names the cause. Other numbers belong to the one run.
_NUMBER = re.compile(
    r"(?P<cause>\b(?:status|code|signal|errno|exit|exited with)[ :=]+-?\d+)"
    r"|\b0x[0-9a-f]+|\b(?=[a-f]*\d)[0-9a-f]{8,}(?:-[0-9a-f]{4,})*\b"
    r"|(?:(?<!\w)-)?(?<![a-z0-9])\d+(?:\.\d+)?(?:[ed][+-]?\d+)?",
    re.IGNORECASE,
)


class Group(NamedTuple):
    """Failures of one kind. `example` is the latest one's whole reason."""

    label: str
    rows: list[int]
    example: str


def plot_failures(optimizer: Reportable) -> go.Figure:
    """How often each kind of failure occurred.

    Reasons that differ only in paths and numbers are one kind, but exit statuses are kept apart.
    """
    study = Study(optimizer)
    return failure_bars(study, group_failures(study))


def failure_bars(study: Study, every: list[Group]) -> go.Figure:
    if not every:
        return style.empty("No evaluation failed." if len(study) else study.why_empty())
    labels = [plot_text(group.label, 72) for group in every[:MAX_GROUPS]]
    tips = [plot_text(group.example, 140) for group in every[:MAX_GROUPS]]
    counts = [len(group.rows) for group in every[:MAX_GROUPS]]
    if others := every[MAX_GROUPS:]:
        labels.append(f"<i>{len(others):,} other kinds</i>")
        tips.append("")
        counts.append(sum(len(group.rows) for group in others))
    places = list(range(len(counts)))
    bars = go.Bar(
        name="failures",
        x=counts,
        y=places,
        orientation="h",
        width=0.6,
        marker={"color": style.RED, "opacity": 0.85},
        text=[f"{count:,}" for count in counts],
        textposition="outside",
        hovertext=tips,
        hoverinfo="text",
    )
    return style.figure(
        [bars],
        70 + 32 * len(counts),
        xaxis=style.count_axis("failures", max(counts)) | {"range": [0, max(counts) * 1.1]},
        yaxis=style.label_axis(labels),
        margin={"t": 24},
        meta={"min_width": 200 + 7 * max(map(len, labels))},
    )


def group_failures(study: Study) -> list[Group]:
    """The kinds of failure, the most frequent first."""
    reasons = study.detail("reason")
    kinds: dict[str, str] = {}
    members: dict[str, list[int]] = {}
    for row in study.rows_with("failed").tolist():
        reason = reasons[row] = (reasons[row] or "").strip() or "no reason given"
        if reason not in kinds:
            kinds[reason] = _NUMBER.sub(lambda found: found["cause"] or "#", _headline(reason))
        members.setdefault(kinds[reason], []).append(row)
    groups = []
    for kind, rows in members.items():
        headline = _headline(reasons[rows[0]])
        alike = all(_headline(reason) == headline for reason in {reasons[row] for row in rows})
        groups.append(Group(headline if alike else kind, rows, reasons[rows[-1]]))
    return sorted(groups, key=lambda group: -len(group.rows))


def _headline(reason: str) -> str:
    lines = reason.splitlines()
    line = lines[-1] if reason.startswith("Traceback") else lines[0]
    line = _PATH.sub(lambda found: "…" if _is_path(found[0]) else found[0], line[:400])
    return re.sub("…( …)+", "…", line)  # a path with spaces in it


def _is_path(word: str) -> bool:
    """Words such as "I/O" and "m/s" are not."""
    return re.fullmatch(r"[A-Za-z]+/[A-Za-z]+", word) is None
