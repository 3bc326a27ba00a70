"""What the readers of each format hand to the import."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Protocol

from asktell_pso._checks import show
from asktell_pso._exchange.choices import Choices
from asktell_pso._exchange.columns import RowLayout

MAX_COLUMNS = 20_000


class Row(NamedTuple):
    line: int
    layout: RowLayout
    cells: list[Any]

    def read(self, index: int | None, reader: Callable[[Any], Any]) -> Any:
        """None for a column that is absent. An error gets the cell's place."""
        if index is None:
            return None
        try:
            return reader(self.cells[index])
        except ValueError as error:
            raise self.error(error, index) from None

    def error(self, cause: object, index: int | None = None) -> LineError:
        return LineError(self.line, cause, None if index is None else self.layout.names[index])


class Table(Protocol):
    """A file's rows, and how to read their cells. A cell that cannot be read is a `ValueError`."""

    def rows(self) -> Iterator[Row]: ...
    def number(self, cell: Any) -> float: ...
    def numbers(self, cell: Any) -> list[float]: ...
    def choice(self, cell: Any, choices: Choices) -> int: ...
    def text(self, cell: Any) -> str: ...
    def data(self, row: Row, columns: dict[str, int]) -> dict[str, Any]: ...


class LineError(ValueError):
    """A fault at one place in a file."""

    def __init__(self, line: int, cause: object, column: str | None = None) -> None:
        where = f"line {line}" if column is None else f"line {line}, column {show(column)}"
        super().__init__(f"{where}: {cause}")
