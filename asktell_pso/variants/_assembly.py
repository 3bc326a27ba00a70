"""Builds the search for a study: the variant's own, inside whatever its problem calls for."""

from __future__ import annotations

from asktell_pso.variants._interface import Context, Search, Variant


def start_search(variant: Variant, context: Context) -> Search:
    return variant.start(context)
