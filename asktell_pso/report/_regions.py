"""Finds the part of the space in which some results gather, as a rule that a person can read."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from asktell_pso._space import Categorical, Int
from asktell_pso.report._study import Study, evenly
from asktell_pso.report._text import choice_name, shorten

_MAX_CONDITIONS = 2
_MAX_ROWS = 2000
_MAX_COLUMNS = 100
_MAX_CHOICES = 30
_KEPT = 0.8
"""A further condition must keep this share of the members, or it describes only a few."""
_FALSE_ALARMS = 0.01
"""How often results that lie at random may be given a condition."""


class Region(NamedTuple):
    """A rule such as "depth > 3 and solver = cg", and which of the study's rows meet it."""

    rule: str
    inside: np.ndarray


class _Condition(NamedTuple):
    evidence: float
    text: str
    column: int
    low: float
    high: float

    def holds(self, codes: np.ndarray) -> np.ndarray:
        return (self.low <= codes[:, self.column]) & (codes[:, self.column] <= self.high)


def region_of(study: Study, members: np.ndarray) -> Region | None:
    """Where the rows in `members` are denser than chance explains, or None if nowhere."""
    is_member = np.zeros(len(study), dtype=bool)
    is_member[members] = True
    inside = study.current
    texts: list[str] = []
    for _ in range(_MAX_CONDITIONS):
        rows = np.concatenate(
            [evenly(np.flatnonzero(inside & side), _MAX_ROWS) for side in (is_member, ~is_member)]
        )
        conditions = [
            condition
            for column in study.free_columns[:_MAX_COLUMNS]
            for condition in _conditions(study, column, study.codes[rows, column], is_member[rows])
        ]
        best = max(conditions, default=None)
        # Bonferroni's bound. Neighbouring cuts are nearly one test, so each counts as ten.
        if best is None or best.evidence < math.log(10 * len(conditions) / _FALSE_ALARMS):
            break
        narrower = inside & best.holds(study.codes)
        if texts and narrower[members].sum() < _KEPT * inside[members].sum():
            break
        inside = narrower
        texts.append(best.text)
    return Region(" and ".join(texts), inside) if texts else None


def _conditions(
    study: Study, column: int, codes: np.ndarray, members: np.ndarray
) -> Iterator[_Condition]:
    """Each choice of a parameter, or its best cut from each side."""
    name, parameter = study.parameter(column)
    name = shorten(name, 40)
    active = ~np.isnan(codes)
    levels, level_of = np.unique(codes[active], return_inverse=True)
    counts, hits = np.bincount(level_of), np.bincount(level_of, members[active])
    if isinstance(parameter, Categorical):
        evidence = _evidence(hits, counts, members)
        for level in np.argsort(-evidence)[:_MAX_CHOICES]:
            code = levels[level]
            text = f"{name} = {shorten(choice_name(parameter._value(code)), 40)}"
            yield _Condition(evidence[level], text, column, code, code)
        return
    if len(levels) < 2:
        return
    for sign, order in (("≤", slice(None)), ("≥", slice(None, None, -1))):
        evidence = _evidence(hits[order].cumsum(), counts[order].cumsum(), members)[:-1]
        last = int(evidence.argmax())
        kept, dropped = levels[order][last : last + 2]
        cut = kept if isinstance(parameter, Int) else _roundest(kept, dropped)
        low, high = (-math.inf, cut) if sign == "≤" else (cut, math.inf)
        yield _Condition(evidence[last], f"{name} {sign} {cut:.15g}", column, low, high)


def _evidence(hits: np.ndarray, counts: np.ndarray, members: np.ndarray) -> np.ndarray:
    """The log-likelihood ratio for a higher rate of members inside each subset than outside."""
    from scipy.special import xlogy

    def likelihood(hits: np.ndarray | int, counts: np.ndarray | int) -> np.ndarray:
        return xlogy(hits, hits) + xlogy(counts - hits, counts - hits) - xlogy(counts, counts)

    all_hits, total = int(members.sum()), len(members)
    split = likelihood(hits, counts) + likelihood(all_hits - hits, total - counts)
    return np.where(hits * total > all_hits * counts, split - likelihood(all_hits, total), 0.0)


def _roundest(kept: float, dropped: float) -> float:
    """The number with the fewest digits from `kept` up to, but not at, `dropped`."""
    for digits in range(1, 16):
        cut = float(f"{kept / 2 + dropped / 2:.{digits}g}")
        if min(kept, dropped) <= cut <= max(kept, dropped) and cut != dropped:
            return cut
    return kept
