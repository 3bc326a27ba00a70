"""The search space as far as the trials reveal it, and trials as points in that space."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from asktell_pso_optuna._axes import Axis, Parameter, When
from asktell_pso_optuna._presence import Presence, explain
from asktell_pso_optuna._ranges import choose_axis
from asktell_pso_optuna._shares import check_searchable

Point = dict[str, float]
"""Codes by parameter name."""

# The layout is read from the latest trials of each branch of the objective.
_TRIALS_PER_BRANCH = 48
_MAX_TRIALS = 512
_OPENING = 32


@dataclass
class Layout:
    """Equal layouts can share a swarm."""

    axes: dict[str, Axis] = field(default_factory=dict)
    conditions: dict[str, When] = field(default_factory=dict)
    optional: set[str] = field(default_factory=set)
    """Parameters that come and go by no known condition. The swarm always proposes them."""
    distributions: dict[str, BaseDistribution] = field(default_factory=dict, compare=False)

    def space(self) -> dict[str, Parameter]:
        return {name: axis.parameter(self.conditions.get(name)) for name, axis in self.axes.items()}

    def point_of(self, trial: FrozenTrial) -> Point | None:
        """The codes of the trial's parameters, or None if it lies outside this space."""
        point, axes, distributions = {}, self.axes, trial.distributions
        for name, value in trial.params.items():
            if name not in axes or (code := axes[name].encode(value, distributions[name])) is None:
                return None
            point[name] = code
        return None if trial.state == TrialState.COMPLETE and self.lacks_any(point) else point

    def nearest_point(self, trial: FrozenTrial, rng: np.random.Generator) -> Point:
        """The point that is most like a trial outside this space. What it lacks is drawn."""
        point: Point = {}
        for name, axis in self.axes.items():
            if self.is_active(name, point):
                known = name in trial.params
                point[name] = (
                    axis.nearest(trial.params[name], trial.distributions[name])
                    if known
                    else axis.at(rng.random())
                )
        return point

    def lacks_any(self, point: Point) -> bool:
        return len(point) < len(self.axes) and any(
            name not in point and name not in self.optional and self.is_active(name, point)
            for name in self.axes
        )

    def is_active(self, name: str, point: Point) -> bool:
        when = self.conditions.get(name)
        return not when or all(point.get(parent) in codes for parent, codes in when.items())

    def filled(self, point: Point) -> Point:
        """`point` with a code for every axis. What a trial never asked for cannot have mattered."""
        return point if len(point) == len(self.axes) else self._centre | point

    @cached_property
    def _centre(self) -> Point:
        return {name: axis.at(0.5) for name, axis in self.axes.items()}

    def doubts(self, trial: FrozenTrial) -> Iterator[str]:
        """The parameters for which this trial may call for another layout."""
        point = {}
        for name, distribution in trial.distributions.items():
            axis = self.axes.get(name)
            code = axis.encode(trial.params[name], distribution) if axis and axis.steady else None
            if code is not None:
                point[name] = code
            if code is None or not _same(distribution, self.distributions[name]):
                yield name
        yield from self.optional
        for name in self.axes:
            if name in trial.params:
                if not self.is_active(name, point):
                    yield name
            elif trial.state == TrialState.COMPLETE and self.is_active(name, point):
                yield name


def infer_layout(trials: Sequence[FrozenTrial], pinned: Collection[str]) -> Layout:
    """`pinned` names the parameters that another sampler holds fixed."""
    sample = _latest_of_each_branch(trials)
    having = defaultdict(list)
    for trial in sample:
        for name in trial.params:
            having[name].append(trial)
    # Any other trial may have stopped, or not yet arrived, before a parameter that it would have.
    completed = [trial for trial in sample if trial.state == TrialState.COMPLETE]
    opening = [trial for trial in trials[:_OPENING] if trial.state == TrialState.COMPLETE]
    layout = Layout()
    # Not every storage keeps the order of a trial's parameters. This one puts parents first.
    frequency = Counter(name for trial in completed for name in trial.params)
    for name, group in sorted(having.items(), key=lambda item: (-frequency[item[0]], item[0])):
        if lacking := [trial for trial in completed if name not in trial.params]:
            cause = explain(name, group, lacking, layout.axes, opening)
            if cause is Presence.REMOVED or (isinstance(cause, dict) and not all(cause.values())):
                continue
            if isinstance(cause, dict):
                layout.conditions[name] = cause
            elif cause is Presence.OPTIONAL:
                layout.optional.add(name)
        layout.distributions[name] = group[-1].distributions[name]
        check_searchable(name, layout.distributions[name])
        layout.axes[name] = choose_axis(name, group, name in pinned)
    return layout


def _latest_of_each_branch(trials: Sequence[FrozenTrial]) -> list[FrozenTrial]:
    counts: Counter[frozenset[str]] = Counter()
    sample = []
    for trial in reversed(trials):
        branch = frozenset(trial.params)
        if branch and counts[branch] < _TRIALS_PER_BRANCH:
            counts[branch] += 1
            sample.append(trial)
            if len(sample) == _MAX_TRIALS:
                break
    return sample[::-1]


def _same(one: BaseDistribution, other: BaseDistribution) -> bool:
    """Optuna's own comparison is slow for choices; it is needed only where one is NaN."""
    return vars(one) == vars(other) or one == other
