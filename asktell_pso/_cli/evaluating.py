"""`evaluate`."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import dataclass
from typing import Any

from asktell_pso._access import Access
from asktell_pso._checks import inside, reject_unknown, show
from asktell_pso._cli.console import Exit, print_json, printable, say
from asktell_pso._cli.results import details_of, facts_of, value_of
from asktell_pso._cli.running import SIGNALLED, Place
from asktell_pso._cli.study import Study
from asktell_pso._driver import owners
from asktell_pso._driver.result import RunError, RunResult
from asktell_pso._driver.settings import Settings, checked_settings
from asktell_pso._engine.batch import Candidate
from asktell_pso._engine.outcomes import Outcome, read_results
from asktell_pso._engine.readings import failures
from asktell_pso._engine.result import Result
from asktell_pso._exchange.choices import Choices
from asktell_pso._exchange.numerals import Numerals, read_number
from asktell_pso._optimizer import Optimizer
from asktell_pso._problem.requirements import TOLD_ROUNDING, Requirements
from asktell_pso._simulator import Simulator
from asktell_pso._space import Categorical, Space

_FACTS_OF_THE_RUN = ("reason", "traceback", "started_at", "worker", "attempts")


def evaluate(arguments: Namespace) -> Exit:
    study = Study(arguments.study)
    place = Place(study, arguments)
    simulator = study.simulator(runs_here=place.is_local)
    # A refused point must not begin the study, or its bounds could no longer be widened to fit.
    known = study.open(begin=False) if study.has_begun else study.snapshot()
    params = _point(study, known, arguments.settings, arguments.base)
    with place.executor() as executor:
        settings = checked_settings(
            workers=1, executor=executor, gpus=study.gpus, retries=study.retries, progress=False
        )
        optimizer = known if study.has_begun else study.open(begin=True)
        access, owner = Access(optimizer), owners.register()
        try:
            with access.writing():
                batch = optimizer.add_pending(params)
                access.reassign(batch._ids, owner)  # so that `run` repeats it after a kill
            run = _run_alone(study, simulator, batch[0], settings)
            if not run.history:
                optimizer.cancel(batch)
                return SIGNALLED[run.stop_reason]
            result = _record(study, access, batch._ids, run.history[0])
        finally:
            owners.retire(owner)
    facts = facts_of(result, study)
    if arguments.json:
        print_json(facts)
    elif result.values:
        verdict = "" if result.feasible else " (infeasible)"
        lines = [f"Point {result.id}: {value_of(facts)}{verdict}", *details_of(facts, study)]
        print("\n".join(map(printable, lines)))
    if result.reason:
        say(f"error: Point {result.id} is recorded as failed: {result.reason}")
    return Exit.ERROR if result.reason else Exit.OK


def _point(
    study: Study, optimizer: Optimizer, settings: list[tuple[str, str]], base: int | None
) -> dict[str, Any]:
    space, given = study.problem.space, {}
    reject_unknown(dict(settings), space.names, "parameter")
    for name, text in settings:
        if name in given:
            raise ValueError(f"{name!r} is given twice.")
        with inside(name):
            given[name] = _value(space, name, text)
    fixed = {name: kind for name, kind in space.parameters.items() if kind._levels == 1}
    rest = {name: kind._value(getattr(kind, "low", 0)) for name, kind in fixed.items()}
    source = _source(optimizer, base)
    if source is not None:
        rest |= {name: value for name, value in source.params.items() if name in space.parameters}
    try:
        codes = space.to_codes(rest | given)
    except ValueError as error:
        if source is not None or "missing" not in str(error):
            raise
        way = ", or --from ID" if optimizer.history else ""
        raise ValueError(f"{error} There is no best point to take it from: give it{way}.") from None
    params = space.to_params(codes[0])
    for name in given.keys() - params.keys():
        raise ValueError(f"{name!r} is inactive at this point, so its value would not be used.")
    for text in study.problem.require:
        if not Requirements(space, [text]).hold(codes, TOLD_ROUNDING)[0]:
            raise ValueError(f"The point {show(params)} does not meet the requirement {text!r}.")
    return params


def _value(space: Space, name: str, text: str) -> Any:
    parameter = space.parameters[name]
    if isinstance(parameter, Categorical):
        return parameter.choices[Choices(parameter).from_cell(text.strip(), Numerals("."))]
    return parameter._value(parameter._code(read_number(text)))


def _source(optimizer: Optimizer, id: int | None) -> Result | None:
    if id is None:
        return None if Access(optimizer).problem.objectives.several else optimizer.best
    history = optimizer.history
    if id not in history.ids:
        raise ValueError(f"There is no result with the id {id}.")
    return history[history.ids.index(id)]


@dataclass(frozen=True)
class _UnderId:
    """The simulator, working in the folder of a point of another study than the one it serves."""

    simulator: Simulator
    id: int
    params: dict[str, Any]

    def __call__(self, _: Any) -> Outcome:
        outcome = self.simulator._evaluate(self.params, self.id)
        return Outcome(outcome.value, metrics=outcome.metrics)


def _run_alone(
    study: Study, simulator: Simulator, point: Candidate, settings: Settings
) -> RunResult:
    """The driver runs a study of one evaluation, so that retries, clusters and signals all work."""
    from asktell_pso._driver.drive import drive

    alone = Optimizer([(0, 1)], "pso", budget=1, direction=study.problem.objectives.as_given())
    try:
        return drive(alone, _UnderId(simulator, point.id, point.params), settings)
    except RunError as error:
        if error.result is None or not error.result.history:
            raise
        return error.result


def _record(study: Study, access: Access, ids: Any, run: Result) -> Result:
    readings = failures(1, {})
    if run.values is not None:
        outcome = study.measurements.outcome(
            run.values if run.values[1:] else run.value, run.metrics
        )
        readings = read_results([outcome], None, 1, access.problem.objectives)
    facts = {name: fact for name in _FACTS_OF_THE_RUN if (fact := getattr(run, name)) is not None}
    with access.writing():
        return access.results(access.tell(ids, readings.noted(**facts)))[0]
