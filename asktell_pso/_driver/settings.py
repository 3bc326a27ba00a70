"""A driver's options, checked before a study file is made or any budget is spent."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from asktell_pso._checks import flag, real_number, show, whole_number
from asktell_pso._driver.evaluator import NEEDS_MAX_STEP
from asktell_pso._driver.executors import kinds

Callback = Callable[..., Any]

MAX_LOCAL_WORKERS = 1024

_DEVICES = re.compile(r"(\d+|(GPU|MIG)-[\w/-]+)(,(\d+|(GPU|MIG)-[\w/-]+))*")


class RunSettings:
    """The options of `minimize` that are not the optimizer's. `awaited` is for a run in asyncio."""

    def __init__(
        self,
        awaited: bool = False,
        *,
        workers: int | None = None,
        executor: Any = None,
        gpus: Any = None,
        timeout: float | None = None,
        retries: int = 0,
        vectorized: bool = False,
        progress: bool | None = None,
        callback: Callback | None = None,
    ) -> None:
        if executor is not None:
            kinds.check(executor)
        self.executor = executor
        self.gpus = () if gpus is None else checked_gpus(gpus)
        if workers is None:
            workers = len(self.gpus) or kinds.capacity(executor)
        self.workers = whole_number("workers", workers, at_least=1)
        self.timeout = None if timeout is None else real_number("timeout", timeout, above=0)
        self.retries = whole_number("retries", retries, at_least=0)
        self.vectorized = flag("vectorized", vectorized)
        self.progress = None if progress is None else flag("progress", progress)
        self.callback = None if callback is None else _with_two_arguments(callback)
        self._check_combination(is_local=executor is None and not awaited)

    @property
    def in_process(self) -> bool:
        """Only a new process can be killed, or be sure that CUDA has not yet chosen a device."""
        return self.executor is None and self.workers == 1 and not (self.timeout or self.gpus)

    def _check_combination(self, *, is_local: bool) -> None:
        if self.gpus and not is_local:
            raise ValueError(
                "gpus are dealt to local worker processes, so they cannot be combined with an "
                "executor or with asyncio. Choose a device by pso.current().slot, or ask the "
                "cluster for one."
            )
        if self.workers > MAX_LOCAL_WORKERS and is_local:
            raise ValueError(
                f"workers={self.workers:,} passes the limit of {MAX_LOCAL_WORKERS:,} local "
                "processes. Use an executor."
            )
        if self.vectorized and not self.in_process:
            raise ValueError(
                "vectorized=True calls the objective in this process, so it cannot be combined "
                "with workers, executor, gpus or timeout."
            )


def check_objective(objective: Any, *, awaited: bool) -> None:
    if not callable(objective):
        raise ValueError(f"The objective must be a function, not {show(objective)}.")
    if not awaited and _is_a(objective, inspect.iscoroutinefunction, inspect.isasyncgenfunction):
        raise ValueError("The objective is an async function. Use minimize_async for it.")


def check_curves(objective: Any, max_step: int | None, settings: RunSettings) -> None:
    if max_step is None:
        if _is_a(objective, inspect.isgeneratorfunction, inspect.isasyncgenfunction):
            raise ValueError(NEEDS_MAX_STEP)
    elif settings.vectorized:
        raise ValueError("max_step stops points one by one, so it cannot be vectorized.")
    elif settings.executor is not None and not kinds.runs_threads(settings.executor):
        raise ValueError(
            "max_step needs each step's value while the evaluation runs, and this executor cannot "
            "carry values back. Use local workers or a ThreadPoolExecutor, or leave max_step out "
            "and return the last value."
        )


def checked_gpus(gpus: Any) -> tuple[str, ...]:
    """Each as `CUDA_VISIBLE_DEVICES` holds it."""
    is_list = isinstance(gpus, Iterable) and not isinstance(gpus, str | bytes | Mapping)
    names = tuple(map(str, gpus)) if is_list else ()
    if not names or not all(map(_DEVICES.fullmatch, names)):
        raise ValueError(
            f"gpus must be a list of devices' numbers or UUIDs, such as [0, 1], not {show(gpus)}."
        )
    return names


def _is_a(function: Any, *tests: Callable[[Any], bool]) -> bool:
    return any(test(each) for test in tests for each in (function, type(function).__call__))


def _with_two_arguments(callback: Any) -> Callback:
    if not callable(callback) or _is_a(callback, inspect.iscoroutinefunction):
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
