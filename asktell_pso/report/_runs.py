"""The files that a simulator's runs left, as far as the report reads them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from asktell_pso._checks import show
from asktell_pso._simulator import Simulator
from asktell_pso._simulator.series import Comparison


class Runs(NamedTuple):
    """Each function takes a result's id and params. The defaults suit a study without files."""

    run_folder: Callable[[int, Mapping[str, Any]], Path | None] = lambda id, params: None
    comparisons: Callable[[int, Mapping[str, Any]], dict[str, Comparison]] = lambda id, params: {}


def runs_of(simulator: Simulator | None) -> Runs:
    if simulator is None:
        return Runs()
    if not isinstance(simulator, Simulator):
        raise ValueError(f"simulator must be a Simulator, not {show(simulator)}.")
    return Runs(simulator._folders.latest, simulator._comparisons)
