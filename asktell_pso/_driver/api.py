"""`minimize` and its kin. The machinery is imported on first use."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

from asktell_pso._checks import reject_unknown
from asktell_pso._driver.attempts import Attended
from asktell_pso._driver.result import RunResult
from asktell_pso._driver.settings import Callback, Settings, check_objective, checked_settings
from asktell_pso._optimizer import Optimizer, Path
from asktell_pso._space import Space, SpaceLike
from asktell_pso.variants import Variant

_RULES = ("target", "stall", "max_time", "spread")
_PASSED_THROUGH = ("feasible", "start", "history", *_RULES)


def minimize(
    f: Callable[[Any], Any],
    space: SpaceLike,
    *,
    budget: int | None,
    variant: str | Variant = "auto",
    workers: int | None = None,
    executor: Any = None,
    timeout: float | None = None,
    retries: int = 0,
    storage: Path | None = None,
    vectorized: bool = False,
    seed: Any = None,
    progress: bool | None = None,
    callback: Callback | None = None,
    **options: Any,
) -> RunResult:
    """Search `space` for the lowest value of `f`.

    An exception, a NaN, a timeout or a dead worker fails that point only. Ctrl-C and SIGTERM end
    the run and return what it has found.

    Args:
        f: Takes a vector for a box and a dict for a dict space. Returns a number or an `Outcome`.
        space: A dict of `Float`, `Int` and `Categorical`, or a box: a list of `(low, high)`.
        budget: How many results the study ends with. None leaves the end to a rule or `callback`.
        variant: A name from `variants.names()`, or a configuration from `variants.get`.
        workers: How many evaluations run at once, in local processes or on `executor`. The
            default is 1, in this process, or as many as the executor says it can run.
        executor: A `concurrent.futures` executor, a Dask client or a submitit executor.
        timeout: Seconds from an evaluation's start until it fails. Locally it is then killed, so
            with a timeout even one worker is a process of its own.
        retries: How often a failed evaluation is repeated. Repeats spend no budget.
        storage: A study file. The same call resumes it, and several processes can share it.
        vectorized: `f` takes a batch, as an (n, d) array or a list of dicts, and returns n values.
        seed: With one worker, the same seed gives the same run.
        progress: Whether to draw a progress bar. By default it is drawn on a terminal.
        callback: Called after each result as `callback(result)`, or `callback(result, optimizer)`
            if it needs two arguments. Returning True ends the run once running evaluations are in.
        **options: `feasible`, `start`, `history`, `target`, `stall`, `max_time` and `spread`, as
            for `Optimizer`.

    Raises:
        RunError: The first 16 evaluations, or all of a smaller budget, failed; or the workers or
            the executor cannot run anything.
    """
    return _optimize("minimize", **locals())


def maximize(
    f: Callable[[Any], Any], space: SpaceLike, *, budget: int | None, **options: Any
) -> RunResult:
    """Search `space` for the highest value of `f`. It takes every argument of `minimize`."""
    return _optimize("maximize", f, space, options, budget=budget)


async def minimize_async(
    f: Callable[[Any], Any],
    space: SpaceLike,
    *,
    budget: int | None,
    variant: str | Variant = "auto",
    workers: int = 1,
    timeout: float | None = None,
    retries: int = 0,
    storage: Path | None = None,
    seed: Any = None,
    progress: bool | None = None,
    callback: Callback | None = None,
    **options: Any,
) -> RunResult:
    """`minimize` for a coroutine function, with `workers` calls of it at once on the running loop.

    An evaluation that passes `timeout` is cancelled, and so are all of them if this call is.
    """
    return await _optimize_async("minimize", **locals())


async def maximize_async(
    f: Callable[[Any], Any], space: SpaceLike, *, budget: int | None, **options: Any
) -> RunResult:
    """`maximize` for a coroutine function. It takes every argument of `minimize_async`."""
    return await _optimize_async("maximize", f, space, options, budget=budget)


def _optimize(
    direction: str, f: Any, space: SpaceLike, options: dict[str, Any], **named: Any
) -> RunResult:
    from asktell_pso._driver.drive import drive

    check_objective(f, awaited=False)
    if isinstance(f, Attended):
        f._check(Space(space), runs_here=(named | options).get("executor") is None)
    optimizer, settings = _set_up(minimize, direction, space, named | options)
    return drive(optimizer, f, settings)


async def _optimize_async(
    direction: str, f: Any, space: SpaceLike, options: dict[str, Any], **named: Any
) -> RunResult:
    from asktell_pso._driver.asynchronous import drive_async

    check_objective(f, awaited=True)
    optimizer, settings = _set_up(minimize_async, direction, space, named | options)
    return await drive_async(optimizer, f, settings)


def _set_up(
    entry: Callable[..., Any], direction: str, space: SpaceLike, given: dict[str, Any]
) -> tuple[Optimizer, Settings]:
    """Check the options of `entry`, and share them out between the optimizer and the driver."""
    if "direction" in given:
        raise ValueError("direction is not an option here. Call minimize or maximize.")
    reject_unknown(given, [*_keywords(entry), *_PASSED_THROUGH], "option")
    for_driver = {name: given.pop(name) for name in _keywords(checked_settings) if name in given}
    settings = checked_settings(entry is minimize_async, **for_driver)
    endings = ("budget", "storage", *_RULES)
    if settings.callback is None and all(given.get(name) is None for name in endings):
        raise ValueError("budget=None needs another end: a stopping rule or a callback.")
    return Optimizer(space, direction=direction, workers=settings.workers, **given), settings


def _keywords(function: Callable[..., Any]) -> list[str]:
    parameters = inspect.signature(function).parameters.values()
    return [p.name for p in parameters if p.kind is p.KEYWORD_ONLY]
