"""Side values as JSON holds them, so that a stored history equals one in memory."""

from __future__ import annotations

import datetime
import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from asktell_pso._checks import show

_MAX_DEPTH = 32
_MAX_TEXT = 2_000


def storable_text(text: object) -> str:
    """Text without lone surrogates, which no file can hold."""
    return str(text).encode("utf-8", "backslashreplace").decode("utf-8")


def plain_metrics(metrics: Any) -> dict[str, Any]:
    plain = _plain(metrics, ())
    if not isinstance(plain, dict):
        raise ValueError(f"metrics must be a dict, not {show(metrics)}.")
    return plain


def _plain(value: Any, within: tuple[int, ...]) -> Any:
    """Never raises, since the result that the metric came with has been paid for."""
    if id(value) in within or len(within) > _MAX_DEPTH:
        return "..."
    try:
        return _converted(value, (*within, id(value)))
    except Exception:
        return f"<{type(value).__name__}>"


def _converted(value: Any, within: tuple[int, ...]) -> Any:
    if value is None or type(value) is bool:
        return value
    if isinstance(value, str):
        return storable_text(value)
    if isinstance(value, Mapping):
        return {storable_text(key): _plain(item, within) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, within) for item in value]
    if isinstance(value, np.timedelta64):
        return _plain(value / np.timedelta64(1, "s"), within)
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if isinstance(value, numbers.Integral) and int(value).bit_length() < 1000:
        return int(value)
    if isinstance(value, numbers.Real):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, np.datetime64):
        return str(value)
    # A pandas Series keeps its labels, if it has any.
    is_labelled = hasattr(value, "to_dict") and any(isinstance(k, str) for k in value.keys())  # noqa: SIM118
    if is_labelled or hasattr(value, "tolist"):
        return _plain(value.to_dict() if is_labelled else value.tolist(), within)
    return storable_text(value)[:_MAX_TEXT]
