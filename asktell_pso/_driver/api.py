"""`minimize` and its kin. The machinery is imported on first use."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

from asktell_pso._checks import reject_unknown
from asktell_pso._driver.attended import Attended, optimizer_for
from asktell_pso._driver.result import RunResult
from asktell_pso._driver.settings import Callback, RunSettings, check_curves, check_objective
from asktell_pso._optimizer import Optimizer, Path
from asktell_pso._problem.objectives import Direction
from asktell_pso._space import SpaceLike
from asktell_pso.variants import Variant

_ENDINGS = ("budget", "storage", "target", "stall", "max_time", "max_cost", "spread")


def minimize(
    f: Callable[[Any], Any],
    space: SpaceLike,
    *,
    budget: int | None = None,
    variant: str | Variant = "auto",
    workers: int | None = None,
    executor: Any = None,
    gpus: Any = None,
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
            With `max_step` it may be a generator, which yields a value for each step.
        space: A dict of `Float`, `Int` and `Categorical`, or a box: a list of `(low, high)`.
        budget: How many results the study ends with. None leaves the end to a rule or `callback`.
        variant: A name from `variants.names()`, or a configuration from `variants.get`.
        workers: How many evaluations run at once, in local processes or on `executor`. The
            default is 1, in this process, or as many as there are `gpus` or the executor can run.
        executor: A `concurrent.futures` executor, a Dask client or a submitit executor.
        gpus: Devices, such as `[0, 1]`, that are dealt to the local workers in turn through
            `CUDA_VISIBLE_DEVICES`. With them even one worker is a process of its own.
        timeout: Seconds from an evaluation's start until it fails. Locally it is then killed, so
            with a timeout even one worker is a process of its own.
        retries: How often a failed evaluation is repeated. Repeats spend no budget.
        storage: A study file. The same call resumes it, and several processes can share it.
        vectorized: `f` takes a batch, as an (n, d) array or a list of dicts, and returns n values.
        seed: With one worker, the same seed gives the same run.
        progress: Whether to draw a progress bar. By default it is drawn on a terminal.
        callback: Called after each result as `callback(result)`, or `callback(result, optimizer)`
            if it needs two arguments. Returning True ends the run once running evaluations are in.
        **options: Any other option of `Optimizer`, such as `constraints`, `require`, `noisy`,
            `max_step`, `adapt`, `start` or a stopping rule.

    Raises:
        RunError: There is an outage, since a point that worked before now fails; the first 16
            evaluations, or all of a smaller budget, failed; or the workers or the executor cannot
            run anything.

    Examples:
        >>> minimize(lambda x: x @ x, [(-5, 5)] * 2, budget=50, seed=0).value < 0.1
        True
    """
    named = dict(locals())
    del named["f"], named["space"], named["options"]
    return optimize(f, space, direction="minimize", **named, **_without_direction(options))


def maximize(
    f: Callable[[Any], Any], space: SpaceLike, *, budget: int | None = None, **options: Any
) -> RunResult:
    """Search `space` for the highest value of `f`. It takes every argument of `minimize`."""
    return optimize(f, space, direction="maximize", budget=budget, **_without_direction(options))


def optimize(
    f: Callable[[Any], Any],
    space: SpaceLike,
    *,
    direction: Direction,
    budget: int | None = None,
    **options: Any,
) -> RunResult:
    """`minimize` with any direction, or with several objectives. It takes all its arguments.

    Args:
        direction: "minimize" or "maximize". For several objectives, a list of those or a dict of
            them by name; `f` then returns a list or a dict of values.

    Examples:
        >>> goals = {"cost": "minimize", "gain": "maximize"}
        >>> f = lambda x: {"cost": x[0], "gain": x[0] ** 0.5}
        >>> len(optimize(f, [(0, 1)], direction=goals, budget=5).front)
        5
    """
    from asktell_pso._driver.drive import drive

    optimizer, settings = _set_up(f, space, False, direction=direction, budget=budget, **options)
    return drive(optimizer, f, settings)


async def minimize_async(
    f: Callable[[Any], Any],
    space: SpaceLike,
    *,
    budget: int | None = None,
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

    An evaluation that passes `timeout` is cancelled, and so are all of them if this call is. With
    `max_step`, `f` may be an async generator.
    """
    named = dict(locals())
    del named["f"], named["space"], named["options"]
    options = _without_direction(options)
    return await optimize_async(f, space, direction="minimize", **named, **options)


async def maximize_async(
    f: Callable[[Any], Any], space: SpaceLike, *, budget: int | None = None, **options: Any
) -> RunResult:
    """`maximize` for a coroutine function. It takes every argument of `minimize_async`."""
    options = _without_direction(options)
    return await optimize_async(f, space, direction="maximize", budget=budget, **options)


async def optimize_async(
    f: Callable[[Any], Any],
    space: SpaceLike,
    *,
    direction: Direction,
    budget: int | None = None,
    **options: Any,
) -> RunResult:
    """`optimize` for a coroutine function. It takes every argument of `minimize_async`."""
    from asktell_pso._driver.asynchronous import drive_async

    optimizer, settings = _set_up(f, space, True, direction=direction, budget=budget, **options)
    return await drive_async(optimizer, f, settings)


def _without_direction(options: dict[str, Any]) -> dict[str, Any]:
    if "direction" in options:
        raise ValueError(
            "direction is not an option here. Call minimize or maximize, or else optimize."
        )
    return options


def _set_up(
    f: Any, space: SpaceLike, awaited: bool, /, **given: Any
) -> tuple[Optimizer, RunSettings]:
    """Check all that can be checked, and share the options out between optimizer and driver."""
    check_objective(f, awaited=awaited)
    known = [*_keywords(minimize_async if awaited else minimize), *_keywords(Optimizer)]
    reject_unknown(given, known, "option")
    for_driver = {name: given.pop(name) for name in _keywords(RunSettings) if name in given}
    settings = RunSettings(awaited, **for_driver)
    check_curves(f, given.get("max_step"), settings)
    if settings.callback is None and all(given.get(name) is None for name in _ENDINGS):
        raise ValueError("A run needs an end: a budget, another stopping rule, or a callback.")
    given["workers"] = settings.workers
    if isinstance(f, Attended):
        return optimizer_for(f, space, given, runs_here=settings.executor is None), settings
    return Optimizer(space, **given), settings


def _keywords(function: Callable[..., Any]) -> list[str]:
    parameters = inspect.signature(function).parameters.values()
    return [p.name for p in parameters if p.kind is p.KEYWORD_ONLY]
