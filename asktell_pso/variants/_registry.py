"""Variants by name."""

from __future__ import annotations

import dataclasses
from importlib import import_module
from typing import Any, TypeVar

from asktell_pso._checks import one_of, show
from asktell_pso.variants._interface import Variant

# Each built-in variant's file. It is imported on first use, since dataclasses are slow to define.
_FILES = {
    "auto": "_auto",
    **dict.fromkeys(("pso", "de"), "_papers.baselines"),
    **dict.fromkeys(("pso-s", "pso-ci", "pso-li", "pso-civ", "pso-liv"), "_papers.ali_kaelo"),
    **dict.fromkeys(("pso-div", "pso-c", "pso-rpb", "pso-hs"), "_papers.ali_kaelo"),
    **dict.fromkeys(("sts-pso", "hpso-sts"), "_papers.yu"),
    **dict.fromkeys(("pso-tvac", "mpso-tvac", "hpso-tvac", "mhpso"), "_papers.zarei"),
    "ipso": "_papers.han",
    "pso-de": "_papers.kushida",
}

_registered: dict[str, type[Variant]] = {}

VariantClass = TypeVar("VariantClass", bound=type[Variant])


def register(variant: VariantClass) -> VariantClass:
    """Make a variant's dataclass available under its `name`. Works as a decorator."""
    known = _class_of(variant.name) if variant.name in names() else variant
    # The same definition may come again, as when a notebook cell is rerun.
    if (known.__module__, known.__qualname__) != (variant.__module__, variant.__qualname__):
        raise ValueError(f"A variant named {variant.name!r} is already registered.")
    _registered[variant.name] = variant
    return variant


def names() -> list[str]:
    """The names of all registered variants."""
    return list(_FILES | _registered)


def get(variant: str | Variant, /, **options: Any) -> Variant:
    """The configuration for a name, or a copy of a configuration, with `options` changed."""
    if isinstance(variant, Variant):
        return dataclasses.replace(variant, **options) if options else variant
    if not isinstance(variant, str):
        raise ValueError(f"variant must be a name or a configuration, not {show(variant)}.")
    return _class_of(one_of("variant", variant, names()))(**options)


def built_in_class(class_name: str) -> type[Variant] | None:
    """The built-in variant whose class is called so."""
    return next((_class_of(name) for name in _FILES if _class_name(name) == class_name), None)


def _class_of(name: str) -> type[Variant]:
    if name in _registered:
        return _registered[name]
    return getattr(import_module(f"asktell_pso.variants.{_FILES[name]}"), _class_name(name))


def _class_name(name: str) -> str:
    return name.title().replace("-", "")
