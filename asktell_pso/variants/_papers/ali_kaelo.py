"""Ali & Kaelo (2008), Improved particle swarm algorithms for global optimization.

Applied Mathematics and Computation 196, 578-593. Numbers in brackets are its equations.

Departures:
- Starting velocities lie within ±half the range. The paper draws them from the box itself.
- The paper gives no linear inertia; ours falls from 0.9 to 0.4.
- PSO-HS takes a DE trial only if it is no worse than the particle's position, unless `as_printed`.
- PSO-HS redraws a mutant that left the box a limited number of times, then applies the wall rule.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from asktell_pso._checks import flag
from asktell_pso.swarm import moves, ranking, walls
from asktell_pso.variants._interface import Context, Search, Variant, option
from asktell_pso.variants._options import (
    NumberOrPair,
    any_pair,
    count,
    number_or_pair,
    probability,
    speed_limit,
    wall_rule,
    weight,
)
from asktell_pso.variants._particles import Move, ParticleSearch


@dataclass(frozen=True, kw_only=True)
class _Family(Variant):
    """PSO-CIV's settings, and the remedies R1, R2 and R3, which combine freely."""

    w: NumberOrPair = option(0.6, number_or_pair)
    c1: float = option(2.0, weight)
    c2: float = option(2.0, weight)
    vmax: float | None = option(0.5, speed_limit)
    wall: str = option("reflect", wall_rule)
    r1: bool = option(False, flag)
    r1_share: float = option(0.1, probability)
    r2: bool = option(False, flag)
    r2_w: float = option(0.3, weight)
    r2_patience: int = option(10, count)
    r3: bool = option(False, flag)
    r3_success_rate: float = option(0.5, probability)

    @property
    def needs_budget(self) -> bool:
        return any_pair(self.w)

    def start(self, context: Context) -> Search:
        return _FamilySearch(self, context)


@dataclass(frozen=True, kw_only=True)
class PsoS(_Family):
    """The original PSO, with no inertia weight and no speed limit; it rarely converges."""

    name = "pso-s"
    w: NumberOrPair = 1.0
    vmax: float | None = None


@dataclass(frozen=True, kw_only=True)
class PsoCi(_Family):
    """PSO with constant inertia."""

    name = "pso-ci"
    vmax: float | None = None


@dataclass(frozen=True, kw_only=True)
class PsoLi(_Family):
    """PSO whose inertia falls linearly over the budget."""

    name = "pso-li"
    w: NumberOrPair = (0.9, 0.4)
    vmax: float | None = None


@dataclass(frozen=True, kw_only=True)
class PsoCiv(_Family):
    """PSO with constant inertia and a speed limit."""

    name = "pso-civ"


@dataclass(frozen=True, kw_only=True)
class PsoLiv(_Family):
    """PSO with linearly falling inertia and a speed limit."""

    name = "pso-liv"
    w: NumberOrPair = (0.9, 0.4)


@dataclass(frozen=True, kw_only=True)
class PsoDiv(_Family):
    """PSO whose inertia and speed limit shrink while gbest stalls."""

    name = "pso-div"
    vmax: float | None = 1.0
    w_decay: float = option(0.99, probability)
    vmax_decay: float = option(0.99, probability)
    gbest_patience: int = option(10, count)

    def start(self, context: Context) -> Search:
        return _DivSearch(self, context)


@dataclass(frozen=True, kw_only=True)
class PsoC(_Family):
    """PSO with a constriction factor, which follows from c1 + c2."""

    name = "pso-c"
    w: NumberOrPair = 1.0
    c1: float = 2.8
    c2: float = 1.3
    vmax: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.c1 + self.c2 <= 4:
            raise ValueError(f"{self.name}: c1 + c2 must be above 4, not {self.c1 + self.c2:g}.")

    def start(self, context: Context) -> Search:
        return _FamilySearch(self, context, moves.constriction(self.c1 + self.c2))


@dataclass(frozen=True, kw_only=True)
class PsoRpb(_Family):
    """PSO-CIV whose worst particles aim at one of the best pbests in place of their own."""

    name = "pso-rpb"
    r1: bool = True


@dataclass(frozen=True, kw_only=True)
class PsoHs(_Family):
    """PSO-CIV with remedy R3, which switches to DE moves once the swarm has contracted."""

    name = "pso-hs"
    smallest_size = 3
    r3: bool = True
    de_threshold: float = option(0.003, probability)
    f: NumberOrPair = option((0.4, 1.0), number_or_pair)
    cr: NumberOrPair = option((0.5, 0.7), number_or_pair, at_most=1)
    as_printed: bool = option(False, flag)

    def start(self, context: Context) -> Search:
        return _HsSearch(self, context)


Member = TypeVar("Member", bound=_Family)


