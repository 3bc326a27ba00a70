"""Reads the numbers that a simulator's outputs point to, from a run's folder."""

from __future__ import annotations

import contextlib
import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

from asktell_pso._checks import show
from asktell_pso._exchange.numerals import parse_number
from asktell_pso._simulator import json_keys, logs, series
from asktell_pso._simulator.alignment import simulated_at_measurements
from asktell_pso._simulator.inputs import absolute
from asktell_pso._simulator.output import Output
from asktell_pso._simulator.patterns import Matcher
from asktell_pso._simulator.series import Comparison, Series

SHORTEST_SEARCH_SECONDS, LONGEST_SEARCH_SECONDS = 2, 10
"""A pattern gets the run's timeout for each piece of a log, but no less and no more than these."""

Stamps = dict[str, tuple[int, int]]


class OutputReader:
    """`outputs` are keyed by what messages call them. Measurements are read once, from `base`."""

    def __init__(self, outputs: Mapping[str, Output], base: Path, timeout: float | None) -> None:
        self._outputs = outputs
        self._seconds = min(
            max(timeout or math.inf, SHORTEST_SEARCH_SECONDS), LONGEST_SEARCH_SECONDS
        )
        self._observed = {
            what: _observed(what, output, base)
            for what, output in outputs.items()
            if output.against
        }

    def doubts(self) -> Iterator[str]:
        for what, (values, _, rows) in self._observed.items():
            if len(values) < rows:
                output = self._outputs[what]
                column = show(output.against_column or output.column)
                yield (
                    f"{output.against} has gaps: {rows - len(values):,} of its {rows:,} rows lack "
                    f"a measurement of {column}, and are skipped."
                )

    def stamps(self, folder: Path) -> Stamps:
        """The state of the files to read. One that was copied in may hold an old result."""
        paths = {output._file: folder / output._file for output in self._outputs.values()}
        found = {file: path.stat() for file, path in paths.items() if path.exists()}
        return {file: (status.st_mtime_ns, status.st_size) for file, status in found.items()}

    def numbers(self, folder: Path, before: Stamps) -> list[float]:
        """One for each output, or a `ValueError`."""
        for file, _ in before.items() & self.stamps(folder).items():
            raise ValueError(f"the command did not write {file}, which is still the copied input")
        numbers = []
        with contextlib.closing(Matcher(self._seconds)) as matcher:
            for what in self._outputs:
                try:
                    numbers.append(self._number(what, folder, matcher))
                except (ValueError, OSError) as error:
                    raise ValueError(f"cannot read {what}: {error}") from None
        return numbers

    def comparisons(self, folder: Path) -> dict[str, Comparison]:
        """For each output that has measurements, and whose table is still there."""
        found = {}
        for what, observed in self._observed.items():
            output = self._outputs[what]
            with contextlib.suppress(ValueError):
                simulated = _simulated(output, folder)
                names = (output.on, output.against_on), (output.column, output.against_column)
                on, column = (_axis_name(*each) for each in names)
                curves = simulated.at, simulated.values, observed.at, observed.values
                found[what] = Comparison(on, column, *curves)
        return found

    def _number(self, what: str, folder: Path, matcher: Matcher) -> float:
        output = self._outputs[what]
        path, source = folder / output._file, output._source
        if not path.is_file():
            raise ValueError(f"the command wrote no file {source}")
        if output.column is not None:
            with np.errstate(all="ignore"):
                number = float(self._reduced(what, folder))
            if not math.isfinite(number):
                raise ValueError(f"the numbers in {source} are too large")
            return number
        if output.pattern is not None:
            text = matcher.captured(path, output.pattern, source)
        elif output.key is not None:
            found = json_keys.look_up(path, output.key, source)
            if not isinstance(found, str):
                return parse_number(json.dumps(found))
            text = found
        elif not (text := logs.last_line(path)):
            raise ValueError(f"{source} is empty")
        return parse_number(text, output.decimal or ".")

    def _reduced(self, what: str, folder: Path) -> float:
        output = self._outputs[what]
        simulated = _simulated(output, folder)
        if (observed := self._observed.get(what)) is None:
            return series.REDUCTIONS[output.reduce or "last"](simulated.values)
        errors = simulated_at_measurements(simulated, observed, output.on) - observed.values
        return series.MISFITS[output.reduce or "rmse"](errors)


def _simulated(output: Output, folder: Path) -> Series:
    assert output.column is not None
    only_last = output.against is None and output.reduce in (None, "last")
    path, source = folder / output._file, output._source
    return series.read_simulated(path, source, output.column, output.on, only_last=only_last)


def _observed(what: str, output: Output, base: Path) -> Series:
    assert output.against is not None
    column, on = output.against_column or output.column, output.against_on or output.on
    assert column is not None
    try:
        path = absolute(base, output.against)
        return series.read_observed(path, output.against, column, on, output.decimal)
    except ValueError as error:
        end = "" if str(error).endswith((".", "?")) else "."
        raise ValueError(f"Cannot read the measurements for {what}: {error}{end}") from None


def _axis_name(*columns: str | int | None) -> str:
    named = next((column for column in columns if isinstance(column, str)), None)
    return named or (f"column {columns[0]}" if columns[0] else "row")
