"""An objective that follows its run, as a `Simulator` does to look after its folders."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Protocol, runtime_checkable

from asktell_pso._driver.jobs import Reply, failure
from asktell_pso._driver.study import DrivenStudy
from asktell_pso._engine.result import Result
from asktell_pso._optimizer import Optimizer
from asktell_pso._problem.limits import Limit, Limits
from asktell_pso._problem.objectives import Objectives
from asktell_pso._problem.problem import Problem
from asktell_pso._problem.requirements import checked_texts
from asktell_pso._space import Space, SpaceLike


@runtime_checkable
class Attended(Protocol):
    """These are called on the driver's copy of the objective."""

    def _check(self, problem: Problem, *, runs_here: bool, feasible: Any = None) -> None:
        """Raise `ValueError` if it cannot work, before a study file is made."""

    def _limits(self, others: dict[str, Limit]) -> dict[str, Limit]:
        """Its own limits, and those of `others` that are on something it measures."""
        return others

    def _describe_timeout(self, id: int) -> str:
        """The text that ends a timeout's reason."""

    def _beaten(self, id: int, point: Any) -> None:
        """This point succeeded, and is not the best or on the front, or has ceased to be."""


def optimizer_for(
    objective: Attended, space: SpaceLike, options: dict[str, Any], *, runs_here: bool
) -> Optimizer:
    """One with these options and the objective's limits, once the objective has checked them."""
    objectives = Objectives.checked(options["direction"])
    problem = Problem(Space(space), objectives, require=checked_texts(options.get("require") or ()))
    objective._check(problem, runs_here=runs_here, feasible=options.get("feasible"))
    given = Limits.checked(options.get("constraints") or {})
    limits = objective._limits(given)
    for name in given.keys() - limits.keys():
        raise ValueError(
            f"constraints has a limit on {name!r}, which the simulator does not measure. Give it "
            "an Output of that name in metrics."
        )
    optimizer = Optimizer(space, **(options | {"constraints": limits} if limits else options))
    # A stored study keeps its limits, and one that is no longer measured would fail every run.
    if (measured := objective._limits(optimizer.constraints)) != optimizer.constraints:
        optimizer.change(constraints=measured)
    return optimizer


class Attendant:
    """Keeps an attended objective informed.

    Under noise a beaten point may come to be believed best, so none is named before the run ends.
    """

    def __init__(self, objective: Attended, study: DrivenStudy) -> None:
        self._objective, self._study = objective, study
        self._unbeaten: dict[int, Any] = {}
        self.note(study.optimizer.history if study.problem.noisy else study.leaders)

    def explained(self, reply: Reply) -> Reply:
        if not reply.timed_out:
            return reply
        detail = self._objective._describe_timeout(reply.id)
        return reply._replace(readings=failure(f"{reply.reason}; {detail}"))

    def note(self, results: Iterable[Result]) -> None:
        self._unbeaten |= {result.id: result.params for result in results if not result.reason}
        if not self._study.problem.noisy:
            self.name_the_beaten()

    def name_the_beaten(self) -> None:
        for id in self._unbeaten.keys() - self._study.leaders.ids:
            self._objective._beaten(id, self._unbeaten.pop(id))
