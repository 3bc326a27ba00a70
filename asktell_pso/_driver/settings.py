"""A driver's options, checked before a study file is made or any budget is spent."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from asktell_pso._checks import flag, real_number, show, whole_number

Callback = Callable[..., Any]

MAX_LOCAL_WORKERS = 1024


@dataclass(frozen=True)
class Settings:
    workers: int
    executor: Any
    timeout: float | None
    retries: int
    vectorized: bool
    progress: bool | None
    callback: Callback | None
    """Takes the result and the optimizer."""

    @property
    def in_process(self) -> bool:
        return self.executor is None and self.workers == 1 and self.timeout is None


def checked_settings(
    awaited: bool = False,
    *,
    workers: int | None = None,
    executor: Any = None,
    timeout: float | None = None,
    retries: int = 0,
    vectorized: bool = False,
    progress: bool | None = None,
    callback: Callback | None = None,
) -> Settings:
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise ValueError(
            "executor must be a concurrent.futures executor, a Dask client or a submitit "
            f"executor, not {show(executor)}."
        )
    if workers is None:
        workers = _capacity(executor)
    settings = Settings(
        whole_number("workers", workers, at_least=1),
        executor,
        None if timeout is None else real_number("timeout", timeout, above=0),
        whole_number("retries", retries, at_least=0),
        flag("vectorized", vectorized),
        None if progress is None else flag("progress", progress),
        None if callback is None else _with_two_arguments(callback),
    )
    if settings.workers > MAX_LOCAL_WORKERS and executor is None and not awaited:
        raise ValueError(
            f"workers={settings.workers:,} passes the limit of {MAX_LOCAL_WORKERS:,} local "
            "processes. Use an executor."
        )
    if settings.vectorized and not settings.in_process:
        raise ValueError(
            "vectorized=True calls the objective in this process, so it cannot be combined with "
            "workers, executor or timeout."
        )
    return settings


def check_objective(objective: Any, *, awaited: bool) -> None:
    if not callable(objective):
        raise ValueError(f"The objective must be a function, not {show(objective)}.")
    if not awaited and _is_async(objective):
        raise ValueError("The objective is a coroutine function. Use minimize_async for it.")


def _is_async(function: Any) -> bool:
    return any(map(inspect.iscoroutinefunction, (function, type(function).__call__)))


def _capacity(executor: Any) -> int:
    """How many jobs an executor runs at once, as far as it tells."""
    client = getattr(executor, "_client", executor)  # Dask's `get_executor()` wraps its client
    if hasattr(client, "nthreads"):
        return max(1, sum(client.nthreads().values()))
    return getattr(executor, "_max_workers", None) or 1


def _with_two_arguments(callback: Any) -> Callback:
    if not callable(callback) or _is_async(callback):
        raise ValueError(f"callback must be a plain function, not {show(callback)}.")
    if _accepts(callback, 1):
        return lambda result, optimizer: callback(result)
    if _accepts(callback, 2):
        return callback
    raise ValueError("callback must take (result) or (result, optimizer).")


def _accepts(function: Callback, count: int) -> bool:
    try:
        inspect.signature(function).bind(*[None] * count)
    except TypeError:
        return False
    except ValueError:  # some built-ins have no signature
        pass
    return True
