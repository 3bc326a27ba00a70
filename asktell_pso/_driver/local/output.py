"""Takes what a worker prints and logs to where it would have gone in the calling process."""

from __future__ import annotations

import codecs
import contextlib
import io
import logging
import os
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

Send = Callable[[object], bool]

_STREAMS = {"stdout": 1, "stderr": 2}
_PLAIN = (str, int, float, bool, type(None))


class Printed(NamedTuple):
    stream: str
    text: str


class Logged(NamedTuple):
    """The fields of a record, for the handlers that the driver has on this logger."""

    logger: str
    fields: dict[str, Any]


class Routes:
    """It is made in the driver, and connected in each worker."""

    def __init__(self) -> None:
        self._replaced_streams = [
            name for name in _STREAMS if getattr(sys, name) is not getattr(sys, f"__{name}__")
        ]
        known = [logging.root, *list(logging.root.manager.loggerDict.values())]
        self._loggers = [_Logger.of(each) for each in known if isinstance(each, logging.Logger)]
        self._disabled_level = logging.root.manager.disable

    def connect_streams(self, send: Send) -> None:
        """A notebook's streams are objects of the driver. Any others are shared with it."""
        for name in _STREAMS:
            if name in self._replaced_streams:
                raw = _StreamToDriver(name, send)
                setattr(sys, name, io.TextIOWrapper(raw, "utf-8", "backslashreplace"))
            if (stream := getattr(sys, name)) is not None:
                stream.reconfigure(line_buffering=True)  # so a killed worker's lines are not lost

    def connect_loggers(self, send: Send) -> None:
        logging.disable(self._disabled_level)
        for theirs in self._loggers:
            if theirs.has_own_class and theirs.name not in logging.root.manager.loggerDict:
                continue  # its library must be the one to make it
            logger = logging.getLogger(theirs.name)
            logger.setLevel(theirs.level)
            logger.propagate, logger.disabled = theirs.propagate, theirs.disabled
            if theirs.has_handlers:
                logger.handlers = [_HandlerToDriver(theirs.name, send)]


def deliver(message: Printed | Logged) -> None:
    """The driver's end. Output that cannot be written must not cost the run."""
    with contextlib.suppress(Exception):
        if isinstance(message, Printed):
            stream = getattr(sys, message.stream)
            stream.write(message.text)
            stream.flush()
            return
        record = logging.makeLogRecord(message.fields)
        for handler in logging.getLogger(message.logger).handlers:
            if record.levelno >= handler.level:
                handler.handle(record)


class _Logger(NamedTuple):
    name: str
    level: int
    propagate: bool
    disabled: bool
    has_handlers: bool
    has_own_class: bool

    @classmethod
    def of(cls, logger: logging.Logger) -> _Logger:
        handled = any(not isinstance(each, logging.NullHandler) for each in logger.handlers)
        is_special = type(logger) not in (logging.Logger, logging.RootLogger)
        return cls(
            logger.name, logger.level, logger.propagate, logger.disabled, handled, is_special
        )


class _StreamToDriver(io.RawIOBase):
    def __init__(self, name: str, send: Send) -> None:
        self.name, self._send = name, send
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return _STREAMS[self.name]

    def write(self, data: Any) -> int:
        if not self._send(Printed(self.name, self._decoder.decode(data))):
            os.write(self.fileno(), data)
        return len(data)


class _HandlerToDriver(logging.Handler):
    def __init__(self, logger: str, send: Send) -> None:
        super().__init__()
        self._logger, self._send = logger, send

    def emit(self, record: logging.LogRecord) -> None:
        try:
            text = self.format(record)  # this also fills in `message` and `exc_text`
            fields = vars(record) | {"msg": record.message, "args": None, "exc_info": None}
            plain = {key: v if type(v) in _PLAIN else str(v) for key, v in fields.items()}
            if not self._send(Logged(self._logger, plain)):
                print(text, file=sys.stderr)
        except Exception:
            self.handleError(record)
