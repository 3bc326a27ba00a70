"""Spells the choices of a categorical parameter, and recognises them again."""

from __future__ import annotations

import contextlib
import json
import math
from collections import Counter, defaultdict
from collections.abc import Hashable
from typing import Any

import numpy as np

from asktell_pso._checks import show
from asktell_pso._exchange import cells
from asktell_pso._exchange.numerals import PLAIN, Numerals
from asktell_pso._exchange.text import fold
from asktell_pso._space import Categorical


class Choices:
    """Gives each choice a JSON form and a CSV cell that no other choice has."""

    def __init__(self, parameter: Categorical) -> None:
        self._choices = parameter.choices
        forms = [_json_form(choice, place) for place, choice in enumerate(self._choices)]
        # Two choices that look alike, such as a tuple and a list, are told apart by position.
        while max((counts := Counter(map(_key, forms))).values()) > 1:
            forms = [f if counts[_key(f)] == 1 else {"choice": i} for i, f in enumerate(forms)]
        self.json_forms = forms
        taken = {cells.as_json(form) for form in forms if not isinstance(form, str)}
        self.cells = [_cell(form, taken) for form in forms]
        self._by_json = {_key(form): place for place, form in enumerate(forms)}
        self._by_cell = {cell: place for place, cell in enumerate(self.cells)}
        self._by_likeness: dict[Hashable, set[int]] = defaultdict(set)
        for place, choice in enumerate(self._choices):
            for likeness in _likenesses(choice, forms[place]):
                self._by_likeness[likeness].add(place)

    def from_cell(self, cell: str, numerals: Numerals) -> int:
        """The position of the choice in a cell: as exported, or else the only one like it."""
        if cell not in self._by_cell:
            text = cells.read_string(cell)
            self._by_cell[cell] = self._like(text, text, numerals)
        return self._by_cell[cell]

    def from_json(self, data: Any, numerals: Numerals) -> int:
        place = self._by_json.get(key := _key(data))
        if place is None:
            return self._like(data, data.strip() if isinstance(data, str) else key, numerals)
        return place

    def _like(self, given: Any, text: str, numerals: Numerals) -> int:
        wanted: list[Hashable] = [("exact", text), ("folded", fold(text))]
        with contextlib.suppress(ValueError):
            wanted.append(numerals.read(text))
        places = next((self._by_likeness[key] for key in wanted if key in self._by_likeness), None)
        if places is None:
            raise ValueError(f"{show(given)} is not among the choices {show(list(self._choices))}.")
        if len(places) > 1:
            alike = [self._choices[place] for place in sorted(places)]
            raise ValueError(f"{show(given)} could be any of the choices {show(alike)}.")
        return min(places)


def _key(data: Any) -> str:
    return json.dumps(data, sort_keys=True)


def _json_form(choice: Any, place: int) -> Any:
    if isinstance(choice, np.generic):
        choice = choice.item()
    try:
        return json.loads(json.dumps(choice, allow_nan=False))
    except (TypeError, ValueError):
        name = repr(choice) if isinstance(choice, float) else getattr(choice, "__name__", None)
        return name if isinstance(name, str) else {"choice": place}


def _cell(form: Any, taken: set[str]) -> str:
    if isinstance(form, str):
        return (
            cells.escape_formulas(cells.as_json(form))
            if form in taken
            else cells.write_string(form)
        )
    return cells.write_data(form)


def _likenesses(choice: Any, form: Any) -> list[Hashable]:
    """What other programs and people write for a choice."""
    spellings = [form] if isinstance(form, str) else [_key(form), str(choice)]
    found: list[Hashable] = [("folded", fold(spelling)) for spelling in spellings]
    if isinstance(form, str):
        found.append(("exact", form))
    # TOML has no None, so a study spells it as text. pandas leaves its cell empty.
    if form is None or (isinstance(form, str) and form.lower() in ("", "none", "null")):
        found.append(("folded", ""))
    with contextlib.suppress(ValueError):
        number = float(form) if isinstance(form, bool) else PLAIN.read(spellings[0])
        if not math.isnan(number):
            found.append(number)
    return found
