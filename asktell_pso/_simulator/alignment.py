"""Finds the simulated value that belongs to each measurement."""

from __future__ import annotations

import collections
from typing import Any

import numpy as np

from asktell_pso._checks import show
from asktell_pso._simulator.series import Series
from asktell_pso._simulator.table_header import Column

_KINDS = {"f": "numbers", "M": "dates", "O": "text"}


def simulated_at_measurements(simulated: Series, observed: Series, on: Column | None) -> np.ndarray:
    """Every measurement gets a value, or it raises: a fit on fewer points would look better."""
    if on is None and simulated.rows != observed.rows:
        raise ValueError(
            f"the simulation has {simulated.rows:,} rows and the measurements {observed.rows:,}. "
            "Name the column to match them on with the key on"
        )
    name = on if isinstance(on, str) else f"column {on}"
    kind, measured_kind = (_KINDS[series.at.dtype.kind] for series in (simulated, observed))
    if kind != measured_kind:
        raise ValueError(
            f"{name} holds {kind} in the simulation, such as {_spelt(simulated.at[0])}, but "
            f"{measured_kind} in the measurements, such as {_spelt(observed.at[0])}"
            + (". Write dates as 2024-05-31" if "dates" in (kind, measured_kind) else "")
        )
    if np.array_equal(simulated.at, observed.at):
        return simulated.values
    if kind == "text":
        return _matched(simulated, observed, name)
    rising = simulated.at[1:] >= simulated.at[:-1]
    if not rising.all() and (simulated.at[1:] > simulated.at[:-1]).any():
        return _matched(simulated, observed, name, ", and its rows are in no order to interpolate")
    order = slice(None, None, 1 if rising.all() else -1)
    at, values = simulated.at[order], simulated.values[order]
    _check_covers(at, observed.at, name)
    return np.interp(observed.at.astype(float), at.astype(float), values)


def _matched(simulated: Series, observed: Series, name: str, remark: str = "") -> np.ndarray:
    places = simulated.at.tolist()
    counts, rows = collections.Counter(places), {place: row for row, place in enumerate(places)}
    for place in observed.at.tolist():
        if counts[place] != 1:
            raise ValueError(
                f"the simulation has {counts[place] or 'no'} rows with {name} = "
                f"{_spelt(place)}{remark}"
            )
    return simulated.values[[rows[place] for place in observed.at.tolist()]]


def _check_covers(simulated: np.ndarray, observed: np.ndarray, name: str) -> None:
    """A printed end may be short by its rounding, but not by a noticeable part of a step."""
    at, measured = simulated.astype(float), observed.astype(float)
    steps = np.diff(np.unique(at)) if at[-1] > at[0] else np.zeros(1)
    for end, furthest, sign, words in (
        (-1, measured.argmax(), 1, "ends at {}, before the last"),
        (0, measured.argmin(), -1, "starts at {}, after the first"),
    ):
        rounding = 1e-5 * abs(at[end]) + 1e-12 * (at[-1] - at[0])
        if sign * (measured[furthest] - at[end]) > min(rounding, 0.01 * steps[end]):
            where = words.format(f"{name} = {_spelt(simulated[end])}")
            raise ValueError(f"the simulation {where} measurement at {_spelt(observed[furthest])}")


def _spelt(place: Any) -> str:
    place = place.item() if isinstance(place, np.generic) else place
    if isinstance(place, float):
        return f"{place:.10g}"
    return show(place) if isinstance(place, str) else str(place)
