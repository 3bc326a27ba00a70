"""`auto`'s tuned numbers, in a group for each part. They are private: only benchmarks vary them.

Below, n is the number of parameters, and "room" the number of evaluations left for each of them.
Constants of a published method, and tolerances of the arithmetic, stay beside their formulas.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from asktell_pso._models.gaussian_process import Priors


class Linear(NamedTuple):
    """A count that grows with the number of parameters."""

    each: int
    plus: int

    def at(self, n: int) -> int:
        return self.each * n + self.plus


class Turn(NamedTuple):
    """A kind of restart's share of the evaluations, and the room at which it is worth starting."""

    share: float = 0.0
    least_room: float = 0.0


class Plan(NamedTuple):
    """The phases that restart, by their names, in the order of their first turn."""

    cloud: Turn = Turn()
    screened: Turn = Turn()
    adaptive: Turn = Turn()
    sqp: Turn = Turn()


@dataclass(frozen=True)
class ScheduleSettings:
    continuous_plan: Plan = Plan(cloud=Turn(0.5, 15), screened=Turn(0.12), adaptive=Turn(0.2, 500))
    ordered_plan: Plan = Plan(cloud=Turn(0.7, 25), screened=Turn(0.1))
    """For integers and floats, with no unordered choice among three or more."""
    choices_plan: Plan = Plan(screened=Turn(0.15), adaptive=Turn(0.85, 60))
    edge_plan: Plan = Plan(cloud=Turn(0.25, 100), screened=Turn(0.1), sqp=Turn(0.4))
    """This and the next stand in while constraints are in the way of the best point."""
    discrete_edge_plan: Plan = Plan(screened=Turn(0.3), adaptive=Turn(0.4, 60), sqp=Turn(0.3))
    lines_room: float = 25
    many_parameters: int = 100
    """Past this many, only a short screened opening and the cheapest moves are used."""

    screened_size: int = 4
    continuous_allowance: Linear = Linear(25, 30)
    """The results after which a screened phase ends, unless it holds the best point."""
    discrete_allowance: int = 150
    polishing_allowance: int = 40
    ordered_patience: int = 20
    """Past its allowance, a screened phase this long without a gain gives way to CMA-ES."""
    rough_trial: Linear = Linear(8, 30)
    """From then on a screened phase gives way if its quadratic fits badly, given this room."""
    rough_room: float = 40
    roughness: float = 1e-2
    short_allowance: int = 30
    max_screened_dimension: int = 2000

    first_radius: float = 0.25
    ordered_radius: float = 0.35
    later_radius: float = 0.4
    first_population: float = 1.6
    """In multiples of CMA-ES's default population, as is the next."""
    population_growth: float = 2.5
    first_room_per_member: float = 12
    later_room_per_member: float = 20

    sqp_size: int = 4
    first_exploration: int = 8
    """The results after which a screened phase hands its best point to SQP, if that is blocked."""
    exploration: Linear = Linear(2, 15)
    edge_turn_room: float = 50
    edge_turn_share: float = 0.2
    """The larger of this share of the room and the last ends a blocked CMA-ES without a gain."""
    edge_width: float = 1e-3
    """A point is on an edge within this share of the furthest that any result lies inside it."""
    polishing_room: float = 12
    """With less than this left, what a global phase has found goes to SQP at once."""
    sqp_head_start: int = 60
    """The room that SQP's restarts use before CMA-ES has a turn."""
    sqp_radius: float = 0.4
    leap_share: float = 0.3
    """How many of SQP's restarts begin anywhere. The others hop from the best point."""
    leap_radius: float = 0.8
    hop_log_widths: tuple[float, float] = (-1.0, -0.3)

    lshade_wait: int = 200
    """L-SHADE takes its share in one long turn, so on numbers it starts this much room in debt."""
    lshade_continuous_share: float = 0.5
    lshade_discrete_share: float = 0.7
    lshade_max_room: float = 3000
    lshade_room_per_member: float = 12
    lshade_sizes: tuple[int, int] = (20, 200)
    lshade_max_size: Linear = Linear(18, 20)
    lshade_last_size: int = 8


