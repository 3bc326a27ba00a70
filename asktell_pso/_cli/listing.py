"""`variants`."""

from __future__ import annotations

import dataclasses
import inspect
import json
from argparse import Namespace

from asktell_pso import variants as registry


def variants(arguments: Namespace) -> None:
    if arguments.name is not None:
        return _print_options(registry.get(arguments.name))
    width = max(map(len, registry.names()))
    for name in registry.names():
        summary = _description(registry.get(name)).partition("\n\n")[0]
        print(f"{name:<{width}}  {' '.join(summary.split())}")


def _print_options(variant: registry.Variant) -> None:
    """With their defaults, as a table to paste into a study."""
    for line in _description(variant).splitlines():
        print(f"# {line}".rstrip())
    print(f'[variant]\nname = "{variant.name}"')
    for name, value in dataclasses.asdict(variant).items():
        print(f"{name} = {json.dumps('none' if value is None else value)}")


def _description(variant: registry.Variant) -> str:
    return inspect.getdoc(variant) or ""
