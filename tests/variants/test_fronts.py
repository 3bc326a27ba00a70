"""Searches for a front: `auto`'s own, and the leaders that serve every other variant."""

import copy
import warnings
from dataclasses import dataclass

import moocore
import numpy as np
import pytest

import asktell_pso as pso
from asktell_pso.variants._search.proposers.front_swarm import SCREENED_RESULTS

TWO = ["minimize", "minimize"]
BOX = [(-2.0, 3.0)] * 4
ENDS = np.array([[1.0, 1.0, -1.0, 0.5], [2.0, 1.0, -1.0, 0.5]])
OTHERS = [name for name in pso.variants.names() if name != "auto"]


def two_bowls(x):
    """The front is the segment between the bottoms, and it covers 5/6 of the unit square."""
    return ((x[:, None] - ENDS) ** 2).sum(axis=2)


def covered(optimizer):
    """The share of the two bowls' best volume that the front reaches."""
    return moocore.hypervolume([result.values for result in optimizer.front], ref=[1, 1]) * 6 / 5


def run(optimizer, function, count=None):
    while not optimizer.done:
        batch = optimizer.ask(count and min(count, optimizer.budget - len(optimizer.history)))
        optimizer.tell(batch, function(batch.x))
    return optimizer


def auto_with(allowance):
    """`auto`, which stops screening after this many results."""

    @dataclass(frozen=True, kw_only=True)
    class Altered(pso.variants.Auto):
        def start(self, context):
            search = super().start(context)
            search.population.results = SCREENED_RESULTS - allowance
            return search

    return Altered()


def each_point(optimizer, function):
    while not optimizer.done:
        batch = optimizer.ask(1)
        optimizer.tell(batch, [function(batch.params[0])])
    return optimizer


def bowls_at(params):
    return two_bowls(np.array([[params[f"x{axis}"] for axis in range(4)]]))[0].tolist()


@pytest.mark.parametrize("in_flight", [1, 8])
def test_auto_finds_the_front_in_few_evaluations(in_flight):
    optimizer = pso.Optimizer(BOX, direction=TWO, budget=64, workers=in_flight, seed=0)
    assert covered(run(optimizer, two_bowls, in_flight)) > 0.85


def test_auto_fills_the_front_in_once_it_stops_screening():
    optimizer = pso.Optimizer(BOX, auto_with(allowance=20), direction=TWO, budget=600, seed=0)
    assert covered(run(optimizer, two_bowls)) > 0.99
    assert optimizer.swarm.phase == "adaptive"


def test_auto_follows_an_equality():
    def measure(params):
        level = params["x1"] ** 2 + params["x2"] ** 2 + np.sin(params["x3"] - 0.5)
        return pso.Outcome(bowls_at(params), constraints={"level": level})

    limits = {"level": pso.Limit(equals=2, tolerance=1e-4)}
    optimizer = pso.Optimizer(BOX, direction=TWO, constraints=limits, budget=120, seed=0)
    assert covered(each_point(optimizer, measure)) > 0.9


def test_auto_finds_a_small_feasible_region_among_many_constraints():
    def measure(params):
        offsets = np.array([params[f"x{axis}"] for axis in (1, 2, 3)]) - ENDS[0, 1:]
        sides = np.append(offsets, -offsets)
        return pso.Outcome(bowls_at(params), constraints=np.append(sides - 0.1, sides - 0.2))

    optimizer = pso.Optimizer(BOX, direction=TWO, budget=70, seed=0)
    assert covered(each_point(optimizer, measure)) > 0.85


def test_auto_keeps_to_requirements():
    optimizer = pso.Optimizer(BOX, direction=TWO, require=["x1 + x2 == 0"], budget=40, seed=0)
    assert covered(run(optimizer, two_bowls, 4)) > 0.7
    assert np.abs(optimizer.history.x[:, 1:3].sum(axis=1)).max() < 1e-12


def test_auto_learns_where_evaluations_fail():
    def crashing(x):  # at 82% of the box
        return np.where((x[:, [1]] < 0.8) | (x[:, [2]] > 0), np.nan, two_bowls(x))

    optimizer = run(pso.Optimizer(BOX, direction=TWO, budget=90, seed=0), crashing, 2)
    assert covered(optimizer) > 0.85
    assert np.isnan(optimizer.history.values).mean() < 0.5


def test_auto_picks_choices_and_their_parameters():
    space = {f"x{axis}": pso.Float(*BOX[axis]) for axis in range(4)}
    space |= {"kind": pso.Categorical(["a", "b", "c"]), "count": pso.Int(1, 20)}
    space |= {"gain": pso.Float(0, 1, when={"kind": "b"})}

    def measure(params):
        extra = (params["gain"] - 0.7) ** 2 if params["kind"] == "b" else 0.5
        return [loss + extra + (params["count"] - 7) ** 2 / 50 for loss in bowls_at(params)]

    optimizer = pso.Optimizer(space, direction=TWO, budget=120, seed=0)
    assert covered(each_point(optimizer, measure)) > 0.8


@pytest.mark.parametrize("variant", ["auto", "pso"])
def test_a_small_grid_is_searched_to_its_whole_front(variant):
    space = {"a": pso.Int(0, 4), "b": pso.Categorical(["u", "v", "w"])}
    optimizer = pso.Optimizer(space, variant, direction=TWO, budget=15, seed=0)
    each_point(optimizer, lambda p: [p["a"], "uvw".index(p["b"]) - p["a"]])
    assert sorted(result.values for result in optimizer.front) == [(a, -a) for a in range(5)]


