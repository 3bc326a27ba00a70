"""What a study shows, in plain sentences."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from asktell_pso._space.bounds import bounds_reached
from asktell_pso.report._failures import Group
from asktell_pso.report._hypervolume import Growth
from asktell_pso.report._importance import Models, doubts, mean_shares
from asktell_pso.report._model import Model
from asktell_pso.report._quantities import Constraint
from asktell_pso.report._regions import region_of
from asktell_pso.report._runs import Runs
from asktell_pso.report._study import Study, evenly
from asktell_pso.report._text import choice_name, counted, listed, number, shorten

_FEWEST_FOR_TREND = 12
_TOO_EARLY = "It is too early to say whether the search is still improving."
_LEVEL = 0.05
"""A last quarter that brings less than this, of the gain and of the value, has levelled off."""
_MOST_NAMED = 5


def sentences(
    study: Study, runs: Runs, models: Models, grown: Growth | None, groups: list[Group]
) -> Iterator[str]:
    yield from _best(study, runs)
    yield from _trend(study, grown)
    yield from _influence(study, models)
    yield from _bounds(study)
    yield from _limits(study)
    yield from _failures(study, groups)
    yield from _set_aside(study)


def _best(study: Study, runs: Runs) -> Iterator[str]:
    result = study.best
    if result is None or result.value is None:
        yield _front(study) if len(study.ranked) else study.why_empty()
        if not len(study) and (pending := study.counts["pending"]):
            yield f"The study is waiting for {counted(pending, 'point')}."
        return
    settings = [
        f"{shorten(n, 40)} = {shorten(choice_name(v), 40)}" for n, v in result.params.items()
    ]
    place = f", at {listed(settings)}" if len(settings) <= 8 else ""
    value = number(result.value)
    if study.beliefs:
        yield (
            f"The point believed best is that of result {result.id}{place}. Expect "
            f"{study.beliefs[-1]} (one standard error) from it. That result itself had {value}."
        )
        if (chance := result.feasible_chance) is not None:
            verdict = "" if result.feasible else ", so it does not count as feasible"
            yield f"Its chance to meet all limits is {chance:.0%}{verdict}."
    elif result.feasible:
        yield f"The best value is {value}, from result {result.id}{place}."
    else:
        yield f"No result is feasible. Result {result.id} comes closest, with {value}{place}."
    if folder := runs.run_folder(result.id, result.params):
        yield f"Its run is in the folder {folder}"


def _front(study: Study) -> str:
    if not len(study.leaders):
        return f"No result is feasible. Result {study.ids[study.ranked[0]]} comes closest."
    believed = [result.estimates for result in study.answers if result.estimates]
    columns = (
        np.transpose(believed) if believed else [o.values[study.leaders] for o in study.objectives]
    )
    verb = "is expected to run" if believed else "runs"
    spans = [
        f"{shorten(each.name, 40)} {verb} from {number(values.min())} to {number(values.max())}"
        for each, values in zip(study.objectives[:_MOST_NAMED], columns, strict=False)
    ]
    return f"The front has {counted(len(study.leaders), 'result')}. On it, {listed(spans)}."


def _trend(study: Study, grown: Growth | None) -> Iterator[str]:
    """Compares the last quarter of the results with all that followed the first quarter."""
    if not study.feasible.any():
        return
    if len(study) < _FEWEST_FOR_TREND:
        yield _TOO_EARLY
        return
    if study.beliefs:
        yield _noisy_trend(study)
        return
    recent = len(study) // 4
    if grown is not None and grown.note:  # a sample's volume is too rough to show a small gain
        late = int((study.leaders >= len(study) - recent).sum())
        yield f"The last {recent:,} results brought {late:,} of the front's points."
        return
    if grown is None:
        steps = study.improvements(study.objectives[0])
        subject, counts, levels = "best value", steps + 1, study.objectives[0].values[steps]
    else:
        subject, counts, levels = "hypervolume", grown.counts, grown.volumes
    early, before = np.searchsorted(counts, [recent, len(study) - recent], side="right") - 1
    if before < 0:
        yield f"The search is still improving: only its last {recent:,} results hold feasible ones."
        return
    early, before, now = levels[[max(early, 0), before, -1]].tolist()
    if before == now:
        idle = len(study) - counts[np.argmax(levels == now)]
        yield f"The search has stalled: the {subject} has not moved in the last {idle:,} results."
        return
    change = f"the last {recent:,} results took the {subject} from {_apart(before, now)}"
    if abs(now - before) < _LEVEL * min(abs(now - early), abs(before)):
        yield f"The search has nearly levelled off: {change}."
    else:
        yield f"The search is still improving: {change}."


def _noisy_trend(study: Study) -> str:
    now = study.beliefs[-1]
    before = min(study.beliefs, key=lambda belief: abs(belief.told - 0.75 * len(study)))
    if before is now:
        return _TOO_EARLY
    change = f"the last {now.told - before.told:,} results took the estimate from {before} to {now}"
    gain = study.objectives[0].sign * (before.estimate - now.estimate)
    if gain > 2 * math.hypot(before.error, now.error):
        return f"The search is still improving: {change}."
    return f"Any recent gain is lost in the noise: {change}."


def _apart(first: float, second: float) -> str:
    """With enough digits to differ."""
    digits = next(n for n in range(4, 18) if f"{first:.{n}g}" != f"{second:.{n}g}")
    return f"{first:.{digits}g} to {second:.{digits}g}"


def _influence(study: Study, models: Models) -> Iterator[str]:
    if not len(study.ranked) or len(study.free_columns) < 2:
        return
    if models.why_none:
        yield models.why_none
        return
    subject = "The objectives depend" if study.has_front else "The value depends"
    parts = [f"{subject} most on {_leading(study, models.objectives)}"]
    parts += [f"{shorten(n, 40)} on {_leading(study, [m])}" for n, m in models.constraints.items()]
    yield f"{'; '.join(parts)}. {doubts(models.objectives)}".strip()


def _leading(study: Study, models: list[Model]) -> str:
    shares = list(mean_shares(models).items())[:3]
    named = [(shorten(study.space.names[column], 40), share) for column, share in shares]
    return listed([f"{name} ({share:.0%})" for name, share in named if share >= shares[0][1] / 10])


def _bounds(study: Study) -> Iterator[str]:
    parameters = study.space.parameters
    if study.best is not None:
        reached = bounds_reached(parameters, study.best.params)
        yield from _first([f"At the best point, {bound.advice}" for bound in reached], "bound")
        return
    rows = evenly(study.leaders, 100)
    tally = Counter(b for row in rows for b in bounds_reached(parameters, study.result(row).params))
    common = [bound for bound, count in tally.most_common() if count > len(rows) / 2]
    yield from _first([f"On most of the front, {bound.advice}" for bound in common], "bound")


def _limits(study: Study) -> Iterator[str]:
    if not len(study.ranked) or not study.constraints:
        return
    rows = study.leaders if len(study.leaders) else study.ranked[:1]
    holding = [text for each in study.constraints if (text := _holding_back(study, each, rows))]
    yield from _first(holding, "limit")
    if slack := len(study.constraints) - len(holding):
        which = "other limit" if holding else "limit"
        yield f"{'The' if slack == 1 else 'Every'} {which} is met with room to spare."


def _holding_back(study: Study, constraint: Constraint, rows: np.ndarray) -> str:
    """What a limit does to these leading results, or nothing if it leaves them room."""
    name = f"The limit on {shorten(constraint.name, 40)}, {constraint.limit},"
    row = int(rows[0])
    if not constraint.met[row]:
        others = int(constraint.met[study.ranked].sum())
        verdict = f"It is met by {counted(others, 'other result')}." if others else "None meets it."
        measured = constraint.measured[row]
        reading = "has no measurement" if math.isnan(measured) else f"has {number(measured)}"
        return f"{name} is not met: that result {reading}. {verdict}"
    active = constraint.active[rows]
    if study.has_front:
        return f"{name} is active at {active.sum():,} of the front's results." * bool(active.any())
    losses = study.objectives[0].losses
    met_elsewhere = np.all([c.met for c in study.constraints if c is not constraint], axis=0)
    better = study.completed & (losses < losses[row]) & ~constraint.met & met_elsewhere
    if not active[0] and not better.any():
        return ""
    text = f"{name} {'is active' if active[0] else 'matters'}: the best point has "
    text += f"{number(constraint.measured[row])}."
    if better.any():
        text += f" It alone rules out {counted(int(better.sum()), 'result')} with a better value."
    return text


def _failures(study: Study, groups: list[Group]) -> Iterator[str]:
    sentences = [
        f"{counted(len(group.rows), 'evaluation')} failed with “{shorten(group.label, 120)}”."
        + (_whereabouts(study, group) if index < _MOST_NAMED else "")
        for index, group in enumerate(groups)
    ]
    yield from _first(sentences, "cause")


def _whereabouts(study: Study, group: Group) -> str:
    if not len(study.ranked) or len(group.rows) < 3:
        return ""
    region = region_of(study, np.array(group.rows))
    if region is None:
        return " No region of the space was found that explains them."
    hits, others = int(region.inside[group.rows].sum()), int(region.inside.sum())
    share = "All" if hits == len(group.rows) else f"{hits:,}"
    return f" {share} of them have {region.rule}, where {hits / others:.0%} failed in this way."


def _set_aside(study: Study) -> Iterator[str]:
    for status, why in (("outside", "outside the present space"), ("redone", "that were redone")):
        if count := len(study.rows_with(status)):
            yield f"The plots leave out results {why}: {count:,}. They are in the table."


def _first(sentences: list[str], noun: str) -> Iterator[str]:
    yield from sentences[:_MOST_NAMED]
    if len(sentences) > _MOST_NAMED:
        yield f"This list leaves out {counted(len(sentences) - _MOST_NAMED, f'more {noun}')}."
