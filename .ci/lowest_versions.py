"""Print pip constraints that pin each runtime dependency to the lowest version declared."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
declared = project["dependencies"] + [
    requirement for name in extras.keys() - {"dev", "bench"} for requirement in extras[name]
]
for requirement in sorted(declared):
    if found := re.fullmatch(r"([\w-]+)(?:\[.*\])?>=(.+)", requirement):
        print(f"{found[1]}=={found[2]}")