@pytest.mark.parametrize("second", [np.zeros_like, np.sqrt], ids=["constant", "agreeing"])
@pytest.mark.parametrize(("variant", "budget"), [("auto", 60), ("pso", 2000)])
def test_objectives_that_do_not_compete_lead_to_the_one_optimum(variant, budget, second):
    def measure(x):
        return np.column_stack((first := two_bowls(x)[:, 0], second(first)))

    optimizer = run(pso.Optimizer(BOX, variant, direction=TWO, budget=budget, seed=0), measure)
    assert optimizer.front[0].values[0] < 1e-2


@pytest.mark.parametrize("variant", [auto_with(allowance=24), "pso"], ids=["auto", "pso"])
def test_units_and_directions_change_no_point(variant):
    plain = run(pso.Optimizer(BOX, variant, direction=TWO, budget=200, seed=0), two_bowls)
    turned = pso.Optimizer(BOX, variant, direction=["minimize", "maximize"], budget=200, seed=0)
    run(turned, lambda x: two_bowls(x) * [2.0**-60, -(2.0**40)])
    assert turned.history.x.tolist() == plain.history.x.tolist()


def test_offsets_do_not_matter():
    optimizer = pso.Optimizer(BOX, direction=TWO, budget=64, seed=0)
    front = run(optimizer, lambda x: two_bowls(x) + np.array([1e6, -1e4])).front
    assert moocore.hypervolume(two_bowls(front.x), ref=[1, 1]) * 6 / 5 > 0.85


@pytest.mark.parametrize("variant", [auto_with(allowance=24), "pso"], ids=["auto", "pso"])
@pytest.mark.parametrize("objectives", [2, 3, 10])
def test_values_of_any_size_raise_no_warning(variant, objectives):
    rng, sizes = np.random.default_rng(0), [0, 5e-324, 1e-200, 1, -1e200, 1.7e308, -1.7e308]
    optimizer = pso.Optimizer(BOX, variant, direction=TWO[:1] * objectives, budget=160, seed=0)
    with warnings.catch_warnings(action="error"):
        while not optimizer.done:
            batch = optimizer.ask()
            values = rng.choice(sizes, (len(batch), objectives))
            optimizer.tell(batch, values, constraints=rng.choice(sizes, len(batch)))
    assert (np.abs(optimizer.history.x - 0.5) <= 2.5).all()


def test_auto_approaches_a_front_of_five_objectives():
    corners = np.eye(5, 8)
    optimizer = pso.Optimizer([(-2, 3)] * 8, direction=TWO[:1] * 5, budget=100, seed=0)
    run(optimizer, lambda x: ((x[:, None] - corners) ** 2).sum(axis=2), 4)
    # The front is the simplex between the corners. Random points lie about 2.5 from its axes.
    assert np.median(np.linalg.norm(optimizer.history.x[-20:, 5:], axis=1)) < 0.4


@pytest.mark.parametrize(
    "variant",
    [auto_with(allowance=30), "hpso-sts", pso.variants.get("ipso", screened=True)],
    ids=["auto", "hpso-sts", "screened"],
)
def test_a_search_resumes_exactly(variant):
    def advance(optimizer):
        batch = optimizer.ask(8)
        optimizer.tell(batch, two_bowls(batch.x), constraints=0.9 - batch.x[:, 1])
        return batch.x.tolist()

    optimizer = pso.Optimizer(BOX, variant, direction=TWO, seed=0)
    for _ in range(18 if variant == "hpso-sts" else 7):
        twin = copy.deepcopy(optimizer)
        assert advance(twin) == advance(optimizer)


def test_a_large_front_from_outside_is_thinned_for_the_search_alone():
    points = ENDS[0] + np.linspace(0, 1, 5000)[:, None] * (ENDS[1] - ENDS[0])
    optimizer = pso.Optimizer(BOX, direction=TWO, seed=0)
    optimizer.add(points, two_bowls(points))
    goal = optimizer._engine.search.goal
    assert len(optimizer.front) == 5000
    assert len(goal.table) < 1500
    assert goal.table.losses[goal.leaders].min(axis=0).tolist() == [0, 0]


@pytest.mark.parametrize("name", OTHERS)
def test_every_variant_finds_the_front(name):
    optimizer = pso.Optimizer(BOX, name, direction=TWO, budget=3000, seed=0)
    # `pso-s` never converges, with one objective either.
    assert covered(run(optimizer, two_bowls)) > (0.5 if name == "pso-s" else 0.8)


def test_screening_speeds_up_a_variant_on_a_front():
    def reached(**options):
        variant = pso.variants.get("pso", size=8, **options)
        optimizer = pso.Optimizer(BOX, variant, direction=TWO, budget=96, seed=0)
        return covered(run(optimizer, two_bowls))

    assert reached(screened=True) > max(0.7, reached())


def test_a_variant_from_outside_finds_the_front_and_ranks_by_dominance():
    seen = []

    class Spy(pso.variants.ParticleSearch):
        def move(self, slots):
            seen.append((self.swarm.pbest.copy(), self.swarm.pbest_scores.imag.copy()))
            return self.fly(slots, self.standard_step(slots, 0.6, 1.5, 1.5), 0.5, "reflect")

    @dataclass(frozen=True, kw_only=True)
    class Outsider(pso.variants.Variant):
        name = "outsider"

        def start(self, context):
            return Spy(self, context, default_size=10)

    optimizer = pso.Optimizer(BOX, Outsider(), direction=TWO, budget=1500, seed=0)
    assert covered(run(optimizer, two_bowls)) > 0.9
    for pbest, values in seen:
        losses = two_bowls(0.5 + 2.5 * pbest)
        better, worse = (losses[:, None] < losses - 1e-9).all(axis=2).nonzero()
        assert (values[better] < values[worse]).all()
