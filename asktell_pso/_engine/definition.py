"""What a study is: its problem, and how it is searched."""

from __future__ import annotations

import dataclasses
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from asktell_pso import _state, variants
from asktell_pso._checks import flag, show, whole_number
from asktell_pso._problem.limits import Limit, Limits
from asktell_pso._problem.objectives import Objectives
from asktell_pso._problem.problem import Problem
from asktell_pso._problem.requirements import checked_texts
from asktell_pso._space import Space, description

Data = dict[str, Any]
Feasible = Callable[[Any], bool]


@dataclass(frozen=True)
class Definition:
    problem: Problem
    variant: variants.Variant
    feasible: Feasible | None
    start: np.ndarray
    distinct: bool = False

    @property
    def avoids_repeats(self) -> bool:
        as_published = self.variant.repeats_on_floats and self.problem.space.cube.continuous
        return not self.problem.noisy and (self.distinct or not as_published)

    def check(self, budget: int | None) -> None:
        """Refuse a study that cannot run, before anything is spent on it."""
        if self.variant.needs_budget and budget is None:
            name = self.variant.name
            raise ValueError(f"Variant {name!r} runs a schedule, so it needs a budget.")
        if (requirements := self.problem.requirements) is not None:
            requirements.check_possible()
            if not requirements.hold(self.start).all():
                raise ValueError(
                    f"A point in start does not meet {show(list(self.problem.require))}."
                )

    def describe(self) -> Data:
        problem = self.problem
        return {
            "space": description.describe(problem.space),
            "direction": problem.objectives.as_given(),
            "limits": {name: limit._given() for name, limit in problem.limits.items()},
            "require": list(problem.require),
            "noisy": problem.noisy,
            "max_step": problem.max_step,
            "variant": self.variant.name,
            "options": options_of(self.variant),
            "has_feasible": self.feasible is not None,
            "start": _state.dump(self.start),
            "distinct": self.distinct,
        }

    @classmethod
    def read(
        cls,
        stored: Mapping[str, Any],
        space: Space,
        feasible: Feasible | None,
        variant: variants.Variant | None = None,
    ) -> Definition:
        """The stored definition, completed with what data cannot hold.

        `space` is the stored one. `variant` is used if it is the stored one, registered or not.
        """
        if stored["has_feasible"] and feasible is None:
            raise ValueError(
                "The study uses a feasible function, which is not stored. Pass feasible=."
            )
        if variant is None or variant_difference(variant, stored):
            variant = variants.get(stored["variant"], **stored["options"])
        max_step = stored["max_step"]
        problem = Problem(
            space,
            Objectives.checked(stored["direction"]),
            Limits({name: Limit(**bounds) for name, bounds in stored["limits"].items()}),
            checked_texts(stored["require"]),
            flag("noisy", stored["noisy"]),
            None if max_step is None else whole_number("max_step", max_step, at_least=1),
        )
        return cls(problem, variant, feasible, _state.parse(stored["start"]), stored["distinct"])


def stored_space(stored: Mapping[str, Any], given: Space | None) -> Space:
    """The space of a stored definition. If one is `given`, it must be the same."""
    if given is not None:
        return description.matching(given, stored["space"])
    space = description.rebuild(stored["space"])
    description.check_plain(space)
    return space


def options_of(variant: variants.Variant) -> Data:
    return json.loads(json.dumps(dataclasses.asdict(variant)))


def variant_difference(variant: variants.Variant, stored: Mapping[str, Any]) -> str | None:
    """An option that is newer than the study counts as stored with its default."""
    pairs = [("variant", stored["variant"], variant.name)]
    options = options_of(variant)
    for field in dataclasses.fields(variant):
        was = stored["options"].get(field.name, field.default)
        pairs.append((f"variant's {field.name}", _as_json(was), options[field.name]))
    for what, was, now in pairs:
        if was != now:
            return f"The {what} has changed: it was {show(was)} and is now {show(now)}."
    return None


def _as_json(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value
