"""The generator."""

from __future__ import annotations

import math
import numbers
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from gest_api import Generator
from gest_api.vocs import VOCS

import asktell_pso as pso
from asktell_pso.hosting import NO_CURVE, Refusals
from asktell_pso_gest import _vocs

Row = dict[str, Any]


@Refusals("PSOGenerator", early_stopping=NO_CURVE)
class PSOGenerator(Generator):
    """Suggests points with a swarm, and ingests their results in any order.

    Args:
        vocs: The problem, with objectives to minimize or maximize.
        variant: A name from `asktell_pso.variants.names()`, or a configuration.
        budget: How many evaluations are planned. Schedules run on it; it stops nothing.
        workers: How many points will be in flight at once, and the default for `suggest`.
        seed: With the same seed, the same calls give the same points.
        noisy: Whether one point can give different values, as for `Optimizer`.
        require: Expressions over the variables that every point meets, as for `Optimizer`.

    Attributes:
        optimizer: The underlying `asktell_pso.Optimizer`, for its `best` or `front`, and `history`.
    """

    returns_id = True

    def __init__(
        self,
        vocs: VOCS,
        variant: str | pso.variants.Variant = "auto",
        *,
        budget: int | None = None,
        workers: int = 1,
        seed: int | np.random.Generator | None = None,
        noisy: bool = False,
        require: Sequence[str] | None = None,
    ) -> None:
        super().__init__(vocs)
        self.vocs = vocs
        self._workers = workers
        self._space = _vocs.space(vocs)
        self.optimizer = pso.Optimizer(
            self._space,
            variant,
            budget=budget,
            direction=_vocs.direction(vocs),
            workers=workers,
            seed=seed,
            start=_vocs.start(vocs),
            constraints={name: _vocs.limit(each) for name, each in vocs.constraints.items()},
            noisy=noisy,
            require=require,
        )

    def _validate_vocs(self, vocs: VOCS) -> None:
        if not isinstance(vocs, VOCS):
            raise ValueError(f"vocs must be a gest_api.vocs.VOCS, not a {type(vocs).__name__}.")
        _vocs.direction(vocs)
        _vocs.space(vocs)
        for constraint in vocs.constraints.values():
            _vocs.limit(constraint)

    def suggest(self, num_points: int | None = None) -> list[Row]:
        """Exactly `num_points` points, each a dict of the variables, the constants and `_id`."""
        batch = self.optimizer.ask(self._workers if num_points is None else num_points)
        constants = {name: constant.value for name, constant in self.vocs.constants.items()}
        return [candidate.params | constants | {"_id": candidate.id} for candidate in batch]

    def ingest(self, results: list[Row]) -> None:
        """Learn from results. Those without an `_id` come from elsewhere; NaN is a failure.

        A bad result raises `ValueError`, and then none of the list is learned.
        """
        asked, foreign = [], []
        for row in results:
            id, outcome = _id_of(row), self._outcome(row)
            values = {name: _field(row, name) for name in self._space}
            try:
                point = self._point(values)
            except ValueError as error:
                if id is not None:
                    raise
                warnings.warn(f"A result from elsewhere was skipped. {error}", stacklevel=2)
                continue
            if id is None:
                foreign.append((point, outcome))
            else:
                asked.append((id, point, outcome))
        if asked:
            ids, points, outcomes = zip(*asked, strict=True)
            self.optimizer.tell(ids, outcomes, points=points)
        if foreign:
            points, outcomes = zip(*foreign, strict=True)
            self.optimizer.tell(self.optimizer.add_pending(points), outcomes)

    def _point(self, values: Row) -> Row:
        point = {}
        for name, value in values.items():
            try:
                point[name] = _vocs.admit(self._space[name], value)
            except ValueError as error:
                raise ValueError(f"Variable {name!r}: {error}.") from None
        return point

    def _outcome(self, row: Row) -> pso.Outcome:
        values = [_number(row, name) for name in self.vocs.objectives]
        measured = {name: _number(row, name) for name in self.vocs.constraints}
        return pso.Outcome(values if len(values) > 1 else values[0], measured or None)


def _field(row: Row, name: str) -> Any:
    if name not in row:
        raise ValueError(f"A result lacks {name!r}. It has: {', '.join(map(repr, row))}.")
    return row[name]


def _number(row: Row, name: str) -> float:
    value = _field(row, name)
    read = pso.read_numbers(repr(name), value)
    if len(read) != 1:
        raise ValueError(f"{name!r} must be one number, not {value!r}.")
    return read[0]


def _id_of(row: Row) -> Any:
    """A table turns ids into floats, and missing ones into NaN."""
    id = row.get("_id")
    if isinstance(id, numbers.Real) and math.isnan(id):
        return None
    return int(id) if isinstance(id, float) and id.is_integer() else id
