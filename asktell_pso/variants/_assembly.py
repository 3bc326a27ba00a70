"""Builds the search for a study."""

from __future__ import annotations

from asktell_pso.variants._interface import Context, Search, Variant
from asktell_pso.variants._particles import ParticleSearch


def start_search(variant: Variant, context: Context) -> Search:
    """The variant's own search, which the scheduler runs if the study needs more than its moves."""
    search = variant.start(context)
    if variant.screened and not isinstance(search, ParticleSearch):
        raise ValueError(
            "screened=True needs a variant whose search is a ParticleSearch, "
            f"which {type(search).__name__} is not."
        )
    needs_leaders = context.objectives > 1 and not search.finds_fronts
    if not (variant.screened or needs_leaders or context.noisy or context.max_step):
        return search
    from asktell_pso.variants._search.scheduler import Scheduler

    if isinstance(search, Scheduler):
        return search
    return Scheduler(context, search, screened=variant.screened)
