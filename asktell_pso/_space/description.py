"""A space as plain data. Choices that are not plain data are known only by position and type."""

from __future__ import annotations

import json
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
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


@dataclass(frozen=True)
class Opaque:
    """Stands for a stored choice that is not plain data."""

    data: str
    """Its description, as JSON."""
    place: int = 0
    """Its position among the choices that were described alike."""
    among: int | None = None
    """How many those were, if that is known."""

    def __repr__(self) -> str:
        return f"<{json.loads(self.data).get('object', self.data)}>"

    def lookalikes_in(self, parameter: Categorical) -> list[int]:
        texts = (json.dumps(describe_choice(choice)) for choice in parameter.choices)
        return [position for position, text in enumerate(texts) if text == self.data]

    def position_in(self, parameter: Categorical) -> int | None:
        alike = self.lookalikes_in(parameter)
        is_clear = len(alike) == 1 if self.among is None else len(alike) >= self.among
        return alike[self.place] if is_clear else None


def rebuild(description: Mapping[str, Any], like: Space | None = None) -> Space:
    """The described space. Choices that are not plain data are those of `like`, or `Opaque`."""
    entries, known = description["parameters"], like.parameters if like else {}
    plain = {e["name"]: _rebuild_parameter(e, known.get(e["name"])) for e in entries}
    parameters = dict(plain)
    for entry in entries:
        if when := entry.get("when"):
            values = {p: [plain[p]._value(code) for code in codes] for p, codes in when.items()}
            parameters[entry["name"]] = replace(plain[entry["name"]], when=values)
    return Space(list(parameters.values()) if description["box"] else parameters)


def check_plain(space: Space) -> None:
    for name, parameter in space.parameters.items():
        if any(isinstance(choice, Opaque) for choice in getattr(parameter, "choices", ())):
            raise ValueError(
                f"The choices of parameter {name!r} are not plain data, so only their positions "
                "were stored. Pass the space again, as space=."
            )


def difference(space: Space, stored: Mapping[str, Any]) -> str | None:
    """A sentence on the first way, other than its order, in which `space` is not the stored one."""
    description = describe(space)
    old = {entry["name"]: entry for entry in stored["parameters"]}
    new = {entry["name"]: entry for entry in description["parameters"]}
    for name in old | new:
        if name not in old or name not in new:
            change = "added" if name in new else "removed"
            return f"The space has changed: parameter {name!r} was {change}."
        for key in old[name] | new[name]:
            was, now = old[name].get(key), new[name].get(key)
            # As text, because 1 and True are equal but not the same choice.
            if json.dumps(was, sort_keys=True) != json.dumps(now, sort_keys=True):
                return (
                    f"The space has changed: {key} of parameter {name!r} was {show(was)} "
                    f"and is now {show(now)}."
                )
    if description["box"] != stored["box"]:
        return "The space has changed between a box and a dict."
    return None


def matching(space: Space, stored: Mapping[str, Any]) -> Space:
    """`space` with its parameters in the stored order; an error if it differs in any other way."""
    if change := difference(space, stored):
        raise ValueError(change)
    names = [entry["name"] for entry in stored["parameters"]]
    return space if names == space.names else Space({n: space.parameters[n] for n in names})


def plain_params(space: Space, codes: np.ndarray, foreign: Mapping[str, Any]) -> dict[str, Any]:
    """One point for JSON. A choice that is not plain data appears as {"choice": position}."""
    params = space.to_params(codes)
    if not space.is_numeric:
        for name, code in zip(space.names, codes.tolist(), strict=True):
            if name in params:
                params[name] = _plain(params[name], {"choice": int(code)})
    return params | {name: _plain(value, {"choice": None}) for name, value in foreign.items()}


def _plain(value: Any, otherwise: Any) -> Any:
    value = value.item() if _is_numpy_scalar(value) else value
    return value if _fits_json(value) else otherwise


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
        choices = [describe_choice(choice) for choice in p.choices]
        return {"name": name, "type": "categorical", "choices": choices, "ordered": p.ordered}
    kind = "int" if isinstance(p, Int) else "float"
    return {"name": name, "type": kind, "low": p.low, "high": p.high, "log": p.log, "step": p.step}


def describe_choice(choice: Any) -> Any:
    if isinstance(choice, Opaque):
        return json.loads(choice.data)
    if type(choice) in (list, tuple):
        return {type(choice).__name__: [describe_choice(item) for item in choice]}
    if type(choice) is dict:
        if all(type(key) is str for key in choice):
            return {"dict": {key: describe_choice(item) for key, item in choice.items()}}
        return {"pairs": [describe_choice(pair) for pair in choice.items()]}
    if _fits_json(choice):
        return choice
    if type(choice) is float:
        return {"float": repr(choice)}
    if _is_numpy_scalar(choice):
        dtype = "str" if choice.dtype.kind == "U" else choice.dtype.name
        return {"numpy": [dtype, describe_choice(choice.item())]}
    name = getattr(choice, "__name__", None) or getattr(choice, "name", None)
    return {"object": name if isinstance(name, str) else type(choice).__name__}


def _rebuild_parameter(entry: Mapping[str, Any], like: Parameter | None) -> Parameter:
    if entry["type"] != "categorical":
        kind = Int if entry["type"] == "int" else Float
        return kind(entry["low"], entry["high"], entry["log"], entry["step"])
    choices = [rebuild_choice(choice) for choice in entry["choices"]]
    counts = Counter(choice for choice in choices if isinstance(choice, Opaque))
    places: Counter[Opaque] = Counter()
    for index, choice in enumerate(choices):
        if isinstance(choice, Opaque):
            choices[index] = placed = Opaque(choice.data, places[choice], counts[choice])
            places[choice] += 1
            if isinstance(like, Categorical) and (found := placed.position_in(like)) is not None:
                choices[index] = like.choices[found]
    return Categorical(choices, entry["ordered"])


def rebuild_choice(data: Any) -> Any:
    try:
        return _plain_choice(data)
    except _NotPlain:
        return Opaque(json.dumps(data))


class _NotPlain(Exception):
    pass


def _plain_choice(data: Any) -> Any:
    if not isinstance(data, dict):
        return data
    ((kind, content),) = data.items()
    if kind == "object":
        raise _NotPlain
    if kind == "float":
        return float(content)
    if kind == "dict":
        return {key: _plain_choice(item) for key, item in content.items()}
    if kind == "numpy":
        return np.dtype(content[0]).type(_plain_choice(content[1]))
    return {"list": list, "tuple": tuple, "pairs": dict}[kind](map(_plain_choice, content))
