"""An objective that follows its run, as a `Simulator` does to look after its folders."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Protocol, runtime_checkable

from asktell_pso._driver.reports import Report, failure
from asktell_pso._driver.study import Study
from asktell_pso._engine.result import Result
from asktell_pso._problem.limits import Limit
from asktell_pso._problem.problem import Problem


@runtime_checkable
class Attended(Protocol):
    """These are called on the driver's copy of the objective."""

    def _check(self, problem: Problem, *, runs_here: bool, feasible: Any = None) -> None:
        """Raise `ValueError` if it cannot work, before a study file is made."""

    def _limits(self) -> dict[str, Limit]:
        """The limits on what it measures, which become the study's."""

    def _describe_timeout(self, id: int) -> str:
        """The text that ends a timeout's reason."""

    def _beaten(self, id: int, point: Any) -> None:
        """This point succeeded, and is not the best or on the front, or has ceased to be."""


class Attendant:
    """Keeps an attended objective informed.

    Under noise a beaten point may come to be believed best, so none is named before the run ends.
    """

    def __init__(self, objective: Attended, study: Study) -> None:
        self._objective, self._study = objective, study
        self._unbeaten: dict[int, Any] = {}
        self.note(study.optimizer.history if study.problem.noisy else study.leaders)

    def explained(self, report: Report) -> Report:
        if not report.timed_out:
            return report
        detail = self._objective._describe_timeout(report.id)
        return report._replace(readings=failure(f"{report.reason}; {detail}"))

    def note(self, results: Iterable[Result]) -> None:
        self._unbeaten |= {result.id: result.params for result in results if not result.reason}
        if not self._study.problem.noisy:
            self.name_the_beaten()

    def name_the_beaten(self) -> None:
        for id in self._unbeaten.keys() - self._study.leaders.ids:
            self._objective._beaten(id, self._unbeaten.pop(id))
