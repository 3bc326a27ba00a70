"""Keeps a swarm in step with one study. All of it can be rebuilt from the study's trials."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

import asktell_pso as pso
from asktell_pso.hosting import first_share
from asktell_pso_optuna._host import survives_storage
from asktell_pso_optuna._layout import Layout, Point, infer_layout
from asktell_pso_optuna._reviews import Reviews
from asktell_pso_optuna._settings import Settings
from asktell_pso_optuna._shares import any_value_at, check_searchable
from asktell_pso_optuna._swarm import TrialSwarm

# A trial that is still choosing its parameters this many trials later has probably died.
_RIVAL_REACH = 16


@dataclass
class _Plan:
    """What this sampler has decided for one of its own running trials."""

    offered: set[str] | None = None
    point: Point = field(default_factory=dict)
    layout: Layout = field(default_factory=Layout)


class Follower:
    """Results are read from the trials, since many arrive without any call to the sampler."""

    def __init__(self, settings: Settings, directions: list[str]) -> None:
        self._settings, self._directions = settings, directions
        seed = settings.seed
        self._entropy = int(np.random.default_rng().integers(2**63)) if seed is None else seed
        self._lock = threading.Lock()
        self._trials: list[FrozenTrial] = []
        self._running: list[FrozenTrial] = []
        self._finished: set[int] = set()
        self._plans: dict[int, _Plan] = {}
        self._past_rivals: set[int] = set()
        self._pinned: set[str] = set()
        self._reviews = Reviews()
        self._layout = Layout()
        self._swarm: TrialSwarm | None = None
        self._in_step = False
        """Whether the swarm has the present layout and has learned every finished trial."""

    def begin(self, number: int) -> None:
        with self._lock:
            self._plan(number)

    def search_space(self, study: Study, number: int) -> dict[str, BaseDistribution]:
        with self._lock:
            self._catch_up(study)
            space = {name: d for name, d in self._layout.distributions.items() if not d.single()}
            self._plan(number).offered = set(space)
            return space

    def relative_values(
        self, study: Study, number: int, space: Mapping[str, BaseDistribution]
    ) -> dict[str, Any]:
        """Values for the parameters whose range is known. The others wait for `value`."""
        with self._lock:
            plan = self._plan(number)
            if plan.offered is None:
                self._catch_up(study)
            elif (pinned := plan.offered - space.keys()) != self._pinned:
                self._pinned = pinned
                self._review()
            if self._layout.axes and not plan.point:
                plan.point, plan.layout = self._propose(number), self._layout
            axes = plan.layout.axes
            return {
                name: self._value(number, name, distribution)
                for name, distribution in space.items()
                if survives_storage(distribution)
                and (name not in axes or (name in plan.point and axes[name].steady))
            }

    def value(self, number: int, name: str, distribution: BaseDistribution) -> Any:
        with self._lock:
            return self._value(number, name, distribution)

    def best(self, study: Study) -> tuple[FrozenTrial, pso.Result] | None:
        with self._lock:
            self._catch_up(study)
            found = self._built_swarm(len(self._trials)).best() if self._layout.axes else None
            return found and (next(t for t in self._trials if t.number == found[0]), found[1])

    def _plan(self, number: int) -> _Plan:
        return self._plans.setdefault(number, _Plan())

    def _value(self, number: int, name: str, distribution: BaseDistribution) -> Any:
        check_searchable(name, distribution)
        plan = self._plans.get(number)
        if plan is None or name not in plan.point:
            return any_value_at(distribution, first_share(self._entropy, number, name))
        return plan.layout.axes[name].decode(plan.point[name], distribution)

    def _catch_up(self, study: Study) -> None:
        # Positions in this list are no cursor: another worker's trial can appear late, mid-list.
        self._trials = study.get_trials(deepcopy=False)
        changed = [trial for trial in self._trials if trial.number not in self._finished]
        finished = [trial for trial in changed if trial.state.is_finished()]
        self._running = [trial for trial in changed if trial.state == TrialState.RUNNING]
        # If this is interrupted, the next trial rebuilds the swarm rather than lose results.
        in_step, layout, self._in_step = self._in_step, self._layout, False
        for trial in finished:
            self._finished.add(trial.number)
            self._plans.pop(trial.number, None)
        if not layout.axes or sum(self._reviews.note(trial, layout) for trial in changed):
            self._review()
        if self._swarm is not None and in_step and self._layout == layout:
            self._swarm.learn(finished)
            self._in_step = True

    def _review(self) -> None:
        layout = infer_layout(self._trials, self._pinned)
        self._in_step &= layout == self._layout
        self._layout = layout

    def _built_swarm(self, number: int) -> TrialSwarm:
        if self._swarm is None or not self._in_step:
            # With the trial's number in the seed, equal seeds never replay each other's points.
            rng = np.random.default_rng([self._entropy, number])
            self._swarm = TrialSwarm(
                self._layout, self._trials, self._directions, self._settings, rng, self._swarm
            )
            self._in_step = True
        return self._swarm

    def _propose(self, number: int) -> Point:
        swarm = self._built_swarm(number)
        running = [trial for trial in self._running if trial.number != number]
        swarm.watch(running)
        choosing = {
            trial.number
            for trial in running
            if number - _RIVAL_REACH <= trial.number < number
            and trial.number not in self._plans
            and not swarm.knows(trial.number)
        }
        rivals, self._past_rivals = choosing - self._past_rivals, choosing
        return swarm.propose(number, len(rivals))
