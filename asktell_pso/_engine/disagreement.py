"""Notices when one point gives different values in a study that was not said to be noisy."""

from __future__ import annotations

import logging
import math
import warnings

from asktell_pso._engine.ledger import Ledger
from asktell_pso._engine.records import Records
from asktell_pso._models.numerics import fingerprints

CAPACITY = 100_000
ROUNDING = 1e-9


class NoiseWatch:
    """Knows the first value of each point that this process has seen."""

    def __init__(self) -> None:
        self._values: dict[int, float] = {}

    def see(self, records: Records, best: Records | None, ledger: Ledger) -> None:
        """Warn if one of `records` contradicts an earlier result, but only once in a study."""
        if ledger.remarked_on_noise:
            return
        if len(self._values) > CAPACITY:
            self._values.clear()
        for each in filter(None, (best, records)):
            points = fingerprints(each.codes).tolist()
            for point, value in zip(points, each.values.tolist(), strict=True):
                first = value if math.isnan(value) else self._values.setdefault(point, value)
                if abs(first - value) > ROUNDING * max(abs(first), abs(value)):
                    ledger.remarked_on_noise = True
                    return _warn(
                        f"The same point gave {first:.10g} and then {value:.10g}. If the objective "
                        "is noisy, set noisy=True. Otherwise best is the luckiest result."
                    )


def _warn(remark: str) -> None:
    """Where warnings are errors, log instead, so that the paid result is not refused."""
    try:
        warnings.warn(remark, stacklevel=7)
    except UserWarning:
        logging.getLogger("asktell_pso").warning(remark)
