"""How many candidates to fit at once, and on which folds."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Sized
from typing import Any

from joblib import effective_n_jobs

# scikit-learn reformats all results after each batch, so the cost grows with batches times rows.
MAX_BATCHES = 200
_BUSY_SHARE = 0.8


def batch_size(n_iter: int, n_jobs: int | None, cv: Any) -> int:
    """The fewest candidates that keep the jobs busy: the swarm learns only between batches."""
    jobs, folds = effective_n_jobs(n_jobs), _fold_count(cv)
    return next(
        min(size, n_iter)
        for size in itertools.count(math.ceil(n_iter / MAX_BATCHES))
        if size * folds >= _BUSY_SHARE * jobs * math.ceil(size * folds / jobs)
    )


def _fold_count(cv: Any) -> int:
    """The number of folds, or 1 if it cannot be known without the data."""
    if cv is None:
        return 5
    if isinstance(cv, numbers.Integral):
        return int(cv)
    if isinstance(cv, Sized):
        return max(1, len(cv))
    try:
        return max(1, cv.get_n_splits())
    except (AttributeError, TypeError, ValueError):
        return 1


class SameFolds:
    """Repeats a splitter's first folds. One that shuffles would draw new ones for each batch."""

    def __init__(self, splitter: Any) -> None:
        self._splitter = splitter
        self._folds: list[Any] | None = None

    def split(self, *args: Any, **kwargs: Any) -> list[Any]:
        if self._folds is None:
            self._folds = list(self._splitter.split(*args, **kwargs))
        return self._folds
