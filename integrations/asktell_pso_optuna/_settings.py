"""A sampler's options, checked once."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

import asktell_pso as pso
from asktell_pso_optuna._host import ConstraintsFunc


@dataclass(frozen=True)
class Settings:
    variant: pso.variants.Variant
    seed: int | None
    budget: int | None
    constraints_func: ConstraintsFunc | None
    noisy: bool = False
    """The default serves samplers that were pickled before this option existed."""


def checked_settings(
    variant: str | pso.variants.Variant,
    seed: int | np.random.Generator | None,
    budget: int | None,
    constraints_func: ConstraintsFunc | None,
    noisy: bool,
) -> Settings:
    if isinstance(seed, np.random.Generator):
        seed = int(seed.integers(2**63))
    if constraints_func is not None and not callable(constraints_func):
        raise ValueError(f"constraints_func must be a function, not {constraints_func!r}.")
    # The core's checks apply now, rather than in the middle of a study.
    checked = pso.Optimizer([(0.0, 1.0)], variant, budget=budget, seed=seed, noisy=noisy)
    seed = None if seed is None else int(seed)
    return Settings(checked.variant, seed, checked.budget, constraints_func, bool(noisy))
