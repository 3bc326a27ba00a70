"""The templates and files that each run's folder begins with."""

from __future__ import annotations

import codecs
import glob
import itertools
import os
import shutil
import stat
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from asktell_pso._checks import show, suggestion
from asktell_pso._exchange.text import wide_encoding
from asktell_pso._simulator.placeholders import Fillable
from asktell_pso._simulator.process import STDERR, STDOUT

PARAMS = "params.json"
MAX_TEMPLATE_BYTES = 100_000_000
MAX_MATCHES = 100_000


class Template:
    """A file that is read once. Every byte outside its placeholders is written back unchanged."""

    def __init__(self, source: Path, name: str) -> None:
        if not source.is_file():
            raise ValueError(f"The template {name!r} is not a file. A folder goes in files.")
        status = source.stat()
        if status.st_size > MAX_TEMPLATE_BYTES:
            raise ValueError(
                f"The template {name!r} passes the limit of {MAX_TEMPLATE_BYTES / 1e6:g} MB. "
                "Move its fixed part to a file of its own, and list that in files."
            )
        data = source.read_bytes()
        wide = wide_encoding(data)
        self._codec = (wide, "surrogatepass") if wide else ("utf-8", "surrogateescape")
        try:
            text = codecs.decode(data, *self._codec)
        except UnicodeDecodeError:
            raise ValueError(f"The template {name!r} is not valid {wide}.") from None
        self.text = Fillable(text, name, has_lines=True)
        self.has_code_page = not wide and len(text.encode("utf-8", "ignore")) < len(data)
        self._mode = stat.S_IMODE(status.st_mode) | stat.S_IWUSR

    def write(self, target: Path, values: Mapping[str, Any]) -> None:
        target.unlink(missing_ok=True)  # a copied folder may have brought the unfilled one
        target.write_bytes(self.text.filled(values).encode(*self._codec))
        target.chmod(self._mode)


class Inputs:
    """Each keeps its path below `base`. One from elsewhere keeps only its name."""

    def __init__(self, templates: Any, files: Any, base: Path, runs: Path) -> None:
        self._base, self._runs = base, runs
        self._sources: dict[Path, Path] = {}
        self.templates = {
            place: Template(source, str(place))
            for place, source in self._located("templates", templates)
        }
        self._files = dict(self._located("files", files))
        for source in self._files.values():
            if runs.resolve().is_relative_to(source.resolve()):
                raise ValueError(
                    f"files lists {source}, which holds the runs' own folders. List what is in it."
                )

    def provide(self, path: str) -> bool:
        """Whether a run's folder will have this relative path."""
        wanted = Path(os.path.normpath(path))
        return wanted in self.templates or any(
            wanted.is_relative_to(place) and os.path.exists(source / wanted.relative_to(place))
            for place, source in self._files.items()
        )

    def source_of(self, path: str) -> Path:
        place = Path(os.path.normpath(path))
        return self._sources.get(place, self._base / place)

    def write(self, folder: Path, values: Mapping[str, Any]) -> None:
        for place in self._sources:
            (folder / place).parent.mkdir(parents=True, exist_ok=True)
        for place, source in self._files.items():
            _copy(source, folder / place)
        for place, template in self.templates.items():
            template.write(folder / place, values)

    def _located(self, kind: str, paths: Any) -> Iterable[tuple[Path, Path]]:
        is_list = isinstance(paths, list | tuple)
        if not is_list or not all(isinstance(path, str | os.PathLike) and path for path in paths):
            raise ValueError(f"{kind} must be a list of paths, not {show(paths)}.")
        # Patterns come last, so that they can leave out what is listed by name.
        listed = sorted(map(os.fspath, paths), key=lambda path: glob.escape(path) != path)
        for source in (match for path in listed for match in self._expanded(kind, path)):
            if not source.exists():
                raise ValueError(f"{kind} lists {source}, which does not exist.{_nearest(source)}")
            if not os.access(source, os.R_OK):
                raise ValueError(f"{kind} lists {source}, which cannot be read.")
            place = self._place_of(source)
            if place in self._sources or str(place) in (PARAMS, STDOUT, STDERR):
                raise ValueError(
                    f"{kind} lists {source}, but a run's folder already gets a {str(place)!r}."
                )
            self._sources[place] = source
            yield place, source

    def _expanded(self, kind: str, path: str) -> Iterable[Path]:
        """What a pattern such as `*.dat` matches, without what is listed already or is a run's."""
        if "\0" in path:
            raise ValueError(f"{kind} cannot hold the zero byte in {show(path)}.")
        if glob.escape(path) == path or os.path.lexists(absolute(self._base, path)):
            return [absolute(self._base, path)]
        found = glob.iglob(os.path.expanduser(path), root_dir=self._base, recursive=True)
        every = (absolute(self._base, match) for match in found)
        outside_runs = (match for match in every if not match.is_relative_to(self._runs))
        matches = sorted(set(itertools.islice(outside_runs, MAX_MATCHES + 1)))
        if len(matches) > MAX_MATCHES:
            raise ValueError(f"{kind}: {path!r} passes the limit of {MAX_MATCHES:,} matches.")
        if kind == "templates":
            matches = [match for match in matches if match.is_file()]
        if not matches:
            raise ValueError(f"{kind} lists {path!r}, which matches nothing in {self._base}.")
        return [match for match in matches if self._sources.get(self._place_of(match)) != match]

    def _place_of(self, source: Path) -> Path:
        inside = source.is_relative_to(self._base)
        return source.relative_to(self._base) if inside else Path(source.name)


def absolute(base: str | os.PathLike[str], path: str | os.PathLike[str]) -> Path:
    return Path(os.path.abspath(os.path.join(base, os.path.expanduser(path))))


def _copy(source: Path, target: Path) -> None:
    """Links are followed and folders made writable, so that a run writes in its own folder only."""
    if source.is_dir():
        target.mkdir(exist_ok=True)
        for child in source.iterdir():
            _copy(child, target / child.name)
    else:
        target.unlink(missing_ok=True)
        shutil.copy2(source, target)


def _nearest(missing: Path) -> str:
    hint = suggestion(missing.name, os.listdir(missing.parent) if missing.parent.is_dir() else [])
    return f" {hint}" if hint.startswith("Did") else ""
