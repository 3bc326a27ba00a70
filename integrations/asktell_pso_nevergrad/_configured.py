"""The variants as configured optimizers, and their entries in Nevergrad's registry."""

from __future__ import annotations

from nevergrad.optimization import base

from asktell_pso import variants
from asktell_pso_nevergrad._optimizer import REFUSALS, SwarmOptimizer


@REFUSALS
class PSO(base.ConfiguredOptimizer):
    """A variant as a Nevergrad optimizer: `PSO()(parametrization, budget=200, num_workers=4)`.

    Args:
        variant: A name from `asktell_pso.variants.names()`, or a configuration.
        noisy: Whether one point can give different losses. `recommend` then gives the point that
            is believed best, not the luckiest.
    """

    noisy = False  # a dump from 0.1.0 lacks it

    def __init__(self, variant: str | variants.Variant = "auto", *, noisy: bool = False) -> None:
        variants.get(variant)  # refuses an unknown one now
        self.variant, self.noisy = variant, noisy
        super().__init__(SwarmOptimizer, {"variant": variant, "noisy": noisy}, as_config=True)
        self.set_name(f"AskTell{self!r}")  # Nevergrad has a PSO of its own


def register() -> list[str]:
    """Put each variant in Nevergrad's registry as `asktell-<variant>`, and return those names.

    Calling it again only adds the variants that are new.
    """
    entries = {f"asktell-{variant}": PSO(variant) for variant in variants.names()}
    for name, optimizer in entries.items():
        if base.registry.get(name) != optimizer:
            optimizer.set_name(name, register=True)
    return list(entries)
