"""`ask`, `tell`, `cancel` and `redo`, for job scripts and lab work."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Iterable, Sequence
from typing import Any

from asktell_pso._access import Access
from asktell_pso._checks import inside, reject_unknown, show
from asktell_pso._cli import status
from asktell_pso._cli.console import Exit, plural, print_json, say
from asktell_pso._cli.study import StudyToml
from asktell_pso._engine.outcomes import Outcome
from asktell_pso._exchange.numerals import NotFinite, parse_number
from asktell_pso._problem.problem import Problem

MAX_ASKED = 100_000


def ask(arguments: Namespace) -> Exit:
    study = StudyToml(arguments.study)
    optimizer = study.open(begin=True)
    with Access(optimizer).writing():  # one transaction, so that no two shells take the last point
        remaining = 0 if optimizer.done else optimizer.remaining
        count = arguments.n if remaining is None else min(arguments.n, remaining)
        if count > MAX_ASKED:
            raise ValueError(f"The limit is {MAX_ASKED:,} points for one ask.")
        batch = optimizer.ask(count)
    if not batch:
        waiting = (
            f"The budget is handed out, with {plural(len(optimizer.pending), 'point')} pending."
        )
        say(status.ending(optimizer) if optimizer.done else waiting)
        return Exit.NOTHING_TO_ASK
    for number, candidate in enumerate(batch):
        point = {"id": candidate.id, "params": candidate.params}
        if study.derived.names:
            point["derived"] = study.derived_at(candidate.params)
        try:
            print_json(point)
            sys.stdout.flush()
        except OSError:
            optimizer.cancel(batch[number:])  # nobody has seen them
            raise
    if count < arguments.n:
        say(f"The budget had only {plural(count, 'point')} left.")
    return Exit.OK


def tell(arguments: Namespace) -> None:
    if bool(arguments.values) == (arguments.fail is not None):
        arguments.usage_error("give either a VALUE or --fail")
    if arguments.fail is not None and (arguments.constraint or arguments.metric):
        arguments.usage_error("--fail takes no --constraint or --metric")
    study = StudyToml(arguments.study)
    try:
        outcome = _outcome(arguments, study.problem) if arguments.values else None
    except NotFinite as error:
        outcome, arguments.fail = None, str(error)
    optimizer = study.open(begin=False)
    if outcome is None:
        optimizer.fail(arguments.id, arguments.fail or "no reason given")
        say(f"Point {arguments.id} is recorded as failed.")
    else:
        optimizer.tell(arguments.id, outcome)


def cancel(arguments: Namespace) -> None:
    if bool(arguments.ids) == arguments.all:
        arguments.usage_error("give either ids or --all")
    optimizer = StudyToml(arguments.study).open(begin=False)
    with Access(optimizer).writing():
        ids = arguments.ids or optimizer.pending.ids
        optimizer.cancel(ids)
    say(f"Cancelled {plural(len(ids), 'point')}.")


def redo(arguments: Namespace) -> None:
    if bool(arguments.ids) == arguments.failed:
        arguments.usage_error("give either ids or --failed")
    optimizer = StudyToml(arguments.study).open(begin=False)
    access = Access(optimizer)
    with access.writing():
        records, _ = access.observations()
        ids = arguments.ids or records.ids[records.failed & records.counted].tolist()
        optimizer.redo(ids)
    say(f"{plural(len(ids), 'point')} will be asked again.")


def by_name(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Arguments of the form NAME=VALUE."""
    given: dict[str, str] = {}
    for name, text in pairs:
        if name in given:
            raise ValueError(f"{name!r} is given twice.")
        given[name] = text
    return given


def _outcome(arguments: Namespace, problem: Problem) -> Outcome:
    limits, values = problem.limits, _values(arguments.values, problem.objectives.labels)
    by_name(arguments.constraint + arguments.metric)  # both are kept as metrics
    # An objective that is limited too need not be given twice.
    given = {name: values[name] for name in values if name in limits} | dict(arguments.constraint)
    if given and not limits:
        raise ValueError("--constraint needs the constraint and its limit in [constraints].")
    with inside("--constraint"):
        reject_unknown(given, limits, "constraint")
    for name in limits:
        if name not in given:
            raise ValueError(f"The constraint {name!r} is missing. Give --constraint {name}=VALUE.")
    measured = {name: _number(f"--constraint {name}", given[name]) for name in limits}
    metrics = measured | {name: _number_or_text(text) for name, text in arguments.metric}
    numbers = [_number(name if len(values) > 1 else "VALUE", values[name]) for name in values]
    return Outcome(numbers if numbers[1:] else numbers[0], measured or None, metrics or None)


def _values(words: list[str], labels: Sequence[str]) -> dict[str, str]:
    """The text given for each objective, in their order."""
    if len(words) == len(labels) == 1 and "=" not in words[0]:
        return {labels[0]: words[0]}
    form = " ".join(f"{label}=VALUE" for label in labels) if labels[1:] else "one VALUE"
    if not all("=" in word for word in words):
        raise ValueError(f"Give {form}, not {show(' '.join(words))}.")
    given = by_name((name.strip(), text) for name, text in (w.rsplit("=", 1) for w in words))
    reject_unknown(given, labels, "objective")
    for label in labels:
        if label not in given:
            raise ValueError(f"The objective {label!r} is missing. Give {form}.")
    return {label: given[label] for label in labels}


def _number(what: str, text: str) -> float:
    try:
        return parse_number(text)
    except NotFinite:
        raise
    except ValueError as error:
        raise ValueError(f"{what}: {error}. Nothing was recorded.") from None


def _number_or_text(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return text
