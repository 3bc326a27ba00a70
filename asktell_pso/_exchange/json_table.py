"""Reads JSON Lines, or one JSON array, as a table with a row for each object."""

from __future__ import annotations

import json
import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from asktell_pso._checks import show
from asktell_pso._exchange.cells import TOO_DEEP, is_too_deep
from asktell_pso._exchange.choices import Choices
from asktell_pso._exchange.columns import (
    FORMER_PREFIX,
    MEASURED_PREFIX,
    METRIC_PREFIX,
    Columns,
    RowLayout,
)
from asktell_pso._exchange.numerals import PLAIN, Numerals
from asktell_pso._exchange.table import MAX_COLUMNS, LineError, Row

_PREFIXES = {"metrics": METRIC_PREFIX, "measured": MEASURED_PREFIX, "former": FORMER_PREFIX}
_START = re.compile(r'(?:\s*(?:#|//).*\n)*\s*(?:(\[)\s*)?(?=\{\s*["\'}])')
_BETWEEN = re.compile(r"(?:[\s,\ufeff\x1e]+|(?:#|//).*)*")


def is_json(content: str) -> bool:
    return _START.match(content, 0, 100_000) is not None


class JsonTable:
    def __init__(self, content: str, columns: Columns, numerals: Numerals | None) -> None:
        self._content, self._columns = content, columns
        self._numerals = numerals or PLAIN

    def rows(self) -> Iterator[Row]:
        layouts: dict[tuple[str, ...], RowLayout] = {}
        for line, record in self._objects():
            names, cells = self._flattened(record)
            if len(names) > MAX_COLUMNS:
                raise LineError(line, f"the object passes the limit of {MAX_COLUMNS:,} keys.")
            if names not in layouts:
                try:
                    layouts[names] = self._columns.layout(names)
                except ValueError as error:
                    raise LineError(line, error) from None
            yield Row(line, layouts[names], cells)

    def number(self, cell: Any) -> float:
        if type(cell) is float:
            return cell
        if cell is None:
            return math.nan
        if type(cell) is int:
            return float(str(cell))  # infinite, not an error, if it is too large
        if isinstance(cell, str):
            return self._numerals.read(cell.strip())
        raise ValueError(f"{show(cell)} is not a number.")

    def numbers(self, cell: Any) -> list[float]:
        listed = cell if isinstance(cell, list) else [] if cell in (None, "") else [cell]
        return [self.number(item) for item in listed]

    def choice(self, cell: Any, choices: Choices) -> int:
        return choices.from_json(cell, self._numerals)

    def text(self, cell: Any) -> str:
        return "" if cell is None else cell if isinstance(cell, str) else json.dumps(cell)

    def data(self, row: Row, columns: dict[str, int]) -> dict[str, Any]:
        return {name: row.cells[index] for name, index in columns.items()}

    def _objects(self) -> Iterator[tuple[int, dict[str, Any]]]:
        content, start = self._content, _START.match(self._content)
        assert start is not None
        decoder = json.JSONDecoder(object_pairs_hook=_without_repeats)
        in_array, position, counted, line = bool(start[1]), start.end(), 0, 1
        while position < len(content):
            line, counted = line + content.count("\n", counted, position), position
            if in_array and content[position] == "]":
                in_array, end = False, position + 1
            else:
                try:
                    record, end = decoder.raw_decode(content, position)
                except json.JSONDecodeError as error:
                    where = f"line {error.lineno}, character {error.colno}"
                    raise LineError(line, f"not valid JSON ({error.msg}: {where}).") from None
                except RecursionError:
                    raise LineError(line, TOO_DEEP) from None
                except ValueError as error:
                    raise LineError(line, error) from None
                if not isinstance(record, dict):
                    raise LineError(line, f"expected a JSON object, not {show(record)}.")
                if is_too_deep(record, content[position:end]):
                    raise LineError(line, TOO_DEEP)
                yield line, record
            gap = _BETWEEN.match(content, end)
            position = gap.end() if gap else end
        if in_array:
            raise LineError(line, "the JSON array is not closed, so the file may be cut short.")

    def _flattened(self, record: dict[str, Any]) -> tuple[tuple[str, ...], list[Any]]:
        """The record with its groups, such as "params", spread into columns as in a CSV file."""
        columns = self._columns
        objectives = columns.problem.objectives
        value_labels = dict(zip(objectives.labels, columns.value_labels, strict=True))
        names: list[str] = []
        cells: list[Any] = []
        for key, content in record.items():
            if key == "values" and isinstance(content, list) and len(content) == len(objectives):
                content = dict(zip(objectives.labels, content, strict=True))
            group = key.strip().lower() if isinstance(content, dict) else None
            if group == "params":
                names += [columns.labels.get(name, name) for name in content]
            elif group == "values":
                names += [value_labels.get(name, name) for name in content]
            elif group in _PREFIXES:
                names += [_PREFIXES[group] + name for name in content]
            else:
                names.append(key)
                cells.append(content)
                continue
            cells += content.values()
        return tuple(names), cells


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"the key {show(key)} appears twice.")
    return record
