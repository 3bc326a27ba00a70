"""Writes a study's results as CSV or JSON Lines."""

from __future__ import annotations

import csv
import json
import math
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any, TextIO

from asktell_pso._access import Access
from asktell_pso._checks import one_of
from asktell_pso._engine.metrics import plain_metrics
from asktell_pso._engine.result import Result, optional_facts
from asktell_pso._exchange import cells, columns
from asktell_pso._exchange.choices import Choices
from asktell_pso._optimizer import Optimizer
from asktell_pso._problem.problem import Problem
from asktell_pso._space import Categorical, Space


def export_results(
    optimizer: Optimizer, stream: TextIO, format: str = "csv", *, front: bool = False
) -> int:
    """Write every result, or the front, as "csv" or "jsonl", and return how many there were.

    The stream should encode as UTF-8. Lines end with a line feed, and no cell holds one.
    """
    write = _write_csv if one_of("format", format, ("csv", "jsonl")) == "csv" else _write_jsonl
    results = list(optimizer.front if front else optimizer.history)
    write(Access(optimizer).problem, results, stream)
    return len(results)


def _write_csv(problem: Problem, results: list[Result], stream: TextIO) -> None:
    space = problem.space
    choices = {name: each.cells for name, each in _choices(space).items()}
    width = max((len(result.constraints or ()) for result in results), default=0)
    former = _names(_former(space, result) for result in results)
    measured = _names([problem.limits, *(result.measured for result in results)])
    metrics = _names(result.metrics for result in results)
    rare = [name for name in columns.RARE if any(getattr(result, name) for result in results)]
    told = _names(map(_facts, results))
    facts = {name: label for name, label in columns.fact_labels(problem).items() if name in told}
    header = [
        *("id", "status", *columns.value_labels(problem), "feasible"),
        *columns.parameter_labels(space.names).values(),
        *(columns.FORMER_PREFIX + name for name in former),
        *(f"constraint_{number + 1}" for number in range(width)),
        *(columns.MEASURED_PREFIX + name for name in measured),
        *(columns.METRIC_PREFIX + name for name in metrics),
        *rare,
        *facts.values(),
        *columns.LAST,
    ]
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(cells.write_string, header))
    for result in results:
        params = _params(space, result, choices) | _written(_strays(result))
        excesses = [cells.write_number(excess) for excess in result.constraints or ()]
        numbers = {name: cells.write_number(number) for name, number in result.measured.items()}
        flags = {"outside": result.outside, "redone": result.redone} | _rare(result)
        writer.writerow(
            [
                *(result.id, result.status, *(result.values or [None] * len(problem.objectives))),
                cells.write_data(result.feasible),
                *map(params.get, (*space.names, *former)),
                *excesses,
                *[None] * (width - len(excesses)),
                *map(numbers.get, measured),
                *map(_written(result.metrics).get, metrics),
                *map(_written(flags).get, rare),
                *map(_written(_facts(result)).get, facts),
                *(
                    cells.write_string(d) if isinstance(d, str) else d
                    for d in _details(result).values()
                ),
            ]
        )


def _write_jsonl(problem: Problem, results: list[Result], stream: TextIO) -> None:
    space, objectives = problem.space, problem.objectives
    choices = {name: each.json_forms for name, each in _choices(space).items()}
    for result in results:
        record: dict[str, Any] = {"id": result.id, "status": result.status}
        values = result.values or [None] * len(objectives)
        if not objectives.several:
            record["value"] = values[0]
        else:
            names = objectives.names
            record["values"] = dict(zip(names, values, strict=True)) if names else values
        record["feasible"] = result.feasible
        params, former = _params(space, result, choices) | _strays(result), _former(space, result)
        record["params"] = {name: params[name] for name in space.names if name in params}
        if result.constraints is not None:
            record["constraints"] = list(map(_json_number, result.constraints))
        measured = {name: _json_number(number) for name, number in result.measured.items()}
        groups = {"former": former, "measured": measured, "metrics": result.metrics}
        record |= {name: group for name, group in groups.items() if group} | _rare(result)
        record |= _facts(result)
        record |= {name: data for name, data in _details(result).items() if data is not None}
        stream.write(json.dumps(record) + "\n")


def _choices(space: Space) -> dict[str, Choices]:
    return {n: Choices(p) for n, p in space.parameters.items() if isinstance(p, Categorical)}


def _params(space: Space, result: Result, choices: dict[str, list[Any]]) -> dict[str, Any]:
    """The active parameters, with each choice spelt as in `choices`."""
    return {
        name: choices[name][int(code)] if name in choices else kind._value(code)
        for (name, kind), code in zip(space.parameters.items(), result._codes.tolist(), strict=True)
        if not math.isnan(code)
    }


def _strays(result: Result) -> dict[str, Any]:
    """The values of a result outside the space that the space does not have."""
    return plain_metrics(result._misfit.foreign) if result._misfit else {}


def _former(space: Space, result: Result) -> dict[str, Any]:
    return {n: v for n, v in _strays(result).items() if n not in space.parameters}


def _rare(result: Result) -> dict[str, Any]:
    curve = [[step, _json_number(value)] for step, value in result.curve]
    every = {"outside": result.outside, "redone": result.redone, "curve": curve}
    return {name: data for name, data in every.items() if data}


def _facts(result: Result) -> dict[str, Any]:
    every = {name: getattr(result, name) for name in optional_facts(result._problem)}
    return {name: _json_number(data) for name, data in every.items() if data is not None}


def _names(groups: Iterable[Iterable[str]]) -> list[str]:
    return list(dict.fromkeys(name for group in groups for name in group))


def _written(group: dict[str, Any]) -> dict[str, str]:
    return {name: cells.write_data(data) for name, data in group.items()}


def _json_number(number: float | tuple[float, ...]) -> Any:
    if isinstance(number, tuple):
        return list(map(_json_number, number))
    return number if math.isfinite(number) else str(number)


def _details(result: Result) -> dict[str, Any]:
    details = {name: getattr(result, name) for name in columns.LAST}
    for name in ("asked_at", "started_at", "finished_at"):
        if details[name] is not None:
            details[name] = datetime.fromtimestamp(details[name], UTC).isoformat(
                "T", "milliseconds"
            )
    return details
