"""What a study optimizes, and in which direction."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from asktell_pso._checks import one_of, show

DIRECTIONS = ("minimize", "maximize")
MAX_OBJECTIVES = 100

Direction = str | Sequence[str] | Mapping[str, str]


@dataclass(frozen=True)
class Objectives:
    directions: tuple[str, ...] = ("minimize",)
    names: tuple[str, ...] | None = None

    @classmethod
    def checked(cls, direction: Any) -> Objectives:
        names = tuple(direction) if isinstance(direction, Mapping) else None
        if names is not None:
            each = [direction[name] for name in names]
        elif isinstance(direction, Sequence | np.ndarray) and not isinstance(direction, str):
            each = list(direction)
        else:
            each = [direction]
        if not 0 < len(each) <= MAX_OBJECTIVES:
            raise ValueError(
                f"direction has {len(each):,} objectives; it needs 1 to {MAX_OBJECTIVES}."
            )
        for name in names or ():
            if not isinstance(name, str) or not name:
                raise ValueError(f"An objective's name must be a string, not {show(name)}.")
        return cls(tuple(str(one_of("direction", word, DIRECTIONS)) for word in each), names)

    def __len__(self) -> int:
        return len(self.directions)

    @cached_property
    def several(self) -> bool:
        return len(self) > 1

    @cached_property
    def signs(self) -> np.ndarray:
        """Values times these are losses, for which lower is better."""
        return np.array([-1.0 if word == "maximize" else 1.0 for word in self.directions])

    @property
    def labels(self) -> tuple[str, ...]:
        """The names, or else what tables and plots call the objectives."""
        numbered = tuple(f"value_{number + 1}" for number in range(len(self)))
        return self.names or (numbered if self.several else ("value",))

    def as_given(self) -> str | list[str] | dict[str, str]:
        if self.names:
            return dict(zip(self.names, self.directions, strict=True))
        return list(self.directions) if self.several else self.directions[0]
