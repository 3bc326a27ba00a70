"""The loop behind `scipy.optimize.minimize(method=minimize_pso)`."""

from __future__ import annotations

import inspect
import math
import numbers
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning

import asktell_pso as pso
from asktell_pso.hosting import NO_CURVE, NO_STUDY, Axis, GrowingSearch, Refusals, numeric_axis
from asktell_pso_scipy._problem import Sides, read_bounds, read_constraints

Params = dict[str, Any]

EVALUATIONS_PER_VARIABLE = 200
_DERIVATIVES = {"jac", "hess", "hessp"}
_REFUSALS = Refusals("minimize_pso", early_stopping=NO_CURVE, resuming=NO_STUDY, changing=NO_STUDY)


def minimize_pso(
    fun: Callable[..., Any],
    x0: Any,
    args: tuple[Any, ...] = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    tol: float | None = None,
    maxfev: int | None = None,
    maxiter: int | None = None,
    variant: str | pso.variants.Variant = "auto",
    seed: int | np.random.Generator | None = None,
    scale: Any = None,
    catol: float = 1e-6,
    noisy: bool = False,
    disp: bool = False,
    **unknown: Any,
) -> OptimizeResult:
    """Minimize `fun` with a swarm. Pass this as `method=`, and its own arguments in `options=`.

    Args:
        tol: Stop once the values of all the particles' best points lie within this of each other.
        maxfev: The budget of evaluations; by default 200 for each variable.
        maxiter: A limit on iterations, each of which is a swarm's worth of evaluations.
        variant: A name from `asktell_pso.variants.names()`, or a configuration.
        seed: With the same seed, the same points are evaluated.
        scale: A typical step on unbounded axes, one or one each; by default `max(1, abs(x0))`.
        catol: How far an equality may be missed.
        noisy: Whether one point can give different values. `x` is then the point that is believed
            best, and the result also has its `estimate` and that estimate's standard `error`.
        disp: Print the outcome.
    """
    _warn_of_ignored({name for name, given in unknown.items() if given is not None} - _DERIVATIVES)
    axes, start = _read_space(x0, bounds, scale)
    limits = read_constraints(constraints, catol)
    strict = [limit for limit in limits if limit.keeps_feasible]
    budget = _limit("maxfev", maxfev) or EVALUATIONS_PER_VARIABLE * len(axes)

    def feasible(params: Params) -> bool:
        measured = (limit.sides(_vector(params)) for limit in strict)
        return all((sides.excesses[sides.kept] <= 0).all() for sides in measured)

    def new_search(budget: int) -> GrowingSearch:
        rule = feasible if strict else None
        options: dict[str, Any] = {"variant": variant, "spread": tol, "noisy": noisy}
        return GrowingSearch(axes, start, budget=budget, seed=seed, feasible=rule, **options)

    search = new_search(budget)
    swarm_size = len(search.optimizer.swarm.positions)
    if iterations := _limit("maxiter", maxiter):
        budget = min(iterations * swarm_size, budget if maxfev else iterations * swarm_size)
        search = new_search(budget)

    result, stopped = OptimizeResult(x=_vector(start), fun=math.nan, maxcv=math.nan), False
    for count in range(1, budget + 1):
        ticket, params = search.ask()
        x = _vector(params)
        value = _one_number(fun(x.copy(), *args))
        measured = [limit.sides(x) for limit in limits]
        search.tell(ticket, params, [value], [e for s in measured for e in s.excesses.tolist()])
        converged = tol is not None and search.optimizer.stop_reason == "spread"
        if count == budget or converged or (callback is not None and count % swarm_size == 0):
            result.update(nfev=count, nit=math.ceil(count / swarm_size))
            if (best := search.optimizer.best) is not None:
                result.update(_described(best, measured, noisy))
            stopped = callback is not None and _asks_to_stop(callback, result)
        if stopped or converged:
            break

    status, message = _verdict(best, stopped, None if tol is None else converged)
    result.update(success=status == 0, status=status, message=message)
    if disp:
        print(f"{message} Best value: {result.fun:g}, after {result.nfev} evaluations.")
    return result