class _FamilySearch(ParticleSearch[Member]):
    def __init__(self, options: Member, context: Context, constriction: float = 1.0) -> None:
        super().__init__(options, context, default_size=10 * context.geometry.parameter_count)
        self._constriction = constriction

    def w_and_vmax(self) -> tuple[float, float | None]:
        return moves.linear(self.options.w, self.context.progress), self.options.vmax

    def move(self, slots: np.ndarray) -> Move:
        swarm, options, rows = self.swarm, self.options, self.rows(slots)
        positions = swarm.positions[rows]
        w: moves.Factor
        w, vmax = self.w_and_vmax()
        if options.r2:  # (15)
            w = np.where(swarm.pbest_stall[rows, None] > options.r2_patience, options.r2_w, w)
        pulls = moves.draw_pulls(self.context.rng, positions.shape, options.c1, options.c2)
        if options.r3:  # (17)
            favour_own = swarm.success_rate > options.r3_success_rate
            pulls = moves.order_pulls(*pulls, favour_own=favour_own)
        own_best = swarm.pbest[self._role_models(slots) if options.r1 else rows]
        velocities = moves.velocity_step(
            swarm.velocities[rows], positions, own_best, swarm.gbest, w, *pulls
        )
        velocities *= self._constriction  # (9)
        return self.fly(slots, velocities, vmax, options.wall)

    def monitors(self) -> dict[str, Any]:
        w, vmax = self.w_and_vmax()
        return super().monitors() | {"w": w, "vmax": vmax, "success_rate": self.swarm.success_rate}

    def _role_models(self, slots: np.ndarray) -> np.ndarray:
        """(16): whose pbest each particle aims at. The m worst take one of ranks 2 to m."""
        size = len(self.swarm)
        m = int(self.options.r1_share * size + 0.5)
        if m == 0 or size == 1:
            return slots
        ranked, models = ranking.best_first(self.swarm.pbest_scores), np.arange(size)
        models[ranked[-m:]] = ranked[self.context.rng.integers(1, max(m, 2), size=m)]
        return models[slots]


class _DivSearch(_FamilySearch[PsoDiv]):
    def __init__(self, options: PsoDiv, context: Context) -> None:
        super().__init__(options, context)
        self.decays = 0

    def end_iteration(self) -> None:
        if self.swarm.has_gbest and self.swarm.gbest_stall >= self.options.gbest_patience:  # (8)
            self.decays += 1

    def w_and_vmax(self) -> tuple[float, float | None]:
        w, vmax = super().w_and_vmax()
        w *= self.options.w_decay**self.decays
        return w, None if vmax is None else vmax * self.options.vmax_decay**self.decays


class _HsSearch(_FamilySearch[PsoHs]):
    def __init__(self, options: PsoHs, context: Context) -> None:
        super().__init__(options, context)
        self.first_dispersion = _dispersion(self.swarm.positions)
        self.dispersion = 1.0
        """The positions' dispersion, as a share of the first."""
        self.crossover_rate = 0.0

    def end_iteration(self) -> None:
        dispersion = _dispersion(self.swarm.positions)
        self.first_dispersion = self.first_dispersion or dispersion  # the starts may coincide
        self.dispersion = dispersion / self.first_dispersion if self.first_dispersion else 1.0
        self.phase = "de" if self.dispersion < self.options.de_threshold else "pso"
        if self.phase == "de":
            self.crossover_rate = moves.linear(self.options.cr, self.context.rng.random())

    def move(self, slots: np.ndarray) -> Move:
        if self.phase == "pso":
            return super().move(slots)
        mutants = walls.draw_inside(self._mutants, slots)
        walls.RULES[self.options.wall](mutants)
        crossed = moves.binomial_mask(self.context.rng, mutants.shape, self.crossover_rate)
        trials = np.where(crossed, mutants, self.swarm.positions[self.rows(slots)])  # (19)
        return Move(trials, self.swarm.velocities[slots] if self.options.as_printed else None)

    def monitors(self) -> dict[str, Any]:
        return super().monitors() | {"dispersion": self.dispersion}

    def _mutants(self, slots: np.ndarray) -> np.ndarray:
        """(18): any pbest, plus a scaled difference of two other particles' positions."""
        swarm, rng = self.swarm, self.context.rng
        base = swarm.pbest[rng.integers(len(swarm), size=len(slots))]
        plus, minus = swarm.positions[moves.draw_others(rng, len(swarm), slots, 2)]
        return base + moves.linear(self.options.f, rng.random((len(slots), 1))) * (plus - minus)


def _dispersion(positions: np.ndarray) -> float:
    """The norm of the coordinates' standard deviations."""
    offsets = positions - positions.sum(axis=0) / len(positions)
    return float(np.sqrt(np.square(offsets).sum() / len(positions)))
