"""One run of a variant, behind Nevergrad's ask and tell."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import nevergrad as ng
import numpy as np
from nevergrad.optimization import base

import asktell_pso as pso
from asktell_pso.unbounded import GrowingSearch
from asktell_pso_nevergrad._translation import Translation

_CLIPPED_LOSS = 5e20  # what Nevergrad turns NaN and inf into


class SwarmOptimizer(base.Optimizer):
    def __init__(
        self, parametrization: Any, budget: int | None = None, num_workers: int = 1, *, config: Any
    ) -> None:
        super().__init__(parametrization, budget=budget, num_workers=num_workers)
        self._variant = pso.variants.get(config.variant)
        if budget is None and self._variant.needs_budget:
            raise ValueError(f"Variant {self._variant.name!r} runs a schedule: give it a budget.")
        self._translation = Translation(self.parametrization)
        self._tickets: dict[str, int] = {}
        self._told_excesses: list[float] = []
        self._least_violating: tuple[float, ng.p.Parameter] | None = None
        self._found_no_feasible_point = False
        # This has Nevergrad report the candidates that it rejects, which frees their particles.
        self._penalize_cheap_violations = True

    @cached_property
    def _search(self) -> GrowingSearch:
        """Built at first use, since users add seeds and constraints after construction."""
        constrained = not self.parametrization.can_skip_constraints()
        return GrowingSearch(
            self._translation.axes,
            self._translation.initial_params(),
            variant=self._variant,
            budget=self.budget or None,
            workers=self.num_workers,
            seed=int(self._rng.randint(2**32, dtype=np.uint32)),
            feasible=self._translation.meets_cheap_constraints if constrained else None,
        )

    def tell(
        self,
        candidate: ng.p.Parameter,
        loss: Any,
        constraint_violation: Any = None,
        penalty_style: Any = None,
    ) -> None:
        # Nevergrad passes on only a penalty that drifts from tell to tell, so keep the violation.
        given = [] if constraint_violation is None else constraint_violation
        self._told_excesses = np.ravel(given).astype(float).tolist()
        super().tell(candidate, loss, constraint_violation, penalty_style)

    def recommend(self) -> ng.p.Parameter:
        """The best candidate told or, if none met the constraints, the nearest to doing so."""
        if not len(self.archive) and self._least_violating is not None:
            return self._least_violating[1]
        return super().recommend()

    def _num_objectives_set_callback(self) -> None:
        if (count := self.num_objectives) > 1:
            self._num_objectives = 0
            raise ValueError(f"Several objectives are not supported: tell one loss, not {count}.")

    def _internal_ask_candidate(self) -> ng.p.Parameter:
        if self._found_no_feasible_point:
            return self.parametrization.sample()  # for Nevergrad's own repair to start from
        try:
            ticket, params = self._search.ask()
        except pso.NoFeasiblePointError:
            self._found_no_feasible_point = True
            return self.parametrization.sample()
        candidate = self._translation.to_candidate(params)
        self._tickets[candidate.uid] = ticket
        return candidate

    def _internal_tell_candidate(self, candidate: ng.p.Parameter, loss: float) -> None:
        ticket = self._tickets.pop(candidate.uid, None)
        if candidate.loss is None:  # rejected during an ask, and never evaluated
            if ticket is not None:
                self._search.cancel(ticket)
            return
        value = candidate.loss if candidate.loss < _CLIPPED_LOSS else math.nan
        allowed = candidate.satisfies_constraints()
        excesses = self._told_excesses if allowed else [*self._told_excesses, 1.0]
        margin = np.maximum(excesses, 0.0).sum()
        self._search.tell(ticket, self._translation.to_params(candidate), value, excesses)
        if not math.isfinite(value):
            return
        least = self._least_violating
        if margin > 0 and (least is None or margin < least[0]):
            self._least_violating = margin, candidate
        if allowed:
            self._found_no_feasible_point = False
