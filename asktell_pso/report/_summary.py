"""The counts and the best settings, as HTML."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from asktell_pso._space import Categorical, Parameter
from asktell_pso.report._failures import MAX_GROUPS, Group
from asktell_pso.report._study import Study
from asktell_pso.report._text import choice_name, number, page_text

MAX_TABLE_ROWS = 1000


def subtitle(study: Study) -> str:
    parts = [", ".join(f"{each.direction} {each.name}" for each in study.objectives)]
    parts.append(f"variant {study.variant}")
    if study.budget is not None:
        parts.append(f"budget {study.budget:,}")
    if study.stop_reason:
        parts.append(f"stopped by {study.stop_reason}")
    return page_text(" · ".join(parts))


def tiles(study: Study) -> str:
    best = study.best
    if study.has_front:
        figures = {"On the front": f"{len(study.leaders):,}"}
    elif study.beliefs:
        figures = {"Expected best value": str(study.beliefs[-1])}
    else:
        label = "Best value" if best is None or best.feasible else "Best value (infeasible)"
        figures = {label: "none" if best is None or best.value is None else number(best.value)}
    for status, count in study.counts.items():
        if count or status != "stopped":
            figures[status.capitalize()] = f"{count:,}"
    if study.constraints:
        figures["Feasible"] = f"{study.feasible.sum():,}"
    if best is not None and best.feasible_chance is not None:
        figures["Best meets its limits"] = f"{best.feasible_chance:.0%} likely"
    if study.cost:
        figures["Cost"] = number(study.cost) + (
            f" of {number(study.max_cost)}" if study.max_cost else ""
        )
    items = "".join(f"<div><dt>{name}</dt><dd>{text}</dd></div>" for name, text in figures.items())
    return f'<dl class="tiles">{items}</dl>'


def best_settings(study: Study) -> str:
    best = study.best
    if best is None:
        return ""
    count = len(study.space.names)
    scrolls = f" The table scrolls: there are {count:,} parameters." if count > 13 else ""
    lead = f'<p class="lead">Result {best.id}, with the value {best.value!r}.{scrolls}</p>'
    params = best.params
    settings = [
        (name, _exact(params[name]) if name in params else "(inactive)", _range(parameter))
        for name, parameter in study.space.parameters.items()
    ]
    measured = {
        each.name: (each.reading(row), str(each.limit))
        for row in study.best_rows
        for each in study.constraints
    }
    for name, data in best.metrics.items():
        measured.setdefault(name, (choice_name(data), ""))
    tables = _table(("Parameter", "Setting", "Range"), settings)
    if measured:
        header = ("Measured", "Value", "Limit" if study.constraints else "")
        tables += _table(header, [(name, *cells) for name, cells in measured.items()])
    return f'{lead}<div class="tables">{tables}</div>'


def failure_examples(study: Study, groups: list[Group]) -> str:
    rows = [
        (f"{len(group.rows):,}", str(study.ids[group.rows[-1]]), group.example)
        for group in groups[:MAX_GROUPS]
    ]
    return _table(("Count", "Latest id", "Its reason"), rows, "reasons") if rows else ""


def _exact(setting: Any) -> str:
    return repr(float(setting)) if isinstance(setting, float) else choice_name(setting)


def _range(parameter: Parameter) -> str:
    if isinstance(parameter, Categorical):
        more = f", … ({len(parameter.choices):,} in all)" if len(parameter.choices) > 8 else ""
        return ", ".join(map(choice_name, parameter.choices[:8])) + more
    scale = ", log" if parameter.log else ""
    return f"{choice_name(parameter.low)} to {choice_name(parameter.high)}{scale}"


def _table(header: Sequence[str], rows: Sequence[Sequence[str]], kind: str = "settings") -> str:
    def line(tag: str, cells: Iterable[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{page_text(c, 1000)}</{tag}>" for c in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows[:MAX_TABLE_ROWS])
    cut = f"<caption>The first {MAX_TABLE_ROWS:,} of {len(rows):,}.</caption>"
    return (
        f'<div class="scroll"><table class="{kind}">{cut if len(rows) > MAX_TABLE_ROWS else ""}'
        f"<thead>{line('th', header)}</thead><tbody>{body}</tbody></table></div>"
    )
