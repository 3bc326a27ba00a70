"""The folders of a simulator's runs: `000017` for the point with that id, then `000017-2`."""

from __future__ import annotations

import contextlib
import itertools
import json
import os
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from asktell_pso._simulator.inputs import PARAMS


class Folders:
    """None is used twice, so no run can read an earlier one's files or meet its process."""

    def __init__(self, root: Path) -> None:
        self.root = root

    def check_writable(self) -> None:
        nearest = next(path for path in (self.root, *self.root.parents) if os.path.lexists(path))
        if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
            raise ValueError(
                f"Runs cannot be made in {self.root}: {nearest} is no writable folder."
            )

    def create(self, id: int | None, params: Mapping[str, Any]) -> Path:
        self.root.mkdir(parents=True, exist_ok=True)
        for folder in self._names(id):
            with contextlib.suppress(FileExistsError):
                folder.mkdir()
                break
        (folder / PARAMS).write_bytes(_as_json(params))
        return folder

    def latest(self, id: int, params: Mapping[str, Any] | None = None) -> Path | None:
        """The last attempt's folder. `params` tells it from that of another study's point."""
        attempts = list(itertools.takewhile(Path.is_dir, self._names(id)))
        for folder in reversed(attempts):
            with contextlib.suppress(OSError, ValueError):
                if params is None or _agree((folder / PARAMS).read_bytes(), _as_json(params)):
                    return folder
        return None

    def _names(self, id: int | None) -> Iterator[Path]:
        stem = f"call-{os.urandom(4).hex()}" if id is None else f"{id:06d}"
        yield self.root / stem
        yield from (self.root / f"{stem}-{number}" for number in itertools.count(2))


def remove(folder: Path) -> None:
    """A folder that cannot be removed must not cost its result."""
    shutil.rmtree(folder, ignore_errors=True)


def _agree(written: bytes, wanted: bytes) -> bool:
    """Parameters may have been added to the study or removed from it since the run."""
    first, second = json.loads(written), json.loads(wanted)
    shared = first.keys() & second.keys() if isinstance(first, dict) else ()
    return bool(shared) and all(first[name] == second[name] for name in shared)


def _as_json(params: Mapping[str, Any]) -> bytes:
    return json.dumps(params, indent=2, default=str).encode() + b"\n"
