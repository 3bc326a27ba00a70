"""Turns one entry of `param_distributions` into a parameter of the search."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import asktell_pso as pso

# Quantiles 0 and 1 are infinite, or are limits that sampling never gives, such as C=0.
_TAIL = 1e-6
_SAMPLES = 512


class Dimension(NamedTuple):
    """A parameter. If it stands for a quantile, `quantile` gives the estimator's value."""

    parameter: Any
    quantile: Callable[[float], Any] | None = None


def to_dimension(given: Any, n_iter: int, rng: np.random.RandomState) -> Dimension:
    if isinstance(given, pso.Float | pso.Int | pso.Categorical):
        return Dimension(given)
    if isinstance(given, range) and given:
        low, high = sorted((given[0], given[-1]))
        return Dimension(pso.Int(low, high, step=abs(given.step)))
    if hasattr(given, "to_numpy"):  # a pandas column or index
        return _choices(given.to_numpy())
    if isinstance(given, Sequence | np.ndarray) and not isinstance(given, str | bytes):
        return _choices(given)
    if type(given).__module__.partition(".")[0] == "skopt":  # its rvs gives a list for one value
        raise TypeError(f"write scikit-optimize's {given!r} as a Float, an Int or a Categorical.")
    quantile = getattr(given, "ppf", None) or getattr(given, "icdf", None)
    if quantile is not None and np.ndim(median := quantile(0.5)) == 0:
        if np.isnan(median):
            raise ValueError("the distribution's own parameters are invalid.")
        if _is_discrete(given):
            return _discrete(given, quantile)
        return Dimension(pso.Float(_TAIL, 1 - _TAIL), quantile)
    if hasattr(given, "rvs"):
        draws = [given.rvs(random_state=rng) for _ in range(max(n_iter, _SAMPLES))]
        return _choices(draws if all(map(_is_number, draws)) else _distinct(draws)[:n_iter])
    raise TypeError(
        f"expected a list of choices, a distribution, a Float, an Int or a Categorical, not "
        f"{given!r}. Put a single value in a list."
    )


def range_meant_by(given: Any) -> str | None:
    """How to write here what scikit-optimize writes as `(low, high, prior)`; else None."""
    match given:
        case [numbers.Real() as low, numbers.Real() as high, str("uniform" | "log-uniform"), *_]:
            arguments = f"({low}, {high}{', log=True' if given[2] == 'log-uniform' else ''})"
            whole = isinstance(low, numbers.Integral) and isinstance(high, numbers.Integral)
            return f"Float{arguments} or Int{arguments}" if whole else f"Float{arguments}"
    return None


def identity(value: Any) -> Hashable:
    """Equal for values that an estimator cannot tell apart. To scikit-learn, 1 is not 1.0."""
    if isinstance(value, tuple | list):
        return type(value), tuple(map(identity, value))
    return (type(value), value) if isinstance(value, Hashable) else id(value)


def _choices(values: Iterable[Any]) -> Dimension:
    choices = _distinct(values)
    ordered = all(map(_is_number, choices))
    return Dimension(pso.Categorical(sorted(choices) if ordered else choices, ordered=ordered))


def _distinct(values: Iterable[Any]) -> list[Any]:
    return list({identity(value): value for value in values}.values())


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and value == value


def _is_discrete(distribution: Any) -> bool:
    # SciPy does not export the base class of its newer discrete distributions.
    bases = {base.__name__ for base in type(getattr(distribution, "dist", distribution)).__mro__}
    return bool(bases & {"rv_discrete", "DiscreteDistribution"})


def _discrete(distribution: Any, quantile: Callable[[Any], Any]) -> Dimension:
    low, high = distribution.support()
    if isinstance(getattr(distribution, "dist", None), type(stats.randint)):
        return Dimension(pso.Int(int(low), int(high)))
    # Evenly spaced quantiles keep a wide distribution's shape, and all of a narrow one's values.
    values = quantile((np.arange(_SAMPLES) + 0.5) / _SAMPLES)
    if high - low < _SAMPLES:
        support = np.arange(low, high + 1)
        values = np.concatenate((values, support[distribution.pmf(support) > 0]))
    whole = np.array_equal(values, np.round(values))
    return _choices((values.astype(np.int64) if whole else values).tolist())
