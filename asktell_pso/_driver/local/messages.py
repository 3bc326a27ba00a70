"""What a worker sends to the driver, besides a `Report` for each job."""

from __future__ import annotations

from typing import Any, NamedTuple


class Started(NamedTuple):
    """It now reads its pipe, so the driver can send a large objective without waiting."""


class Loaded(NamedTuple):
    error: str | None


class Step(NamedTuple):
    """A value of a learning curve. The worker waits to hear whether to stop."""

    number: int
    value: float


class Printed(NamedTuple):
    stream: str
    text: str


class Logged(NamedTuple):
    """The fields of a record, for the handlers that the driver has on this logger."""

    logger: str
    fields: dict[str, Any]
