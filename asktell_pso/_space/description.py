"""A space as plain data. Choices that are not plain data are known only by position and type."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from asktell_pso._checks import show
from asktell_pso._space.parameters import Categorical, Float, Int, Parameter
from asktell_pso._space.space import Space


def describe(space: Space) -> dict[str, Any]:
    entries = [_describe_parameter(name, p) for name, p in space.parameters.items()]
    for child, parents in space.conditions.clauses.items():
        entries[child]["when"] = {space.names[p]: list(codes) for p, codes in parents.items()}
    return {"box": space.is_box, "parameters": entries}


def rebuild(description: Mapping[str, Any]) -> Space:
    plain = {entry["name"]: _rebuild_parameter(entry) for entry in description["parameters"]}
    parameters = {}
    for entry in description["parameters"]:
        when = {
            parent: [plain[parent]._value(code) for code in codes]
            for parent, codes in entry.get("when", {}).items()
        }
        parameters[entry["name"]] = (
            _rebuild_parameter(entry, when) if when else plain[entry["name"]]
        )
    return Space(list(parameters.values()) if description["box"] else parameters)


def matching(space: Space, stored: Mapping[str, Any]) -> Space:
    """`space` with its parameters in the stored order; an error if it differs in any other way."""
    description = describe(space)
    old = {entry["name"]: entry for entry in stored["parameters"]}
    new = {entry["name"]: entry for entry in description["parameters"]}
    for name in old | new:
        if name not in old or name not in new:
            change = "added" if name in new else "removed"
            raise ValueError(f"The space has changed: parameter {name!r} was {change}.")
        for key in old[name] | new[name]:
            was, now = old[name].get(key), new[name].get(key)
            # As text, because 1 and True are equal but not the same choice.
            if json.dumps(was, sort_keys=True) != json.dumps(now, sort_keys=True):
                raise ValueError(
                    f"The space has changed: {key} of parameter {name!r} was {show(was)} "
                    f"and is now {show(now)}."
                )
    if description["box"] != stored["box"]:
        raise ValueError("The space has changed between a box and a dict.")
    return space if list(old) == list(new) else Space({n: space.parameters[n] for n in old})


def plain_params(space: Space, codes: np.ndarray) -> dict[str, Any]:
    """One point for JSON. A choice that is not plain data appears as {"choice": position}."""
    params = space.to_params(codes)
    if not space.is_numeric:
        for name, code in zip(space.names, codes.tolist(), strict=True):
            if name in params and _is_numpy_scalar(params[name]):
                params[name] = params[name].item()
            if name in params and not _fits_json(params[name]):
                params[name] = {"choice": int(code)}
    return params


def _is_numpy_scalar(value: Any) -> bool:
    return (
        isinstance(value, np.generic)
        and type(value.item()) in (bool, int, float, str)
        and value.dtype.kind in "biufU"
    )


def _fits_json(value: Any) -> bool:
    if type(value) in (list, tuple):
        return all(map(_fits_json, value))
    if type(value) is dict:
        return all(type(key) is str and _fits_json(item) for key, item in value.items())
    if type(value) is float:
        return math.isfinite(value)
    return value is None or type(value) in (bool, int, str)


def _describe_parameter(name: str, p: Parameter) -> dict[str, Any]:
    if isinstance(p, Categorical):
        choices = [_describe_choice(choice) for choice in p.choices]
        return {"name": name, "type": "categorical", "choices": choices, "ordered": p.ordered}
    kind = "int" if isinstance(p, Int) else "float"
    return {"name": name, "type": kind, "low": p.low, "high": p.high, "log": p.log, "step": p.step}


def _describe_choice(choice: Any) -> Any:
    if type(choice) in (list, tuple):
        return {type(choice).__name__: [_describe_choice(item) for item in choice]}
    if type(choice) is dict:
        if all(type(key) is str for key in choice):
            return {"dict": {key: _describe_choice(item) for key, item in choice.items()}}
        return {"pairs": [_describe_choice(pair) for pair in choice.items()]}
    if _fits_json(choice):
        return choice
    if type(choice) is float:
        return {"float": repr(choice)}
    if _is_numpy_scalar(choice):
        dtype = "str" if choice.dtype.kind == "U" else choice.dtype.name
        return {"numpy": [dtype, _describe_choice(choice.item())]}
    name = getattr(choice, "__name__", None) or getattr(choice, "name", None)
    return {"object": name if isinstance(name, str) else type(choice).__name__}


def _rebuild_parameter(entry: Mapping[str, Any], when: dict[str, Any] | None = None) -> Parameter:
    if entry["type"] == "categorical":
        choices = [_rebuild_choice(choice, entry["name"]) for choice in entry["choices"]]
        return Categorical(choices, entry["ordered"], when)
    kind = Int if entry["type"] == "int" else Float
    return kind(entry["low"], entry["high"], entry["log"], entry["step"], when)


def _rebuild_choice(data: Any, name: str) -> Any:
    if not isinstance(data, dict):
        return data
    ((kind, content),) = data.items()
    if kind == "object":
        raise ValueError(
            f"The choices of parameter {name!r} are not plain data, so only their positions were "
            "stored. Pass the space again, as space=."
        )
    if kind == "float":
        return float(content)
    if kind == "dict":
        return {key: _rebuild_choice(item, name) for key, item in content.items()}
    if kind == "numpy":
        return np.dtype(content[0]).type(_rebuild_choice(content[1], name))
    items = [_rebuild_choice(item, name) for item in content]
    return {"list": list, "tuple": tuple, "pairs": dict}[kind](items)