@dataclass(frozen=True)
class ScreenedSettings:
    opening: int = 8
    opens_at_centre: bool = True
    archive_capacity: int = 400
    moves_of_each_kind: int = 75
    elite_sizes: tuple[int, int] = (10, 40)
    first_success: float = 0.3
    success_rate: float = 0.1
    """How fast the running share of a move's successes forgets."""
    descent_shares: tuple[float, float] = (0.15, 0.9)
    patience: Linear = Linear(4, 25)
    youth: Linear = Linear(3, 10)
    """The results before which the phase cannot be said to have converged."""
    lead: int = 3
    """How many allowances a search that holds the best point may use."""
    smooth_lead: int = 10
    least_reach: float = 1e-9
    converged_reach: float = 5e-5
    stuck_reach: float = 5e-3


@dataclass(frozen=True)
class ScreenSettings:
    enabled: bool = True
    continuous_priors: Priors = Priors(noise=1e-3)
    discrete_priors: Priors = Priors(length_spread=1.0, rough=True)
    nearest: int = 80
    refit_interval: int = 4
    guess_noise: float = 3.0
    """The noise of a stopped training's estimate at a doubt of 1, as a share of the variance."""
    caution: float = 3.0
    """The power of the probability of feasibility: a process underrates where constraints meet."""
    variations: int = 120
    max_pending: int = 64
    """Further points in flight are not modelled."""
    max_spread: int = 32
    """Further choices of one batch are not spread out."""


@dataclass(frozen=True)
class DescentSettings:
    max_dimension: int = 100
    smooth_levels: int = 50
    """A grid this fine is as good as continuous."""
    max_doubt: float = 0.03
    """More doubtful estimates of stopped trainings are left out of the fit."""
    contour_share: float = 0.5
    radii: tuple[float, float] = (0.05, 2.0)
    growth: float = 1.6
    shrinkage: float = 0.6
    radius_factors: tuple[float, ...] = (1.0, 0.4, 2.0, 0.15)
    """Several steps from one fit take these multiples of the radius."""


@dataclass(frozen=True)
class SqpSettings:
    max_dimension: int = 100
    least_levels: int = 8
    """Shorter grids are held still, like choices."""
    max_modelled: int = 16
    """Further points of one batch are drawn at random in the trust region."""

    neighbours: Linear = Linear(6, 10)
    spacing: float = 0.1
    """Results closer together than this share of their distance, or of the radius, count once."""
    least_failures: int = 3
    plane_ridge: float = 1e-3
    plane_caution: float = 0.8
    """How far steps keep from a plane that divides yes from no: at 1, as far as the nearest yes."""

    blind_doubt: float = 30
    """Above this doubt a probe comes before any step; above the next, after a failed one."""
    poor_doubt: float = 3
    probe_length: float = 0.5
    least_gap: float = 0.5
    """A step within this share of its length of a point in flight gives way to a probe."""
    roundings: int = 100
    penalty_factor: float = 1.5

    restoration_interval: Linear = Linear(1, 5)
    """The results without a better feasible one after which a step goes just inside the edges."""
    restoration_pause: int = 3
    restorable: float = 0.3
    """The furthest past its edges, in radii, that a centre is restored from."""
    restoring_margin: float = 0.2
    last_moves: int = 3

    good_ratio: float = 0.7
    fair_ratio: float = 0.1
    """A step is good or fair if it gains this share of what was predicted."""
    growth: float = 2.0
    shrinkage: float = 0.5
    mild_shrinkage: float = 0.8
    least_shrinkage: float = 0.1
    parallel_shrinkage_power: float = 0.5
    """With points in flight, several steps are judged for each fit, so each counts for less."""
    max_radius: float = 2.0
    shape_power: float = 0.5
    """Each axis of the trust region follows this power of its curvature; ½ gives the contours."""
    shape_memory: Linear = Linear(1, 1)
    """The steps over which the shape is averaged."""
    least_curvature: float = 1e-2
    max_condition: float = 1e6

    allowance: Linear = Linear(12, 30)
    lead: int = 3
    """How many allowances a descent that holds the best point may use."""
    failed_starts: int = 3
    least_radius: float = 1e-7
    converged_radius: float = 1e-3
    settled_radius: float = 0.05
    miss_rate: float = 0.15
    stall_misses: float = 0.5
    stall_radius: float = 0.01
    stall_deepening: float = 0.3
    stuck_radius: float = 0.1
    stuck_progress: float = 0.05
    """An infeasible descent ends when a step would bring it fewer radii nearer than this."""
    settled_share: float = 0.01
    """A descent ends when its last three steps promised only this share of its gap to gbest."""


