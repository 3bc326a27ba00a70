"""One run of a variant, behind Nevergrad's ask and tell."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import nevergrad as ng
import numpy as np
from nevergrad.optimization import base
from nevergrad.optimization.multiobjective.core import HypervolumePareto, ParetoFront

import asktell_pso as pso
from asktell_pso.hosting import NO_CURVE, GrowingSearch, Refusals
from asktell_pso_nevergrad._translation import Translation

_CLIPPED_LOSS = 5e20  # what Nevergrad turns NaN and inf into

REFUSALS = Refusals(
    "PSO",
    early_stopping=NO_CURVE,
    changing="Nevergrad freezes its parametrization. Make a new optimizer, and tell it the old "
    "results.",
    redoing="Nevergrad never takes a result back. Use suggest to run a point once more.",
)


@REFUSALS
class SwarmOptimizer(base.Optimizer):
    _noisy = False  # a dump from 0.1.0 lacks it

    def __init__(
        self, parametrization: Any, budget: int | None = None, num_workers: int = 1, *, config: Any
    ) -> None:
        super().__init__(parametrization, budget=budget, num_workers=num_workers)
        variant = pso.variants.get(config.variant)
        if budget is None and variant.needs_budget:
            raise ValueError(f"Variant {variant.name!r} runs a schedule: give it a budget.")
        self._variant, self._noisy = variant, config.noisy
        self._translation = Translation(self.parametrization)
        self._tickets: dict[str, int] = {}
        self._told_excesses: list[float] = []
        self._least_violating: tuple[float, ng.p.Parameter] | None = None
        self._found_no_feasible_point = False
        self._front = ParetoFront()
        self._reference: list[float] | None = None
        self._no_hypervolume = True  # the search reads each loss itself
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
            noisy=self._noisy,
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
        # Nevergrad passes on only a penalty that drifts from tell to tell, so keep the violations.
        excesses = [] if constraint_violation is None else constraint_violation
        self._told_excesses = pso.read_numbers("A constraint violation", excesses)
        if loss is None:
            raise TypeError("tell needs a loss, not None. Tell NaN for a failed evaluation.")
        losses = pso.read_numbers("A loss", loss)
        told = losses[0] if len(losses) == 1 else losses
        super().tell(candidate, told, self._told_excesses or None, penalty_style)
        if isinstance(candidate, ng.p.MultiobjectiveReference):
            self._reference = losses

    def recommend(self) -> ng.p.Parameter:
        """The best candidate told or, if none met the constraints, the nearest to doing so."""
        if self.num_objectives == 1:
            if self._noisy and (best := self._search.optimizer.best) is not None:
                candidate = self._translation.to_candidate(best.params)
                candidate.loss = best.estimate
                return candidate
            if not len(self.archive) and self._least_violating is not None:
                return self._least_violating[1]
        return super().recommend()

    def pareto_front(
        self, size: int | None = None, subset: str = "random", subset_tentatives: int = 12
    ) -> list[ng.p.Parameter]:
        """The feasible candidates that no other dominates, or a subset that Nevergrad picks.

        Nevergrad's own front keeps infeasible candidates, and drops those with a loss that is
        higher than any of the first fifteen. Under `noisy` these are the points that are believed
        undominated, and their `losses` are estimates.
        """
        if self.num_objectives < 2:
            return super().pareto_front(size, subset, subset_tentatives)
        front = self._believed_front() if self._noisy else self._front.get_front()
        if not front:
            return []
        losses = np.array([candidate.losses for candidate in front])
        corner = self._reference or losses.max(axis=0) + 0.1 * np.ptp(losses, axis=0)
        by_volume = size is not None and subset == "hypervolume"
        picker = HypervolumePareto(
            upper_bounds=corner, seed=self._rng, no_hypervolume=not by_volume
        )
        picker.extend([c for c in front if (c.losses <= corner).all()] or front)
        return picker.pareto_front(size, subset, subset_tentatives)

    def _believed_front(self) -> list[ng.p.Parameter]:
        # Only a `tell` can give a candidate several losses.
        front, clerk = [], ng.optimizers.RandomSearch(self.parametrization.copy())
        for result in self._search.optimizer.front:
            front.append(candidate := self._translation.to_candidate(result.params))
            clerk.tell(candidate, list(result.estimates or result.values or ()))
        return front

    def _preprocess_multiobjective(self, candidate: ng.p.Parameter) -> float:
        return 0.0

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
        values = np.where(candidate.losses < _CLIPPED_LOSS, candidate.losses, np.nan).tolist()
        allowed = candidate.satisfies_constraints()
        excesses = self._told_excesses if allowed else [*self._told_excesses, 1.0]
        self._search.tell(ticket, self._translation.to_params(candidate), values, excesses)
        if not np.isfinite(values).all():
            return
        violation, least = np.maximum(excesses, 0.0).sum(), self._least_violating
        if violation > 0 and (least is None or violation < least[0]):
            self._least_violating = violation, candidate
        if violation == 0 and len(values) > 1:
            self._front.add_to_pareto(candidate)
        if allowed:
            self._found_no_feasible_point = False
