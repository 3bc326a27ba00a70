"""`evaluate`."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from asktell_pso._access import Access
from asktell_pso._checks import inside, reject_unknown, show
from asktell_pso._cli.by_hand import by_name
from asktell_pso._cli.console import SIGNALLED, Exit, print_json, printable, say
from asktell_pso._cli.results import details_of, facts_of, value_of
from asktell_pso._cli.study import StudyToml
from asktell_pso._driver.settings import RunSettings
from asktell_pso._engine.result import Result
from asktell_pso._exchange.choices import Choices
from asktell_pso._exchange.numerals import PLAIN, parse_number
from asktell_pso._optimizer import Optimizer
from asktell_pso._problem.requirements import TOLD_ROUNDING, Requirements
from asktell_pso._space import Categorical, Parameter


def evaluate(arguments: Namespace) -> Exit:
    from asktell_pso._driver.drive import carry_out
    from asktell_pso._driver.run import SinglePointRun

    study = StudyToml(arguments.study)
    cluster = study.cluster(local=arguments.local, dask=arguments.dask)
    simulator = study.simulator(cluster)
    # A refused point must not begin the study, or its bounds could no longer be widened to fit.
    known = study.open(begin=False) if study.has_begun else study.snapshot()
    params = _point(study, known, by_name(arguments.settings), arguments.base)
    with cluster() as executor:
        settings = RunSettings(
            workers=1, executor=executor, gpus=study.gpus, retries=study.retries, progress=False
        )
        optimizer = known if study.has_begun else study.open(begin=True)
        # As a plain function it is not told that the point is beaten, so the folder stays.
        carry_out(run := SinglePointRun(optimizer, simulator.__call__, settings, params))
    if (result := run.told) is None:
        return SIGNALLED[str(run.stop.reason)]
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
    study: StudyToml, optimizer: Optimizer, texts: dict[str, str], base: int | None
) -> dict[str, Any]:
    space, given = study.problem.space, {}
    reject_unknown(texts, space.names, "parameter")
    for name, text in texts.items():
        with inside(name):
            given[name] = _value(space.parameters[name], text)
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


def _value(parameter: Parameter, text: str) -> Any:
    if isinstance(parameter, Categorical):
        return parameter.choices[Choices(parameter).from_cell(text.strip(), PLAIN)]
    return parameter._value(parameter._code(parse_number(text)))


def _source(optimizer: Optimizer, id: int | None) -> Result | None:
    if id is None:
        return None if Access(optimizer).problem.objectives.several else optimizer.best
    history = optimizer.history
    if id not in history.ids:
        raise ValueError(f"There is no result with the id {id}.")
    return history[history.ids.index(id)]