@dataclass(frozen=True)
class LinesSettings:
    max_probes: int = 160
    patience: int = 50
    checks: int = 2
    max_checks: int = 20
    additivity_tolerance: float = 0.02


@dataclass(frozen=True)
class CmaEsSettings:
    max_modelled_dimension: int = 30
    modelled_results: int = 150
    trusted_agreement: float = 0.45
    """While the quadratic ranks results this well, it picks among draws and shapes them."""
    agreement_rate: float = 0.3
    draws_per_move: int = 4
    margin: float = 0.25
    """The least deviation along the axis of an integer, in steps of its grid."""
    lean: float = 0.15
    patience: int = 20


@dataclass(frozen=True)
class LShadeSettings:
    memories: int = 6
    elite_share: float = 0.11
    retired_share: float = 1.5
    rotation_rate: float = 0.1
    overrun: float = 1.5
    patience: int = 30


@dataclass(frozen=True)
class FrontSettings:
    opening: int = 10
    allowance: int = 300
    """The results after which the screened phase ends."""
    screened_size: int = 4
    size: int = 16
    max_modelled: int = 64
    """Further points of one batch are cheap moves."""
    front_capacity: int = 1000
    other_capacity: int = 300
    end_share: float = 0.2
    """How often a move starts from an end of the front."""
    memory: float = 200
    fade: float = 4
    """A gain fades over this many results at most, and over the results so far divided by this."""
    least_gain: float = 0.3
    """Every kind of move is credited with this share of the usual gain, so that none dies out."""
    step_favours: tuple[float, float] = (0.3, 0.5)
    """The weight of a descent step's gains, beside the screen's and beside a cheap move's."""


@dataclass(frozen=True)
class FrontScreenSettings:
    continuous_priors: Priors = Priors(3.0, 1.0, noise=1e-3, noise_spread=3.0, pessimism=0.0)
    discrete_priors: Priors = Priors(3.0, 1.0, pessimism=0.25, rough=True)
    window: int = 60
    """The members of the front that one choice starts from and tries to improve on."""
    end_share: float = 0.1
    nearest: int = 150
    refit_interval: int = 4
    few_results: int = 20
    """With fewer, the hyperparameters are fitted for every choice."""
    refit_steps: tuple[int, int] = (3, 8)
    """Usually, and after a long pause."""
    max_constraints: int = 8
    """Further ones are modelled through the largest of them."""
    log_margins: tuple[float, float] = (-0.7, 0.2)
    """The range of how far past a front of two objectives the reference lies, in its spans."""
    overlap: float = 0.1
    depth: float = 1.0
    """How far below the front a gain still counts, in its spans."""
    candidates: int = 150
    leaps: int = 15
    finalists: int = 30
    """The best candidates for each point of a batch, among which the batch is spread."""
    rounds: int = 2
    """How often the best candidates, `leaders` for each point wanted, are varied."""
    leaders: int = 8
    variations: int = 50
    max_pending: int = 64
    max_batch: int = 8
    """The points that share one fit."""


@dataclass(frozen=True)
class FrontDescentSettings:
    max_dimension: int = 40
    pool: int = 2
    """The models' results are picked from this many times as many of the nearest."""
    log_radii: tuple[float, float] = (-1.0, 0.3)
    """The range of the radius, relative to the distance of the furthest fitted result."""
    log_margins: tuple[float, float] = (-4.0, -1.5)
    """The range of how far inside the edges a step aims, in radii."""
    near_misses: int = 4
    extension_share: float = 0.7
    """How often a step from an end of the front tries to lengthen it."""
    log_concessions: tuple[float, float] = (-2.0, 0.0)
    """The range of how much the other objectives may then rise, in the front's spans."""


@dataclass(frozen=True)
class Settings:
    schedule: ScheduleSettings = ScheduleSettings()
    screened: ScreenedSettings = ScreenedSettings()
    screen: ScreenSettings = ScreenSettings()
    descent: DescentSettings = DescentSettings()
    sqp: SqpSettings = SqpSettings()
    lines: LinesSettings = LinesSettings()
    cma_es: CmaEsSettings = CmaEsSettings()
    lshade: LShadeSettings = LShadeSettings()
    fronts: FrontSettings = FrontSettings()
    front_screen: FrontScreenSettings = FrontScreenSettings()
    front_descent: FrontDescentSettings = FrontDescentSettings()
