"""Writes a study's results as CSV or JSON Lines."""

from __future__ import annotations

import csv
import json
import math
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any, TextIO

from asktell_pso._access import Access
from asktell_pso._checks import one_of
from asktell_pso._engine.result import Result
from asktell_pso._exchange import cells, columns
from asktell_pso._exchange.choices import Choices
from asktell_pso._optimizer import Optimizer
from asktell_pso._space import Categorical, Space


def export_results(optimizer: Optimizer, stream: TextIO, format: str = "csv") -> int:
    """Write every result to `stream` as "csv" or "jsonl", and return how many there were.

    The stream should encode as UTF-8. Lines end with a line feed, and no cell holds one.
    """
    write = _write_csv if one_of("format", format, ("csv", "jsonl")) == "csv" else _write_jsonl
    results = list(optimizer.history)
    write(Access(optimizer).problem.space, results, stream)
    return len(results)


def _write_csv(space: Space, results: list[Result], stream: TextIO) -> None:
    choices = {name: each.cells for name, each in _choices(space).items()}
    constraints = max((len(result.constraints or ()) for result in results), default=0)
    metrics = dict.fromkeys(name for result in results for name in result.metrics)
    header = [
        *columns.FIRST,
        *columns.parameter_labels(space.names).values(),
        *(f"constraint_{number + 1}" for number in range(constraints)),
        *(columns.METRIC_PREFIX + name for name in metrics),
        *columns.LAST,
    ]
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(cells.write_text, header))
    for result in results:
        params = dict(_params(space, result, choices))
        limits = [cells.write_number(limit) for limit in result.constraints or ()]
        measured = {name: cells.write_data(data) for name, data in result.metrics.items()}
        details = _details(result).values()
        writer.writerow(
            [
                *(result.id, result.status, result.value, "true" if result.feasible else "false"),
                *map(params.get, space.names),
                *limits,
                *[None] * (constraints - len(limits)),
                *map(measured.get, metrics),
                *(cells.write_text(d) if isinstance(d, str) else d for d in details),
            ]
        )


def _write_jsonl(space: Space, results: list[Result], stream: TextIO) -> None:
    choices = {name: each.json_forms for name, each in _choices(space).items()}
    for result in results:
        record = {name: getattr(result, name) for name in columns.FIRST}
        record["params"] = dict(_params(space, result, choices))
        if result.constraints is not None:  # JSON has no infinity
            record["constraints"] = [c if math.isfinite(c) else str(c) for c in result.constraints]
        if result.metrics:
            record["metrics"] = result.metrics
        record |= {name: data for name, data in _details(result).items() if data is not None}
        stream.write(json.dumps(record) + "\n")


def _choices(space: Space) -> dict[str, Choices]:
    return {n: Choices(p) for n, p in space.parameters.items() if isinstance(p, Categorical)}


def _params(
    space: Space, result: Result, choices: dict[str, list[Any]]
) -> Iterator[tuple[str, Any]]:
    """The active parameters, with each choice spelt as in `choices`."""
    for (name, kind), code in zip(space.parameters.items(), result._codes.tolist(), strict=True):
        if not math.isnan(code):
            yield name, choices[name][int(code)] if name in choices else kind._value(code)


def _details(result: Result) -> dict[str, Any]:
    details = {name: getattr(result, name) for name in columns.LAST}
    for name in ("asked_at", "started_at", "finished_at"):
        if details[name] is not None:
            details[name] = datetime.fromtimestamp(details[name], UTC).isoformat(
                "T", "milliseconds"
            )
    return details
