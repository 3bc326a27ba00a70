"""Dominance among rows of losses, which are all to be minimized.

One row dominates another if it is nowhere higher and somewhere lower. So equal rows do not
dominate each other, and infinite losses compare like any others.
"""

from __future__ import annotations

import numpy as np

# Up to this many rows on either side, comparing every pair is faster than building sets of bits.
_FEW = 24
_BLOCK = 2048


def nondominated(losses: np.ndarray) -> np.ndarray:
    """Which rows no other row dominates. A row with a NaN is never one of them."""
    kept = np.zeros(len(losses), dtype=bool)
    rows = np.flatnonzero(~np.isnan(losses).any(axis=1))
    # In this order a row can be dominated only by an earlier one.
    rows = rows[np.lexsort(losses[rows].T[::-1])]
    if losses.shape[1] == 2 and len(rows):
        kept[rows] = _on_staircase(*losses[rows].T)
        return kept
    while len(rows):
        block, rows = rows[:_BLOCK], rows[_BLOCK:]
        block = block[~dominated(losses[block], by=losses[block])]
        kept[block] = True
        rows = rows[~dominated(losses[rows], by=losses[block])]
    return kept


def dominated(losses: np.ndarray, by: np.ndarray) -> np.ndarray:
    """Which rows of `losses` some row of `by` dominates. Neither may hold a NaN."""
    if min(len(losses), len(by)) <= _FEW:
        return np.any(_dominance(by, losses), axis=0)
    beaten = np.zeros(len(losses), dtype=bool)
    for first in range(0, len(by), _BLOCK):
        columns = [_SortedColumn(column) for column in by[first : first + _BLOCK].T]
        unbeaten = np.flatnonzero(~beaten)
        for rows in np.array_split(unbeaten, 1 + len(unbeaten) // _BLOCK):
            beaten[rows] = _dominated_by_sets(losses[rows], columns)
    return beaten


def regrets(losses: np.ndarray, incumbents: np.ndarray) -> np.ndarray:
    """By how much each row would have to fall in every column for no incumbent to beat it."""
    if losses.shape[1] == 1:
        return losses[:, 0] - incumbents.min()
    return (losses[:, None] - incumbents[nondominated(incumbents)]).min(axis=2).max(axis=1)


def _dominance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """A table of whether each row of `first` dominates each row of `second`."""
    nowhere_higher = np.ones((len(first), len(second)), dtype=bool)
    somewhere_lower = ~nowhere_higher
    for own, other in zip(first.T, second.T, strict=True):
        nowhere_higher &= own[:, None] <= other
        somewhere_lower |= own[:, None] < other
    return nowhere_higher & somewhere_lower


def _on_staircase(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """`nondominated` for two sorted columns: a row must set a record, or repeat one that did."""
    is_record = np.append(True, second[1:] < np.minimum.accumulate(second)[:-1])
    record = np.maximum.accumulate(np.where(is_record, np.arange(len(first)), 0))
    return (first == first[record]) & (second == second[record])


class _SortedColumn:
    """Answers which of a column's rows lie below a value, as a set with one bit for each row."""

    def __init__(self, column: np.ndarray) -> None:
        order = np.argsort(column)
        self._values = column[order]
        bits = np.zeros((len(order) + 1, len(order) // 64 + 1), dtype=np.uint64)
        bits[np.arange(1, len(bits)), order // 64] = np.uint64(1) << (order % 64).astype(np.uint64)
        self._lowest = np.bitwise_or.accumulate(bits)

    def below(self, values: np.ndarray, or_equal: bool) -> np.ndarray:
        counts = self._values.searchsorted(values, "right" if or_equal else "left")
        return self._lowest.take(counts, axis=0)


def _dominated_by_sets(losses: np.ndarray, columns: list[_SortedColumn]) -> np.ndarray:
    nowhere_higher = columns[0].below(losses[:, 0], or_equal=True)
    for column, values in zip(columns[1:], losses.T[1:], strict=True):
        nowhere_higher &= column.below(values, or_equal=True)
    beaten = np.any(nowhere_higher, axis=1)
    nowhere_higher = nowhere_higher[beaten]
    somewhere_lower = np.zeros_like(nowhere_higher)
    for column, values in zip(columns, losses[beaten].T, strict=True):
        somewhere_lower |= column.below(values, or_equal=False)
    beaten[beaten] = (nowhere_higher & somewhere_lower).any(axis=1)
    return beaten
