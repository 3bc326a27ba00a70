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

    @cached_property
    def requirements(self) -> Requirements | None:
        return Requirements(self.space, self.require) if self.require else None

    def placed(
        self, codes: np.ndarray, misfits: Iterable[Misfit | None], refused: np.ndarray | None = None
    ) -> list[Misfit | None]:
        """The points' misfits. One that is `refused` or breaks a requirement is outside."""
        allowed = np.ones(len(codes), dtype=bool) if refused is None else ~refused
        if self.requirements:
            allowed &= self.requirements.hold(codes, TOLD_ROUNDING)
        marked = (
            misfit._replace(outside=bool(misfit.foreign) or not is_allowed)
            for misfit, is_allowed in zip(
                (m or FITS for m in misfits), allowed.tolist(), strict=True
            )
        )
        return [misfit if misfit != FITS else None for misfit in marked]
