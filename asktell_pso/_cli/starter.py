"""`init` and `variants`, which write TOML to start a study from."""

from __future__ import annotations

import dataclasses
import inspect
import json
import shlex
import sys
from argparse import Namespace
from importlib import resources
from pathlib import Path

from asktell_pso import variants as registry
from asktell_pso._cli.console import say


def init(arguments: Namespace) -> None:
    path = Path(arguments.study).expanduser()
    if path.is_dir():
        path /= "study.toml"
    for taken in (path, path.with_suffix(".db")):
        if taken.exists():
            raise ValueError(f"{taken} already exists. Give the new study another name.")
    if path.suffix == ".db":
        raise ValueError("A study's TOML file cannot end in .db, as its database does.")
    text = resources.files(__package__).joinpath("starter.toml").read_text(encoding="utf-8")
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("x", encoding="utf-8") as file:
        file.write(text.replace('"python"', json.dumps(sys.executable, ensure_ascii=False)))
    say(f"Wrote {path}. Edit it, or try it as it is: asktell-pso run {shlex.quote(str(path))}")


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
