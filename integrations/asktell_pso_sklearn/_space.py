"""`param_distributions` as one search space, in which a list of dicts is a choice of branches."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np

import asktell_pso as pso
from asktell_pso_sklearn._distributions import identity, range_meant_by, to_dimension

Params = dict[str, Any]

_BRANCH = "[dict]"


class SearchSpace:
    def __init__(self, distributions: Any, n_iter: int, rng: np.random.RandomState) -> None:
        branches = [distributions] if isinstance(distributions, Mapping) else distributions
        if not branches or not all(isinstance(branch, Mapping) for branch in branches):
            raise TypeError(
                f"param_distributions must be a dict or a list of dicts, not {distributions!r}."
            )
        self.parameters: dict[str, Any] = {}
        self._targets: dict[str, tuple[str, Callable[[float], Any] | None]] = {}
        several = len(branches) > 1
        if several or not branches[0]:
            self.parameters[_BRANCH] = pso.Categorical(range(len(branches)))
        for index, branch in enumerate(branches):
            prefix = f"[{index}]" if several else ""
            for name in sorted(branch):
                try:
                    parameter, quantile = to_dimension(branch[name], n_iter, rng)
                except (TypeError, ValueError) as error:
                    kind = TypeError if isinstance(error, TypeError) else ValueError
                    raise kind(f"Parameter {name!r}: {error}") from error
                if meant := range_meant_by(branch[name]):
                    warnings.warn(
                        f"Parameter {name!r}: {branch[name]!r} is a choice among these "
                        f"{len(branch[name])} values. For a range, write asktell_pso.{meant}.",
                        stacklevel=2,
                    )
                when = {prefix + parent: on for parent, on in (parameter.when or {}).items()}
                if several:
                    when[_BRANCH] = [index]
                self.parameters[prefix + name] = dataclasses.replace(parameter, when=when)
                self._targets[prefix + name] = name, quantile

    def to_candidate(self, point: Params) -> Params:
        """A new dict of what the estimator is given at this point."""
        return {
            name: point[key] if quantile is None else float(quantile(point[key]))
            for key, (name, quantile) in self._targets.items()
            if key in point
        }

    def key(self, point: Params) -> Hashable:
        """Equal for points that give the same candidate, even from different branches."""
        return frozenset(
            (name, identity(point[key]), quantile and key)
            for key, (name, quantile) in self._targets.items()
            if key in point
        )

    def count(self, limit: int) -> int:
        """How many different candidates there are, or `limit` if that is less."""
        # An optimizer repeats a point only when it has asked all the others.
        optimizer = pso.Optimizer(self.parameters, "pso", seed=0, distinct=True)
        points, candidates = set[Hashable](), set[Hashable]()
        while len(candidates) < limit:
            for point in optimizer.ask(limit - len(candidates)).params:
                if (point.get(_BRANCH), key := self.key(point)) in points:
                    return len(candidates)
                points.add((point.get(_BRANCH), key))
                candidates.add(key)
        return limit
