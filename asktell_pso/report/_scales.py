"""Axes that suit a parameter, or values of any size."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from asktell_pso._space import Categorical, Int, Parameter
from asktell_pso.report._text import choice_name, plot_text

_WIDE = 3
"""Values that span more decades than this get a logarithmic axis."""
_REACH = 5
"""How far an axis reaches past the bulk of the values, in multiples of the bulk's own length."""
_GAP = 1000
"""A value this many times further out than the one before it does not belong to the bulk."""
_FEWEST_FOR_OUTLIERS = 8


@dataclass(frozen=True)
class Scale:
    """A Plotly axis. With a `threshold` it is logarithmic on both sides of 0, and linear near it.

    Plotly has no such axis, so its coordinates are computed here and its ticks are labelled.
    Values below `low` or above `high` are outliers, and are drawn at the edge.
    """

    axis: dict[str, Any] = field(default_factory=dict)
    threshold: float | None = None
    low: float = -math.inf
    high: float = math.inf

    @property
    def is_log(self) -> bool:
        return self.axis.get("type") == "log"

    def titled(self, name: str) -> dict[str, Any]:
        """The axis with its title."""
        kind = "symmetric log" if self.threshold else "log" if self.is_log else ""
        return {"title": plot_text(name, 30) + (f" ({kind} scale)" if kind else ""), **self.axis}

    def outliers(self, values: np.ndarray) -> np.ndarray:
        """1 for a value above the axis, -1 for one below it, and otherwise 0."""
        return (values > self.high).astype(int) - (values < self.low)

    def coordinates(self, values: np.ndarray) -> np.ndarray:
        """What to hand to Plotly. Outliers lie a little beyond the other values."""
        sides = self.outliers(values)
        if not sides.any():
            return values if self.threshold is None else self.positions(values)
        start, end = self.positions(np.array([self.low, self.high]))
        step = sides * (end / 16 - start / 16)
        if self.is_log:
            return values.clip(self.low, self.high) * 10**step
        return self.positions(values) + step

    def positions(self, values: np.ndarray) -> np.ndarray:
        """Numbers that are proportional to distance along the axis."""
        values = values.clip(self.low, self.high)
        if self.threshold is not None:
            return _symmetric_log(values, self.threshold)
        return np.log10(values) if self.is_log else values

    def ticks(self, low: float, high: float) -> dict[float, str]:
        """Labelled values, for an axis from `low` to `high` that is drawn by hand."""
        if "tickvals" in self.axis and self.threshold is None:
            return dict(zip(self.axis["tickvals"], self.axis["ticktext"], strict=True))
        if self.threshold is not None:
            inner = _signed_powers(low, high, self.threshold)
        elif self.is_log and high / low >= 30:
            inner = _powers(low, high, 6)
        elif self.is_log and high / low >= 8:
            inner = [factor * power for power in _powers(low / 10, high, 6) for factor in (1, 2, 5)]
        else:
            inner = _round_numbers(low, high)
        start, end = self.positions(np.array([low, high]))
        places = self.positions(np.array(inner, dtype=float))
        margin = 0.2 * (end / 2 - start / 2)
        clear = [v for v, p in zip(inner, places, strict=True) if start + margin < p < end - margin]
        return _labelled([low, *clear, high])


def value_scale(
    values: np.ndarray, kept: Sequence[float] | np.ndarray = (), tail: float = 0.1
) -> Scale:
    """An axis on which most of `values` can be told apart. It always reaches those in `kept`.

    The bulk of the values is all but the share `tail` at each end.
    """
    values = np.sort(values[np.isfinite(values)])
    kept = np.asarray(kept, dtype=float)
    kept = kept[np.isfinite(kept)]
    shown = np.concatenate((values, kept))
    scale = _scale_for(shown)
    if len(values) < _FEWEST_FOR_OUTLIERS:
        return scale
    bulk = np.array([-_end_of_bulk(-values[::-1], tail), _end_of_bulk(values, tail)])
    # Without its outliers an axis may no longer be logarithmic, which can make further ones.
    while bulk[0] < bulk[1]:
        (start, end), places = scale.positions(bulk) / 16, scale.positions(shown) / 16
        reach = _REACH * (end - start)
        near = np.concatenate((shown[(end - reach <= places) & (places <= start + reach)], kept))
        low, high = float(near.min()), float(near.max())
        inside = (low <= shown) & (shown <= high)
        if inside.all():
            break
        shown = shown[inside]
        scale = replace(_scale_for(shown), low=low, high=high)
    return scale


