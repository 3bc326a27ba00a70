"""Remarks on edits of a study's TOML that change what its results mean, or that come too late."""

from __future__ import annotations

import contextlib
import json
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from asktell_pso._access import Access
from asktell_pso._checks import show
from asktell_pso._exchange.text import read_bytes
from asktell_pso._simulator import table
from asktell_pso._simulator.inputs import absolute
from asktell_pso._simulator.output import LIMIT_KEYS

Keys = dict[str, Any]

_TOO_LATE = {
    "seed": "The study goes on with the random numbers that it began with.",
    "start": "Only a new study starts from these points. To try one now, use evaluate.",
    "assume": "It is used only by import and run --adapt, for results that lack a value.",
}
_CHECKSUM = "the checksum of the measurements"


def remark(access: Access, document: Keys, base: Path, *, adapted: bool) -> None:
    """Warn once of each such edit since the study was last opened."""
    settings = {key: document[key] for key in (*_TOO_LATE, "budget") if key in document}
    text = json.dumps({"settings": settings, "sources": _sources(document, base)}, default=str)
    if access.memo == text:
        return
    with access.writing():
        if access.memo:
            old, new = json.loads(access.memo), json.loads(text)
            if adapted:
                old["settings"]["assume"] = new["settings"].get("assume")
            sentences = list(_late_edits(old["settings"], new["settings"]))
            if access.status.completed:
                sentences += _changed_sources(old["sources"], new["sources"])
            for sentence in sentences:
                warnings.warn(sentence, stacklevel=2)
        access.memo = text


def _sources(document: Keys, base: Path) -> dict[str, Keys]:
    """What decides each quantity, by its place in the file."""
    entries = {"[objective]": document.get("objective", {})}
    for name in ("objectives", "constraints", "metrics"):
        entries |= {f"[{name}] {entry}": keys for entry, keys in document.get(name, {}).items()}
    sources = {
        place: {key: value for key, value in keys.items() if key not in LIMIT_KEYS}
        for place, keys in entries.items()
    }
    for keys in sources.values():
        with contextlib.suppress(KeyError, ValueError):
            measured = read_bytes(absolute(base, keys["against"]), table.MAX_BYTES)
            keys[_CHECKSUM] = f"{zlib.crc32(measured):08x}"
    formulas = document.get("derived", {}).items()
    return sources | {f"[derived] {name}": {"its expression": text} for name, text in formulas}


def _late_edits(old: Keys, new: Keys) -> Iterator[str]:
    for key, consequence in _TOO_LATE.items():
        if key in new and old.get(key) != new[key]:
            yield f"{key} is now {show(new[key])}, which has no effect. {consequence}"
    if "budget" in old and "budget" not in new:
        yield f"budget is no longer given, but the study keeps that of {old['budget']:g}."


def _changed_sources(old: dict[str, Keys], new: dict[str, Keys]) -> Iterator[str]:
    for place in filter(old.__contains__, new):
        was, now = old[place], new[place]
        keys = [key for key in was | now if was.get(key) != now.get(key)]
        if keys:
            edits = "; ".join(f"{k} was {_said(was, k)} and is now {_said(now, k)}" for k in keys)
            yield (
                f"{place} has changed: {edits}. Earlier results keep their values. If this is "
                "another quantity, start a new study, or the two will be mixed."
            )


def _said(keys: Keys, key: str) -> str:
    return repr(keys[key]) if key in keys else "not given"
