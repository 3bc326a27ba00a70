"""A value as a share of its distribution's range, from 0 to 1, and back."""

from __future__ import annotations

import math
from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

Range = FloatDistribution | IntDistribution


def check_searchable(name: str, distribution: BaseDistribution) -> None:
    if isinstance(distribution, CategoricalDistribution):
        return
    if not isinstance(distribution, Range):
        raise ValueError(
            f"PSOSampler cannot search {name!r}: {type(distribution).__name__} is not a float, "
            "int or categorical distribution."
        )
    if not (math.isfinite(distribution.low) and math.isfinite(distribution.high)):
        raise ValueError(
            f"PSOSampler cannot search {name!r}: its bounds must be finite, "
            f"not {distribution.low} and {distribution.high}."
        )


def share_of(distribution: Range, value: float) -> float:
    """Below 0 or above 1 for a value outside the range."""
    start, end = _ends(distribution)
    if start == end:
        return 0.5
    return ((math.log(value) if distribution.log else value) / 2 - start / 2) / (
        end / 2 - start / 2
    )


def value_at(distribution: Range, share: float) -> float:
    """A plain number within the bounds and on the grid."""
    start, end = _ends(distribution)
    share = min(max(share, 0.0), 1.0)
    value = start * (1 - share) + end * share
    return nearest_value(distribution, math.exp(value) if distribution.log else value)


def nearest_value(distribution: Range, value: float) -> float:
    low, high, step = distribution.low, distribution.high, distribution.step
    value = min(max(value, low), high)
    if step is not None:
        value = min(low + round((value - low) / step) * step, high)
    return int(value) if isinstance(distribution, IntDistribution) else float(value)


def reflected(share: float) -> float:
    """Back inside 0 to 1. Clipping would put many trials on the very same bound."""
    return 1 - abs(share % 2 - 1)


def any_value_at(distribution: BaseDistribution, share: float) -> Any:
    """As `value_at`, for choices too."""
    if isinstance(distribution, Range):
        return value_at(distribution, share)
    assert isinstance(distribution, CategoricalDistribution)
    return distribution.choices[int(share * len(distribution.choices))]


def _ends(distribution: Range) -> tuple[float, float]:
    """A grid reaches half a step past its bounds, so that the end values get a full share."""
    margin = (distribution.step or 0) / 2
    start, end = distribution.low - margin, distribution.high + margin
    return (math.log(start), math.log(end)) if distribution.log else (start, end)
