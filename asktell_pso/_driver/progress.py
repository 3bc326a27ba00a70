"""What a run shows on standard error."""

from __future__ import annotations

import sys
import time
from typing import Any

from asktell_pso._driver.study import DrivenStudy

_SECONDS_BETWEEN_DRAWS = 0.1
_SECONDS_BETWEEN_LINES = 10.0
_COUNTS = "{n_fmt}/{total_fmt} [{elapsed}, {remaining} left{postfix}]"
_WITHOUT_BUDGET = "{n_fmt} results [{elapsed}{postfix}]"


def say(message: str) -> None:
    """On standard error, above the progress bar if there is one."""
    if sys.stderr is None:
        return
    if "tqdm" in sys.modules and sys.stderr.isatty():
        sys.modules["tqdm"].tqdm.write(message, file=sys.stderr)
    else:
        print(message, file=sys.stderr)


class Progress:
    """The count, the time left, and the best value or the size of the front.

    A terminal gets a bar. A log gets a line now and then, unless `shown` is None.
    """

    def __init__(self, study: DrivenStudy, shown: bool | None) -> None:
        self._study = study
        self._bar: Any = None
        self._next_draw = 0.0
        self._started, self._spent_before = time.monotonic(), study.status.spent
        self._logged = study.status.spent
        on_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._shown = on_terminal if shown is None else shown
        if self._shown and on_terminal:
            self._bar = _new_bar(study.status.spent, study.status.budget)
            self.update()

    def update(self) -> None:
        if self._shown and time.monotonic() >= self._next_draw:
            self._show()

    def close(self) -> None:
        if self._shown:
            self._show()
        if self._bar is not None:
            self._bar.close()
        self._shown, self._bar = False, None

    def _show(self) -> None:
        status, now = self._study.status, time.monotonic()
        if self._bar is not None:
            self._bar.n, self._bar.total = status.spent, status.budget
            self._bar.set_postfix_str(self._facts())
            # Under noise, finding the best takes a fit, which must not slow a quick run.
            self._next_draw = now + max(_SECONDS_BETWEEN_DRAWS, 20 * (time.monotonic() - now))
        elif status.spent != self._logged:
            from tqdm import tqdm

            self._next_draw, self._logged = now + _SECONDS_BETWEEN_LINES, status.spent
            line = tqdm.format_meter(
                status.spent,
                status.budget,
                now - self._started,
                bar_format=_COUNTS if status.budget else _WITHOUT_BUDGET,
                postfix=self._facts(),
                initial=self._spent_before,
            )
            say(line)

    def _facts(self) -> str:
        status, leaders = self._study.status, self._study.leaders
        facts = []
        if self._study.problem.objectives.several:
            facts.append(f"{len(leaders)} on the front")
        elif leaders and (best := leaders[0]):
            value = f"{best.value:.6g}"
            if best.estimate is not None:
                value = f"{best.estimate:.6g} +/- {best.error:.2g}"
            facts.append(f"best {value}{'' if best.feasible else ' (infeasible)'}")
        counts = {"stopped": status.stopped, "failed": status.failed}
        return ", ".join(facts + [f"{count} {what}" for what, count in counts.items() if count])


def _new_bar(spent: int, budget: int | None) -> Any:
    from tqdm import tqdm

    class Bar(tqdm):
        monitor_interval = 0  # tqdm's monitor thread would outlive the run

    layout = "{percentage:3.0f}%|{bar}| " + _COUNTS if budget else _WITHOUT_BUDGET
    return Bar(total=budget, initial=spent, bar_format=layout, smoothing=0, dynamic_ncols=True)
