"""The points that `ask` hands out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, overload

import numpy as np

from asktell_pso._space import Space
from asktell_pso._space.carrying import Misfit, params_of


class Point:
    """One point of a study, in the user's units."""

    def __init__(
        self, space: Space, id: int, codes: np.ndarray, misfit: Misfit | None = None
    ) -> None:
        self._space, self._codes, self._misfit = space, codes, misfit
        self.id = id

    @property
    def outside(self) -> bool:
        """Whether the point lies outside the study's present space, or breaks a requirement."""
        return self._misfit is not None and self._misfit.outside

    @cached_property
    def x(self) -> np.ndarray:
        """The point as a vector. A categorical or conditional space has none."""
        return self._space.to_array(self._codes)

    @cached_property
    def params(self) -> dict[str, Any]:
        """The active parameters by name. A box's names are `x0`, `x1`, and so on."""
        return params_of(self._space, self._codes, self._misfit)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Point) or type(other) is not type(self):
            return NotImplemented
        return self.id == other.id and np.array_equal(self._codes, other._codes, equal_nan=True)

    def __hash__(self) -> int:
        return hash(self.id)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self._space.to_array(self._codes), dtype=dtype)


class Candidate(Point):
    """A point to evaluate, with the `id` under which to tell its result."""

    def __repr__(self) -> str:
        return f"Candidate(id={self.id}, params={self.params})"


class Batch(Sequence[Candidate]):
    """A sequence of candidates. Changing what it returns never changes the study."""

    def __init__(
        self,
        space: Space,
        ids: np.ndarray,
        codes: np.ndarray,
        misfits: Mapping[int, Misfit] | None = None,
    ) -> None:
        self._space, self._ids, self._codes, self._misfits = space, ids, codes, misfits
        self._x: np.ndarray | None = None

    @property
    def ids(self) -> list[int]:
        """The id of each candidate."""
        return self._ids.tolist()

    @property  # on Python 3.11, cached_property takes a lock that costs more than the copy
    def x(self) -> np.ndarray:
        """An (n, d) array. A categorical or conditional space has none."""
        if self._x is None:
            self._x = self._space.to_array(self._codes)
        return self._x

    @cached_property
    def params(self) -> list[dict[str, Any]]:
        """Each candidate's active parameters by name."""
        if self._misfits:
            return [candidate.params for candidate in self]
        return [self._space.to_params(row) for row in self._codes]

    def __len__(self) -> int:
        return len(self._ids)

    @overload
    def __getitem__(self, index: int) -> Candidate: ...
    @overload
    def __getitem__(self, index: slice | list[int] | np.ndarray) -> Batch: ...
    def __getitem__(self, index: Any) -> Candidate | Batch:
        if isinstance(index, int | np.integer):
            return self._candidate(int(self._ids[index]), index)
        return Batch(self._space, self._ids[index], self._codes[index], self._misfits)

    def __iter__(self) -> Iterator[Candidate]:
        return (self._candidate(id, row) for row, id in enumerate(self.ids))

    def _candidate(self, id: int, row: int | np.integer) -> Candidate:
        misfit = self._misfits.get(id) if self._misfits else None
        return Candidate(self._space, id, self._codes[row], misfit)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self._space.to_array(self._codes), dtype=dtype)

    def __repr__(self) -> str:
        return f"Batch(ids={np.array2string(self._ids, separator=', ', threshold=12)})"
