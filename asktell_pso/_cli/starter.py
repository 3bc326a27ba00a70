"""`init`."""

from __future__ import annotations

import json
import shlex
import sys
from argparse import Namespace
from importlib import resources
from pathlib import Path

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
