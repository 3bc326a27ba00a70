"""Scores: how results are compared.

A score packs a result's constraint violation and its value into one complex number, as its real
and imaginary part. NumPy orders complex numbers by real part first, so `<`, `argmin` and `argsort`
on scores give the rule we want in one pass: feasible first, then less violation, then lower value.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

UNSCORED = np.complex128(complex(np.inf, np.inf))
"""The score of a failed or unevaluated point. It ranks below every result."""

Judge = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Gives points that were scored before their scores as of now. It leaves `UNSCORED` as it is."""


def make_scores(values: np.ndarray, violations: np.ndarray | None = None) -> np.ndarray:
    """Scores for values that are to be minimized."""
    scores = np.zeros(len(values), dtype=complex)
    scores.imag = values
    if violations is not None:
        scores.real = violations
    return scores


def best_first(scores: np.ndarray) -> np.ndarray:
    """Indices from the best score to the worst; ties keep their order."""
    return np.argsort(scores, kind="stable")


def tournament_winners(scores: np.ndarray, entrants: np.ndarray) -> np.ndarray:
    """The best particle in each row of `entrants`; ties go to the first."""
    return entrants[np.arange(len(entrants)), scores[entrants].argmin(axis=1)]


def ring_leaders(scores: np.ndarray, slots: np.ndarray) -> np.ndarray:
    """For each of `slots`, the best among itself and its two neighbours on a ring."""
    return tournament_winners(scores, (slots[:, None] + np.array([0, -1, 1])) % len(scores))
