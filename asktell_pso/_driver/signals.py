"""Turns Ctrl-C and SIGTERM into a request to stop, so that neither cuts a tell short."""

from __future__ import annotations

import contextlib
import functools
import os
import signal
import threading
from collections.abc import Iterator
from typing import Any

_REASONS = {signal.SIGINT: "interrupted", signal.SIGTERM: "terminated"}

_listening: list[StopRequest] = []
_replaced: dict[signal.Signals, Any] = {}


class StopRequest:
    def __init__(self) -> None:
        self.reason: str | None = None
        self.in_objective = False

    @contextlib.contextmanager
    def listening(self) -> Iterator[None]:
        """Handlers that the program set itself are left in place."""
        if threading.current_thread() is threading.main_thread():
            _stay_out_of_forks()
            _listening.append(self)
            for number in _REASONS:
                if _is_stock(signal.getsignal(number)):
                    _replaced[number] = signal.signal(number, _handle)
        try:
            yield
        finally:
            if self in _listening:
                _listening.remove(self)
                if not _listening:
                    _stop_listening()

    @contextlib.contextmanager
    def breaking_in(self) -> Iterator[None]:
        """Inside this a signal raises `KeyboardInterrupt`, to end a call of the objective."""
        self.in_objective = True
        try:
            if not self.reason:
                yield
        finally:
            self.in_objective = False
            if self.reason:  # some libraries swallow the interrupt and return half a result
                raise KeyboardInterrupt

    @contextlib.contextmanager
    def held_back(self) -> Iterator[None]:
        """For the driver's own work in the middle of such a call."""
        was_in_objective, self.in_objective = self.in_objective, False
        try:
            yield
        finally:
            self.in_objective = was_in_objective
        if was_in_objective and self.reason:
            raise KeyboardInterrupt


def is_objectives_fault(error: BaseException) -> bool:
    """Whether an exception from an objective in this process is its own, not a call to stop."""
    if isinstance(error, SystemExit):  # a program's own handler may be what called `sys.exit`
        handlers = map(signal.getsignal, _REASONS)
        return all(h is _handle or _is_stock(h) or not callable(h) for h in handlers)
    return isinstance(error, Exception)


def describe_signal(number: int) -> str:
    name = f"signal {number}"
    with contextlib.suppress(ValueError):
        name = signal.Signals(number).name
    return f"killed by {name}" + (", perhaps for lack of memory" if name == "SIGKILL" else "")


def _stop_listening() -> None:
    _listening.clear()
    while _replaced:
        number, previous = _replaced.popitem()
        if signal.getsignal(number) is _handle:
            signal.signal(number, previous)


@functools.cache
def _stay_out_of_forks() -> None:
    """A process that the objective or an executor forks must still die of SIGTERM."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=_stop_listening)


def _is_stock(handler: Any) -> bool:
    from_asyncio_run = (
        getattr(getattr(handler, "func", None), "__module__", "") == "asyncio.runners"
    )
    return handler in (signal.SIG_DFL, signal.default_int_handler) or from_asyncio_run


def _handle(number: int, frame: object) -> None:
    insists = number == signal.SIGINT and all(request.reason for request in _listening)
    for request in _listening:
        request.reason = request.reason or _REASONS[signal.Signals(number)]
    if insists or (_listening and _listening[-1].in_objective):
        raise KeyboardInterrupt
