"""Small numerical helpers that the models share."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

import numpy as np

_WIDEST_RATIO = 1e30


def squared_lengths(rows: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", rows, rows)


def typical(values: np.ndarray) -> float:
    """The upper median, at a fraction of `np.median`'s cost."""
    return np.sort(values)[len(values) // 2]


def relative_gaps(values: np.ndarray) -> np.ndarray:
    """How far each value lies above the least, in units of the median such gap.

    Models see values only through this, which is why the objective's scale does not matter.
    """
    gaps = values / 2 - values.min() / 2
    positive = gaps[gaps > 0]
    if not len(positive):
        return gaps
    with np.errstate(over="ignore"):
        return np.minimum(gaps / typical(positive), _WIDEST_RATIO)


@contextlib.contextmanager
def giving_up_on_bad_fits() -> Iterator[None]:
    """Skip the rest of the block if its arithmetic breaks down. The caller has plainer moves."""
    with (
        contextlib.suppress(np.linalg.LinAlgError, FloatingPointError),
        np.errstate(all="raise", under="ignore"),
    ):
        yield
