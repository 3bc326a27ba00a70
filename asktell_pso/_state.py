"""Turns live state into JSON-ready data and back. Reading never names a class or runs code."""

from __future__ import annotations

import base64
import math
from typing import Any

import numpy as np


class Stateful:
    """An object whose public attributes are its whole state.

    They may be arrays, scores, plain values, lists and dicts of those, or other `Stateful` objects
    that the constructor creates. Attributes with a leading underscore are not saved.
    """


def dump(value: Any) -> Any:
    if isinstance(value, Stateful):
        return {name: dump(getattr(value, name)) for name in _saved_names(value)}
    if isinstance(value, np.ndarray):
        # BLAS rounds differently by memory order, so an exact resume has to keep it.
        order: Any = "F" if value.ndim > 1 and np.isfortran(value) else "C"
        little = value.astype(value.dtype.newbyteorder("<"), copy=False)
        return {
            "dtype": little.dtype.str,
            "shape": list(value.shape),
            "order": order,
            "base64": base64.b64encode(little.tobytes(order)).decode("ascii"),
        }
    if isinstance(value, complex):
        return {"score": [repr(float(value.real)), repr(float(value.imag))]}
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": repr(value)}
    if isinstance(value, list | tuple):
        return [dump(item) for item in value]
    if isinstance(value, dict):
        return {"pairs": [[dump(key), dump(item)] for key, item in value.items()]}
    if value is None or isinstance(value, int | float | str):
        return value
    raise TypeError(f"A {type(value).__name__} cannot be saved as part of an optimizer's state.")


def parse(data: Any) -> Any:
    """The inverse of `dump`, for anything but a `Stateful`."""
    if isinstance(data, list):
        return [parse(item) for item in data]
    if not isinstance(data, dict):
        return data
    if "float" in data:
        return float(data["float"])
    if "pairs" in data:
        return {parse(key): parse(item) for key, item in data["pairs"]}
    if "score" in data:
        return np.complex128(complex(*map(float, data["score"])))
    flat = np.frombuffer(base64.b64decode(data["base64"]), dtype=np.dtype(data["dtype"]))
    return flat.reshape(data["shape"], order=data["order"]).copy(order=data["order"])


def restore(target: Stateful, data: dict[str, Any]) -> None:
    """Overwrite `target` with the state that `dump` took from an object of its class."""
    for name in _saved_names(target):
        current = getattr(target, name)
        if isinstance(current, Stateful):
            restore(current, data[name])
        elif isinstance(current, list) and current and isinstance(current[0], Stateful):
            for item, saved in zip(current, data[name], strict=True):
                restore(item, saved)
        else:
            setattr(target, name, parse(data[name]))


def _saved_names(holder: Stateful) -> list[str]:
    return [name for name in vars(holder) if not name.startswith("_")]
