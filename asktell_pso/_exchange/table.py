"""What the readers of each format hand to the import."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

from asktell_pso._checks import show
from asktell_pso._exchange.choices import Choices
from asktell_pso._exchange.columns import Layout

MAX_COLUMNS = 20_000


class Row(NamedTuple):
    line: int
    layout: Layout
    cells: list[Any]


class Table(Protocol):
    """A file's rows, and how to read their cells. A cell that cannot be read is a `ValueError`."""

    def rows(self) -> Iterator[Row]: ...
    def number(self, cell: Any) -> float: ...
    def numbers(self, cell: Any) -> list[float]: ...
    def choice(self, cell: Any, choices: Choices) -> int: ...
    def text(self, cell: Any) -> str: ...
    def metrics(self, row: Row) -> dict[str, Any]: ...


class LineError(ValueError):
    """A fault at one place in a file."""

    def __init__(self, line: int, cause: object, column: str | None = None) -> None:
        where = f"line {line}" if column is None else f"line {line}, column {show(column)}"
        super().__init__(f"{where}: {cause}")
