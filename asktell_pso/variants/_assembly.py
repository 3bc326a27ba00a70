"""Builds the search for a study: the variant's own, inside whatever its problem calls for."""

from __future__ import annotations

from asktell_pso.variants._interface import Context, Search, Variant


def start_search(variant: Variant, context: Context) -> Search:
    search = variant.start(context)
    if variant.screened:
        from asktell_pso.variants._screening import ScreenedSearch

        search = ScreenedSearch(search, context)
    if context.objectives > 1 and not search.finds_fronts:
        from asktell_pso.variants._front_leaders import FrontLedSearch

        search = FrontLedSearch(search, context)
    if context.noisy:
        from asktell_pso.variants._noise.search import NoisySearch

        search = NoisySearch(search, context)
    return search
