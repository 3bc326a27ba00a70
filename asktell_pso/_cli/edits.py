"""Remarks on edits of a study's TOML that change what its results mean."""

from __future__ import annotations

import json
import warnings
from collections.abc import Iterator
from typing import Any

from asktell_pso._access import Access
from asktell_pso._simulator.output import LIMIT_KEYS

Sources = dict[str, dict[str, Any]]


def remark(study: Access, document: dict[str, Any]) -> None:
    """Warn once of each quantity that is now read from elsewhere than in the earlier results."""
    sources = _sources(document)
    text = json.dumps(sources, default=str)
    if study.memo != text:
        with study.writing():
            if study.memo and study.status.completed:
                for sentence in _differences(json.loads(study.memo), json.loads(text)):
                    warnings.warn(sentence, stacklevel=2)
            study.memo = text


def _sources(document: dict[str, Any]) -> Sources:
    entries = {"[objective]": document.get("objective", {})}
    for table in ("objectives", "constraints", "metrics"):
        entries |= {f"[{table}] {name}": keys for name, keys in document.get(table, {}).items()}
    return {
        place: {key: value for key, value in keys.items() if key not in LIMIT_KEYS}
        for place, keys in entries.items()
    }


def _differences(old: Sources, new: Sources) -> Iterator[str]:
    for place in filter(old.__contains__, new):
        was, now = old[place], new[place]
        keys = [key for key in was | now if was.get(key) != now.get(key)]
        if keys:
            edits = "; ".join(f"{k} was {_said(was, k)} and is now {_said(now, k)}" for k in keys)
            yield (
                f"{place} has changed: {edits}. Earlier results keep their values. If this is "
                "another quantity, start a new study, or the two will be mixed."
            )


def _said(keys: dict[str, Any], key: str) -> str:
    return repr(keys[key]) if key in keys else "not given"
