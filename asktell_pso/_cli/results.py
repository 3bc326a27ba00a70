"""Results as the commands print them: as data for JSON, and that data as lines of text."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from asktell_pso._cli.console import plural
from asktell_pso._cli.study import StudyToml
from asktell_pso._engine.result import Result
from asktell_pso._simulator.placeholders import spelt

FRONT_ROWS = 20

Facts = dict[str, Any]


def facts_of(result: Result, study: StudyToml) -> Facts:
    objectives, params = result._problem.objectives, result.params
    facts: Facts = {"id": result.id}
    if objectives.several:
        facts["values"] = result.values and dict(zip(objectives.labels, result.values, strict=True))
    else:
        facts["value"] = result.value
    if result.estimates and result.errors:
        errors = [error if math.isfinite(error) else None for error in result.errors]
        if objectives.several:
            facts["estimates"] = dict(zip(objectives.labels, result.estimates, strict=True))
            facts["errors"] = dict(zip(objectives.labels, errors, strict=True))
        else:
            facts |= {"estimate": result.estimate, "error": errors[0]}
    facts |= {
        n: fact for n in ("feasible_chance", "cost") if (fact := getattr(result, n)) is not None
    }
    facts |= {"params": params, "feasible": result.feasible, "metrics": result.metrics}
    measured = {name: n for name, n in result.measured.items() if math.isfinite(n)}
    further = {
        "derived": study.derived_at(params),
        "measured": measured,
        "unmet": result.unmet,
        "reason": result.reason,
    }
    folder = study.run_folder(result.id, params)
    return facts | {k: v for k, v in further.items() if v} | {"folder": folder and str(folder)}


def value_of(facts: Facts) -> str:
    if "values" in facts:
        return ", ".join(f"{name} = {value!r}" for name, value in facts["values"].items())
    if "estimate" not in facts:
        return repr(facts["value"])
    return f"{_expected(facts['estimate'], facts['error'])} expected, {facts['value']!r} as told"


def details_of(facts: Facts, study: StudyToml) -> list[str]:
    measured = facts["metrics"] | facts.get("measured", {})
    lines = _listed(facts["params"])
    lines += ["Derived:", *_listed(facts["derived"])] if "derived" in facts else []
    lines += ["Measured:", *_listed(measured)] if measured else []
    for name in facts.get("unmet", ()):
        found = f"is {spelt(measured[name])}" if name in measured else "was not measured"
        lines.append(f"Not met: {name} {found}, and must be {study.problem.limits[name]}.")
    if "feasible_chance" in facts:
        lines.append(f"Chance that it meets all limits: {facts['feasible_chance']:.0%}.")
    return lines + ([f"Folder: {facts['folder']}"] if facts["folder"] else [])


def front_table(front: list[Facts]) -> list[str]:
    """A row for each result, or for some that are spread from one end to the other."""
    rows = np.unique(np.linspace(0, len(front) - 1, FRONT_ROWS).round().astype(int))
    shown = [front[row] for row in rows]
    names = list(dict.fromkeys(name for facts in shown for name in facts["params"]))
    table = [["id", *front[0]["values"], *names]]
    for facts in shown:
        values = facts["values"].values()
        if "estimates" in facts:
            values = map(_expected, facts["estimates"].values(), facts["errors"].values())
        cells = [facts["id"], *values, *(facts["params"].get(n, "") for n in names)]
        table.append([f"{cell:.6g}" if type(cell) is float else spelt(cell) for cell in cells])
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    title = f"Front: {plural(len(front), 'result')}"
    if len(shown) < len(front):
        title += f", of which {len(shown)} are shown; export --front has all"
    return [title, *("  " + "  ".join(map(str.rjust, row, widths)) for row in table)]


def _expected(estimate: float, error: float | None) -> str:
    return f"{estimate:.6g}" + ("" if error is None else f" \u00b1 {error:.2g}")


def _listed(values: Mapping[str, Any]) -> list[str]:
    width = max(map(len, values), default=0)
    return [f"  {name:<{width}} = {spelt(value)}" for name, value in values.items()]