def _warn_of_ignored(options: set[str]) -> None:
    """By SciPy's convention an unknown option is no error, so that methods can be swapped."""
    if options:
        reasons = [_REFUSALS.options[name] for name in sorted(options & _REFUSALS.options.keys())]
        lines = [f"Unknown solver options: {', '.join(sorted(options))}", *reasons]
        warnings.warn("\n".join(lines), OptimizeWarning, 4)


def _described(best: pso.Result, sides: list[Sides], noisy: bool) -> dict[str, Any]:
    """`maxcv` counts from an equality itself, as in SciPy, and not from the end of `catol`."""
    misses = np.concatenate([[], *(each.tolerances for each in sides)]) + (best.constraints or [])
    facts = {"x": _vector(best.params), "fun": best.value, "maxcv": float(misses.max(initial=0))}
    if best.feasible_chance is not None:
        facts["feasible_chance"] = best.feasible_chance
    return facts | ({"estimate": best.estimate, "error": best.error} if noisy else {})


def _read_space(x0: Any, bounds: Any, scale: Any) -> tuple[dict[str, Axis], Params]:
    given = np.asarray(x0, dtype=float).ravel()
    if not np.isfinite(given).all():
        raise ValueError(f"x0 must be finite, not {given}.")
    low, high = read_bounds(bounds, len(given))
    initial = np.clip(given, low, high)
    if (initial != given).any():
        warnings.warn("x0 is outside the bounds, and was moved onto them.", OptimizeWarning, 4)
    steps = np.maximum(1.0, np.abs(initial)) if scale is None else np.asarray(scale, dtype=float)
    if steps.shape not in ((), initial.shape) or not np.all((steps > 0) & np.isfinite(steps)):
        raise ValueError(f"scale must be one positive number, or one for each of x0, not {scale}.")
    rows = np.column_stack(np.broadcast_arrays(low, high, initial, steps)).tolist()
    axes = {f"x{index}": numeric_axis(*row) for index, row in enumerate(rows)}
    return axes, dict(zip(axes, initial.tolist(), strict=True))


def _limit(name: str, value: Any) -> int | None:
    if value is None or value == math.inf:
        return None
    if not isinstance(value, numbers.Real) or not float(value).is_integer() or value < 1:
        raise ValueError(f"{name} must be a whole number of at least 1, not {value!r}.")
    return int(float(value))


def _vector(params: Params) -> np.ndarray:
    return np.fromiter(params.values(), float)


def _one_number(result: Any) -> float:
    values = pso.read_numbers("fun's result", result)
    if len(values) != 1:
        raise ValueError(
            f"fun must return one number, not {len(values)}. Several objectives are not supported, "
            "because SciPy's result has no place for a front. Use asktell_pso.optimize."
        )
    return values[0]


def _asks_to_stop(callback: Callable[..., Any], best: OptimizeResult) -> bool:
    """Call `callback` in whichever of SciPy's two forms it takes."""
    try:
        takes_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # some built-in functions have no signature
        takes_result = False
    try:
        if takes_result:
            callback(intermediate_result=OptimizeResult(best, x=best.x.copy()))
        else:
            callback(best.x.copy())
    except StopIteration:
        return True
    return False


def _verdict(best: pso.Result | None, stopped: bool, converged: bool | None) -> tuple[int, str]:
    if stopped:
        return 99, "`callback` raised `StopIteration`."
    if best is None:
        return 3, "No evaluation gave a finite result."
    if not best.feasible:
        return 2, "No point met the constraints."
    if converged is None:
        return 0, "The budget of evaluations is spent."
    return (0, "The swarm converged to tol.") if converged else (1, "The budget ended before tol.")
