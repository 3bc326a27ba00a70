"""Variants by name."""

from __future__ import annotations

import dataclasses
from typing import Any, TypeVar

from asktell_pso._checks import one_of, show
from asktell_pso.variants._interface import Variant

_registered: dict[str, type[Variant]] = {}

VariantClass = TypeVar("VariantClass", bound=type[Variant])


def register(variant: VariantClass) -> VariantClass:
    """Make a variant's dataclass available under its `name`. Works as a decorator."""
    known = _registered.get(variant.name, variant)
    # The same definition may come again, as when a notebook cell is rerun.
    if (known.__module__, known.__qualname__) != (variant.__module__, variant.__qualname__):
        raise ValueError(f"A variant named {variant.name!r} is already registered.")
    _registered[variant.name] = variant
    return variant


def names() -> list[str]:
    """The names of all registered variants."""
    return list(_registered)


def get(variant: str | Variant, /, **options: Any) -> Variant:
    """The configuration for a name, or a copy of a configuration, with `options` changed."""
    if isinstance(variant, Variant):
        return dataclasses.replace(variant, **options) if options else variant
    if not isinstance(variant, str):
        raise ValueError(f"variant must be a name or a configuration, not {show(variant)}.")
    return _registered[one_of("variant", variant, _registered)](**options)
