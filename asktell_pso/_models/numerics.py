"""Small numerical helpers that the models share."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator

import numpy as np

_WIDEST_RATIO = 1e30


def squared_lengths(rows: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", rows, rows)


def squared_distances(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """From each row of `first` to each row of `second`."""
    squares = first @ (-2.0 * second.T)
    squares += squared_lengths(first)[:, None]
    squares += squared_lengths(second)
    return np.maximum(squares, 0.0, out=squares)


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


def stacked(upper: np.ndarray, lower: np.ndarray) -> np.ndarray:
    """One table above the other. The columns that either lacks are unknown."""
    table = np.full((len(upper) + len(lower), max(upper.shape[1], lower.shape[1])), np.nan)
    table[: len(upper), : upper.shape[1]] = upper
    table[len(upper) :, : lower.shape[1]] = lower
    return table


def fingerprints(rows: np.ndarray) -> np.ndarray:
    """64 bits for each row: the sum of its numbers' bits, each stirred as in SplitMix64.

    Saved states hold these, so they must not change.
    """
    # All NaNs are one value here, and so are both zeros.
    bits = np.ascontiguousarray(np.fmin(rows, np.inf) + 0.0).view(np.uint64)
    bits += np.arange(1, rows.shape[1] + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits ^= bits >> np.uint64(shift)
        bits *= np.uint64(factor)
    return (bits ^ (bits >> np.uint64(31))).sum(axis=1, dtype=np.uint64)


def new_rows(candidates: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The rows of `candidates` that are neither known nor an earlier row again."""
    keys = fingerprints(np.concatenate((known, candidates)))
    firsts = np.unique(keys, return_index=True)[1] - len(known)
    return np.sort(firsts[firsts >= 0])


def whitener(kernel: np.ndarray, noise: float | np.ndarray) -> np.ndarray:
    """The inverse of the Cholesky factor of `kernel`, after adding `noise` to its diagonal.

    NumPy and SciPy each bring a pool of BLAS threads, and waking both makes a fit several times
    slower. So SciPy does only this inversion, which at these sizes it runs in one thread.
    """
    from scipy.linalg.lapack import dtrtri

    kernel.flat[:: len(kernel) + 1] += noise
    return dtrtri(np.linalg.cholesky(kernel), lower=True)[0]


def nonnegative_solution(matrix: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Least squares with no entry below 0. Like other fits, it fails with a `LinAlgError`."""
    from scipy.optimize import nnls

    try:
        return nnls(matrix, targets, maxiter=30 * matrix.shape[1])[0]
    except RuntimeError as error:
        raise np.linalg.LinAlgError(str(error)) from error


@contextlib.contextmanager
def giving_up_on_bad_fits() -> Iterator[None]:
    """Skip the rest of the block if its arithmetic breaks down. The caller has plainer moves."""
    with (
        contextlib.suppress(np.linalg.LinAlgError, FloatingPointError),
        np.errstate(all="raise", under="ignore"),
    ):
        yield


def typical_sizes(table: np.ndarray) -> np.ndarray:
    """For each column, the median size of the entries that are finite and not 0; or else 1."""
    sizes = np.abs(table)
    usable = (sizes > 0) & (sizes < np.inf)
    ordered = np.sort(np.where(usable, sizes, np.inf), axis=0)
    middle = np.maximum(np.count_nonzero(usable, axis=0) - 1, 0) // 2
    medians = ordered[middle, np.arange(table.shape[1])]
    return np.where(medians < np.inf, medians, 1.0)


def scaled_excesses(excesses: np.ndarray) -> np.ndarray:
    """Each column in units of its typical size, so that constraints can be compared."""
    with np.errstate(over="ignore"):
        return (excesses / typical_sizes(excesses)).clip(-_WIDEST_RATIO, _WIDEST_RATIO)
