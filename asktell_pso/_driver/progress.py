"""What a run shows on standard error."""

from __future__ import annotations

import sys
import time
from typing import Any

from asktell_pso._driver.study import Study

_SECONDS_BETWEEN_DRAWS = 0.1
_FORMAT = "{percentage:3.0f}%|{bar}| {n_fmt}/{total_fmt} [{elapsed}, {remaining} left{postfix}]"


class Progress:
    """A bar with the best value and the time left. `shown=None` draws it on a terminal only."""

    def __init__(self, study: Study, shown: bool | None) -> None:
        self._study = study
        self._bar: Any = None
        self._next_draw = 0.0
        if shown is None:
            shown = sys.stderr is not None and sys.stderr.isatty()
        if shown:
            self._bar = _new_bar(study.status.spent, study.status.budget)
            self.update()

    def update(self) -> None:
        if self._bar is not None and time.monotonic() >= self._next_draw:
            self._next_draw = time.monotonic() + _SECONDS_BETWEEN_DRAWS
            self._draw()

    def say(self, message: str) -> None:
        if self._bar is not None:
            self._bar.write(message, file=sys.stderr)
        elif sys.stderr is not None:
            print(message, file=sys.stderr)

    def close(self) -> None:
        if self._bar is not None:
            self._draw()
            self._bar.close()
            self._bar = None

    def _draw(self) -> None:
        status, best = self._study.status, self._study.best
        facts = []
        if best is not None:
            facts.append(f"best {best.value:.6g}{'' if best.feasible else ' (infeasible)'}")
        if status.failed:
            facts.append(f"{status.failed} failed")
        self._bar.n, self._bar.total = status.spent, status.budget
        self._bar.set_postfix_str(", ".join(facts))


def _new_bar(spent: int, budget: int | None) -> Any:
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # tqdm's monitor thread would outlive the run

    layout = _FORMAT if budget else "{n_fmt} results [{elapsed}{postfix}]"
    return Bar(total=budget, initial=spent, bar_format=layout, smoothing=0, dynamic_ncols=True)
