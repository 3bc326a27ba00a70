"""Notices when one point gives different values in a study that was not said to be noisy."""

from __future__ import annotations

import logging
import math
import warnings

from asktell_pso._engine.records import Records
from asktell_pso._engine.untried import fingerprints

CAPACITY = 100_000
ROUNDING = 1e-9


class FirstValues:
    """The first value of each point that this process has seen."""

    def __init__(self) -> None:
        self._values: dict[int, float] = {}

    def remark_on(self, records: Records, best: Records | None) -> str | None:
        """What to tell the user, if one of `records` contradicts an earlier result."""
        if len(self._values) > CAPACITY:
            self._values.clear()
        for each in filter(None, (best, records)):
            for point, value in zip(fingerprints(each.codes), each.values.tolist(), strict=True):
                if math.isnan(value):
                    continue
                first = self._values.setdefault(point, value)
                if not math.isclose(first, value, rel_tol=ROUNDING):
                    return (
                        f"The same point gave {first:.10g} and then {value:.10g}. If the objective "
                        "is noisy, set noisy=True. Otherwise best is the luckiest result."
                    )
        return None


def say(remark: str) -> None:
    """Warn. Where warnings are errors, log instead, so that the paid result is not refused."""
    try:
        warnings.warn(remark, stacklevel=5)
    except UserWarning:
        logging.getLogger("asktell_pso").warning(remark)
