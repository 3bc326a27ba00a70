"""Checks the tables of a study's TOML, and builds what each describes."""

from __future__ import annotations

import dataclasses
import inspect
import json
from collections.abc import Callable, Collection
from typing import Any, TypeVar

from asktell_pso import variants
from asktell_pso._checks import inside, one_of, show, suggestion
from asktell_pso._problem.objectives import DIRECTIONS
from asktell_pso._simulator import Output, Simulator
from asktell_pso._simulator.output import LIMIT_KEYS
from asktell_pso._space import Categorical, Float, Int, Parameter
from asktell_pso.hosting import NO_CURVE, Refusals

MAX_ENTRIES = 10_000
MAX_CHOICES = 100_000
"""Of all parameters together, since each may take an axis of the search."""

RULES = ("target", "stall", "max_time", "max_cost", "spread")
SETTINGS = (
    *("budget", "workers", "gpus", "seed", "direction", "variant", "retries", "start"),
    *("require", "noisy", *RULES),
)
TABLES = (
    *("parameters", "assume", "derived", "simulator", "objective", "objectives"),
    *("constraints", "metrics", "dask", "slurm"),
)
# The keys are the arguments of `Simulator` and `Output`. Some of those have a table of their own.
SIMULATOR_KEYS = tuple(
    name
    for name in inspect.signature(Simulator).parameters
    if name not in (*TABLES, "study_folder")
)
_SOURCE_KEYS = tuple(f.name for f in dataclasses.fields(Output) if f.name not in LIMIT_KEYS)
_RANGE_KEYS = ("type", "low", "high", "log", "step", "when")
_CHOICE_KEYS = ("type", "choices", "ordered", "when")
_HOMES = {
    **dict.fromkeys(SETTINGS, "at the top of the file, above the first [table]"),
    **dict.fromkeys(SIMULATOR_KEYS, "in [simulator]"),
    **dict.fromkeys(_SOURCE_KEYS, "in [objective]"),
    "screened": 'in the variant, as in variant = { name = "pso-hs", screened = true }',
}
_REFUSED = Refusals("The command line", early_stopping=NO_CURVE).options
_RANGE_EXAMPLE = '{ low = 0, high = 1 } or { choices = ["a", "b"] }'

T = TypeVar("T")


def checked_table(data: Any, keys: Collection[str] | None = None) -> dict[str, Any]:
    if not isinstance(data, dict):
        raise ValueError(f"expected a table of keys and values, not {show(data)}.")
    for key in data:
        if keys is not None and key not in keys:
            hint = _REFUSED.get(key) or suggestion(key, keys)
            if key in _HOMES:
                hint = f"It belongs {_HOMES[key]}.{f' {hint}' if hint.startswith('Did') else ''}"
            raise ValueError(f"unknown key {show(key)}. {hint}")
    return data


def each(document: dict[str, Any], name: str, build: Callable[[Any], T]) -> dict[str, T]:
    """Build every entry of a table whose keys the user names."""
    with inside(f"[{name}]"):
        entries = checked_table(document.get(name, {}))
        if len(entries) > MAX_ENTRIES:
            raise ValueError(f"its {len(entries):,} entries pass the limit of {MAX_ENTRIES:,}.")
    built = {}
    for key, data in entries.items():
        with inside(f"[{name}] {key}"):
            is_formula = name == "derived" and isinstance(data, str)
            if key in SETTINGS and not isinstance(data, dict) and not is_formula:
                raise ValueError(f"this key belongs {_HOMES[key]}.")
            built[key] = build(data)
    return built


def parameters(document: dict[str, Any]) -> dict[str, Parameter]:
    built = each(document, "parameters", _parameter)
    if sum(len(getattr(kind, "choices", ())) for kind in built.values()) > MAX_CHOICES:
        raise ValueError(f"[parameters] passes the limit of {MAX_CHOICES:,} choices in all.")
    return built


def _parameter(data: Any) -> Parameter:
    if not isinstance(data, dict):
        raise ValueError(f"expected a table such as {_RANGE_EXAMPLE}, not {show(data)}.")
    options = dict(checked_table(data, (*_RANGE_KEYS, *_CHOICE_KEYS)))
    kind = options.pop("type", "categorical" if "choices" in data else "float")
    is_range = one_of("type", kind, ("float", "int", "categorical")) != "categorical"
    for key in options:
        if key not in (_RANGE_KEYS if is_range else _CHOICE_KEYS):
            raise ValueError(f"{key} does not apply to a parameter of the type {kind!r}.")
    for key in ("low", "high") if is_range else ("choices",):
        if key not in options:
            raise ValueError(f"{key} is missing. Write {_RANGE_EXAMPLE}.")
    if is_range:
        return Int(**options) if kind == "int" else Float(**options)
    _check_choices(options["choices"])
    return Categorical(**options)


def outputs(document: dict[str, Any]) -> tuple[dict[str, Any], dict[str, str]]:
    """The four arguments of `Simulator` that say what to read, and `[objectives]`' directions."""
    entries = each(document, "objectives", _objective)
    if "objectives" in document and not entries:
        raise ValueError("[objectives] is empty.")
    if entries and "objective" in document:
        raise ValueError("[objective] and [objectives] cannot both be given.")
    if entries and "direction" in document:
        raise ValueError("With [objectives], each entry has its own direction. Remove the other.")
    with inside("[objective]"):
        objective = None if entries else _output(document.get("objective", {}))
    arguments = {
        "objective": objective,
        "objectives": {name: output for name, (output, _) in entries.items()} or None,
        "constraints": each(document, "constraints", lambda data: _output(data, *LIMIT_KEYS)),
        "metrics": each(document, "metrics", _output),
    }
    return arguments, {name: direction for name, (_, direction) in entries.items()}


def _output(data: Any, *further_keys: str) -> Output:
    return Output(**checked_table(data, (*_SOURCE_KEYS, *further_keys)))


def _objective(data: Any) -> tuple[Output, str]:
    keys = dict(checked_table(data, (*_SOURCE_KEYS, "direction")))
    direction = one_of("direction", keys.pop("direction", "minimize"), DIRECTIONS)
    return Output(**keys), direction


def variant(data: Any) -> variants.Variant:
    options = dict(data) if isinstance(data, dict) else {"name": data}
    if "name" not in options:
        raise ValueError('name is missing. Write variant = { name = "pso", size = 20 }.')
    chosen = variants.get(options.pop("name"))
    for field in dataclasses.fields(chosen):
        if options.get(field.name) == "none" and "None" in str(field.type):  # TOML has no null
            options[field.name] = None
    return variants.get(chosen, **options)


def _check_choices(choices: Any) -> None:
    if not isinstance(choices, list):
        raise ValueError(f"choices must be a list, not {show(choices)}.")
    try:
        json.dumps(choices, allow_nan=False)
    except (TypeError, ValueError):
        raise ValueError("a date, a time, nan or inf must be in quotes to be a choice.") from None
