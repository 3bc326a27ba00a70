"""Keeps apart the points of processes that cannot see each other's choices."""

from __future__ import annotations

import zlib

import numpy as np

from asktell_pso._engine.batch import Candidate
from asktell_pso._optimizer import Optimizer
from asktell_pso._space import Float

_STRATA = 16
_SHARE_OFF_A_CORNER = 0.1


def first_share(seed: int, number: int, name: str) -> float:
    """Where evaluation `number` goes, from 0 to 1, in a range that no optimizer knows yet.

    Consecutive numbers form a Latin hypercube, so workers that start together spread out.
    """
    block, row = divmod(number, _STRATA)
    rng = np.random.default_rng([seed, zlib.crc32(name.encode(errors="backslashreplace")), block])
    return float((rng.permutation(_STRATA) + rng.random(_STRATA))[row]) / _STRATA


def ask_after(optimizer: Optimizer, rivals: int, rng: np.random.Generator) -> Candidate:
    """One point of a named space, while `rivals` other processes are choosing theirs.

    They see the same results and may make the same choices, so the first choices are theirs. So is
    a corner, since of all continuous points only corners are likely to be chosen twice by chance.
    """
    *theirs, own = optimizer.ask(rivals + 1)
    if not theirs:
        return own
    optimizer.cancel(theirs)
    space, params = optimizer.space, own.params
    assert isinstance(space, dict)
    ranges = {n: p for n in params if isinstance(p := space[n], Float) and not p._levels}
    if not ranges or any(params[n] not in (p.low, p.high) for n, p in ranges.items()):
        return own
    optimizer.cancel(own)
    for name, parameter in ranges.items():
        params[name] = _inward(parameter, params[name], _SHARE_OFF_A_CORNER * rng.random())
    return optimizer.add_pending(params)[0]


def _inward(parameter: Float, end: float, share: float) -> float:
    low, high = parameter.low, parameter.high
    other = high if end == low else low
    stay = 1 - share
    moved = end**stay * other**share if parameter.log else end * stay + other * share
    return min(max(moved, low), high)
