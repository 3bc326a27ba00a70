"""All that decides how a study's results rank."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from asktell_pso._problem.limits import Limits
from asktell_pso._problem.objectives import Objectives
from asktell_pso._problem.requirements import TOLD_ROUNDING, Requirements
from asktell_pso._space import Space
from asktell_pso._space.carrying import FITS, Misfit


@dataclass(frozen=True)
class Problem:
    """A change to a study puts a new problem in the place of this one."""

    space: Space
    objectives: Objectives = field(default_factory=Objectives)
    limits: Limits = field(default_factory=Limits)
    require: tuple[str, ...] = ()
    noisy: bool = False
    max_step: int | None = None

    def __post_init__(self) -> None:
        if self.noisy and self.objectives.several:
            raise ValueError(
                "noisy cannot be combined with several objectives, because the front is made of "
                "the values as told. Average repeated runs inside the objective instead."
            )
        if self.max_step is not None and self.objectives.several:
            raise ValueError(
                "max_step cannot be combined with several objectives, because a learning curve "
                "has one value for each step."
            )

    @cached_property
    def requirements(self) -> Requirements | None:
        return Requirements(self.space, self.require) if self.require else None

    def placed(self, codes: np.ndarray, misfits: Iterable[Misfit | None]) -> list[Misfit | None]:
        """The misfits of these points, with those that break a requirement marked as outside."""
        rules = self.requirements
        allowed = rules.hold(codes, TOLD_ROUNDING).tolist() if rules else [True] * len(codes)
        marked = (
            misfit._replace(outside=bool(misfit.foreign) or not is_allowed)
            for misfit, is_allowed in zip((m or FITS for m in misfits), allowed, strict=True)
        )
        return [misfit if misfit != FITS else None for misfit in marked]
