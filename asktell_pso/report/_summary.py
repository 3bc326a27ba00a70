"""The parts of the page that are text: the counts, the best settings and the failures' reasons."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from asktell_pso._space import Categorical, Parameter
from asktell_pso.report._failures import MAX_GROUPS, group_failures
from asktell_pso.report._study import Study
from asktell_pso.report._text import choice_name, number, page_text

MAX_TABLE_ROWS = 1000


def subtitle(study: Study) -> str:
    parts = [study.direction, f"variant {study.variant}"]
    if study.budget is not None:
        parts.append(f"budget {study.budget:,}")
    if study.stop_reason:
        parts.append(f"stopped by {study.stop_reason}")
    return page_text(" · ".join(parts))


def tiles(study: Study) -> str:
    best = study.best
    label = "Best value" if best is None or best.feasible else "Best value (infeasible)"
    figures = {
        label: "none" if best is None or best.value is None else number(best.value),
        "Completed": f"{study.told - study.told_failed:,}",
        "Failed": f"{study.told_failed:,}",
        "Pending": f"{study.pending:,}",
    }
    if study.violations.any():
        figures["Feasible"] = f"{study.feasible.sum():,}"
    items = "".join(f"<div><dt>{name}</dt><dd>{text}</dd></div>" for name, text in figures.items())
    return f'<dl class="tiles">{items}</dl>'


def best_settings(study: Study) -> str:
    best = study.best
    if best is None:
        return f'<p class="empty">{study.why_empty()}</p>'
    count = len(study.space.names)
    scrolls = f" The table scrolls: there are {count:,} parameters." if count > 13 else ""
    lead = f'<p class="lead">Result {best.id}, with the value {best.value!r}.{scrolls}</p>'
    if not best.feasible:
        lead += (
            '<p class="warning">No result is feasible. This one violates the constraints least, '
            f"by {number(best.violation)}.</p>"
        )
    params = best.params
    settings = [
        (name, _exact(params[name]) if name in params else "(inactive)", _range(parameter))
        for name, parameter in study.space.parameters.items()
    ]
    measured = [
        (f"constraint {index + 1}", f"{number(limit)} ({'met' if limit <= 0 else 'violated'})")
        for index, limit in enumerate(best.constraints or ())
    ]
    measured += [(name, choice_name(data)) for name, data in best.metrics.items()]
    tables = _table(("Parameter", "Setting", "Range"), settings)
    if measured:
        tables += _table(("Measured", "Value"), measured)
    return f'{lead}<div class="tables">{tables}</div>'


def failure_examples(study: Study) -> str:
    rows = [
        (f"{len(group.ids):,}", str(group.ids[-1]), group.example)
        for group in group_failures(study)[:MAX_GROUPS]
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