def _end_of_bulk(ascending: np.ndarray, tail: float) -> float:
    """The last value before the tail, or else the last before a great gap in the upper half."""
    outer, middle = math.ceil(len(ascending) * tail), len(ascending) // 2
    upper = ascending[middle : len(ascending) - outer]
    distances = upper / 2 - ascending[outer] / 2
    gaps = np.flatnonzero((distances[:-1] > 0) & (distances[1:] / _GAP > distances[:-1]))
    return float(upper[gaps[0] if len(gaps) else -1])


def _scale_for(values: np.ndarray) -> Scale:
    sizes = np.abs(values[values != 0])
    if not len(sizes):
        return Scale()
    low, high = float(values.min()), float(values.max())
    # Values that cross 0 come close to it by chance, which is no reason to magnify that region.
    small = float(np.quantile(sizes, 0.1, method="lower") if low < 0 < high else sizes.min())
    if math.log10(sizes.max()) - math.log10(small) <= _WIDE:
        return Scale()
    if low > 0:
        return Scale({"type": "log"})
    threshold = 10.0 ** max(math.floor(math.log10(small)), -307)
    ticks = _signed_powers(low, high, threshold)
    coordinates = _symmetric_log(np.array(ticks), threshold).tolist()
    return Scale({"tickvals": coordinates, "ticktext": [f"{t:g}" for t in ticks]}, threshold)


def parameter_scale(parameter: Parameter) -> Scale:
    if isinstance(parameter, Categorical):
        choices = parameter.choices
        places = range(0, len(choices), math.ceil(len(choices) / 16))
        names = [choice_name(choices[place]) for place in places]
        if len(set(names)) < len(names):  # such as "1" and 1
            names = [repr(choices[place]) for place in places]
        return Scale({"tickvals": list(places), "ticktext": [plot_text(n, 18) for n in names]})
    if parameter.log:
        return Scale({"type": "log"})
    if isinstance(parameter, Int) and parameter._levels <= 10:
        levels = range(parameter.low, parameter.high + 1, parameter.step)
        return Scale({"tickvals": list(levels), "ticktext": list(map(str, levels))})
    return Scale()


def parameter_axis(name: str, parameter: Parameter) -> dict[str, Any]:
    """Spans the bounds, so that a best point on a wall is seen to be there."""
    scale = parameter_scale(parameter)
    low, high = scale.positions(np.array(code_range(parameter), dtype=float)).tolist()
    pad = 0.5 if isinstance(parameter, Categorical) else (high / 25 - low / 25) or 0.5
    title = plot_text(name, 30) + (" (where active)" if parameter.when else "")
    axis = {"title": title, "range": [low - pad, high + pad], **scale.axis}
    if scale.is_log and high - low >= 2:
        axis["dtick"] = math.ceil((high - low) / 6)
    elif scale.is_log and low < high:  # Plotly's own labels would crowd, and read 0.4e+4
        ticks = scale.ticks(*code_range(parameter))
        axis |= {"tickvals": list(ticks), "ticktext": list(ticks.values())}
    return axis


def code_range(parameter: Parameter) -> tuple[float, float]:
    if isinstance(parameter, Categorical):
        return 0, len(parameter.choices) - 1
    return parameter.low, parameter.high


def _symmetric_log(values: np.ndarray, threshold: float) -> np.ndarray:
    with np.errstate(all="ignore"):  # in logarithms, because the ratio itself may overflow
        ratios = np.log(np.abs(values)) - math.log(threshold)
        return np.sign(values) * np.logaddexp(0, ratios) / math.log(10)


def _powers(low: float, high: float, most: int) -> list[float]:
    first, last = math.ceil(math.log10(low)), math.floor(math.log10(high))
    stride = max(1, math.ceil((last - first + 1) / most))
    return [10.0**exponent for exponent in range(last, first - 1, -stride)][::-1]


def _signed_powers(low: float, high: float, threshold: float) -> list[float]:
    both = low < 0 < high
    first = 10 * threshold if both else threshold
    size = max(-low, high)
    powers = _powers(first, size, 4 if both else 7)
    if len(powers) > 1 and powers[0] / threshold < math.sqrt(powers[1] / powers[0]):
        del powers[0]  # its label would touch that of 0
    return [v for v in (*(-p for p in powers[::-1]), 0.0, *powers) if v == 0 or low <= v <= high]


def _round_numbers(low: float, high: float) -> list[float]:
    rough = high / 5 - low / 5
    if rough < 1e-300:
        return []
    decade = 10.0 ** math.floor(math.log10(rough))
    step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= rough * 0.999)
    return [step * count for count in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _labelled(ticks: list[float]) -> dict[float, str]:
    """With as few digits as tell the ticks apart."""
    for digits in range(3, 18):
        labels = {tick: f"{float(f'{tick:.{digits}g}'):.{max(digits, 6)}g}" for tick in ticks}
        if len(set(labels.values())) == len(labels):
            break
    return labels
