"""Axes that suit a parameter, or values of any size."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from asktell_pso._space import Categorical, Int, Parameter
from asktell_pso.report._text import choice_name, plot_text

_WIDE = 3
"""Values that span more decades than this get a logarithmic axis."""


@dataclass(frozen=True)
class Scale:
    """A Plotly axis. With a `threshold` it is logarithmic on both sides of 0, and linear near it.

    Plotly has no such axis, so its coordinates are computed here and its ticks are labelled.
    """

    axis: dict[str, Any] = field(default_factory=dict)
    threshold: float | None = None

    @property
    def is_log(self) -> bool:
        return self.axis.get("type") == "log"

    @property
    def title(self) -> str:
        kind = "symmetric log" if self.threshold else "log" if self.is_log else ""
        return f"value ({kind} scale)" if kind else "value"

    def coordinates(self, values: np.ndarray) -> np.ndarray:
        """What to hand to Plotly."""
        return values if self.threshold is None else _symmetric_log(values, self.threshold)

    def positions(self, values: np.ndarray) -> np.ndarray:
        """Numbers that are proportional to distance along the axis."""
        return np.log10(values) if self.is_log else self.coordinates(values)

    def ticks(self, low: float, high: float) -> dict[float, str]:
        """Labelled values, for an axis from `low` to `high` that is drawn by hand."""
        if "tickvals" in self.axis and self.threshold is None:
            return dict(zip(self.axis["tickvals"], self.axis["ticktext"], strict=True))
        if self.threshold is not None:
            inner = _signed_powers(low, high, self.threshold)
        elif self.is_log and high / low >= 30:
            inner = _powers(low, high, 6)
        else:
            inner = _round_numbers(low, high)
        start, end = self.positions(np.array([low, high]))
        places = self.positions(np.array(inner, dtype=float))
        margin = 0.1 * (end / 2 - start / 2)
        clear = [v for v, p in zip(inner, places, strict=True) if start + margin < p < end - margin]
        return _labelled([low, *clear, high])


def value_scale(values: np.ndarray) -> Scale:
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


def code_range(parameter: Parameter) -> tuple[float, float]:
    if isinstance(parameter, Categorical):
        return 0, len(parameter.choices) - 1
    return parameter.low, parameter.high


def _symmetric_log(values: np.ndarray, threshold: float) -> np.ndarray:
    with np.errstate(divide="ignore"):  # in logarithms, because the ratio itself may overflow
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
