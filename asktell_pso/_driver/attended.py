"""An objective that follows its run, as a `Simulator` does to look after its folders."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Protocol, runtime_checkable

from asktell_pso._driver.reports import Report, failure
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
    """Keeps an attended objective informed."""

    def __init__(self, objective: Attended, leaders: Iterable[Result]) -> None:
        self._objective = objective
        self._unbeaten = {result.id: result.params for result in leaders}

    def explained(self, report: Report) -> Report:
        if not report.timed_out:
            return report
        detail = self._objective._describe_timeout(report.id)
        return report._replace(readings=failure(f"{report.reason}; {detail}"))

    def note(self, results: Iterable[Result], leaders: Iterable[int]) -> None:
        self._unbeaten |= {result.id: result.params for result in results if not result.reason}
        for id in self._unbeaten.keys() - leaders:
            self._objective._beaten(id, self._unbeaten.pop(id))

    def note_repeat(self, result: Result) -> None:
        """An outage's check has evaluated this point a second time, and only the first counts."""
        self._objective._beaten(result.id, result.params)
