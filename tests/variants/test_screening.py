"""`screened=True`: what it changes, what it leaves alone, and what it combines with."""

from dataclasses import dataclass

import numpy as np
import pytest

import asktell_pso as pso
from asktell_pso import _state
from asktell_pso.variants._particles import Move
from tests.studies import (
    BOX,
    MIXED,
    assert_in_mixed_space,
    evaluate,
    finish,
    mixed_loss,
    sphere,
    through_json,
)

NAMES = [name for name in pso.variants.names() if name != "auto"]

pytestmark = pytest.mark.filterwarnings("error")


def screened(name, space=BOX, *, budget=64, seed=0, options=(), **settings):
    variant = pso.variants.get(name, screened=True, **dict(options))
    return pso.Optimizer(space, variant, budget=budget, seed=seed, **settings)


def mean_log_best(variant):
    runs = (finish(pso.Optimizer(BOX, variant, budget=64, seed=s), sphere) for s in range(4))
    return np.mean([np.log10(run.best.value) for run in runs])


@pytest.mark.parametrize("name", ["pso", "de", "pso-hs", "hpso-sts", "mhpso", "ipso", "pso-de"])
def test_it_beats_the_same_swarm_unscreened(name):
    with_model, without = (pso.variants.get(name, size=8, screened=s) for s in (True, False))
    assert mean_log_best(with_model) < mean_log_best(without) - 0.5


@pytest.mark.parametrize("name", NAMES)
def test_a_restored_run_with_points_in_flight_goes_on_the_same(name):
    def run(opt):
        for _ in range(6):
            opt.ask(3)
            evaluate_oldest(opt, 3)
        return opt.pending.params

    def evaluate_oldest(opt, count):
        for candidate in list(opt.pending)[:count]:
            assert_in_mixed_space(candidate.params)
            opt.tell(candidate, mixed_loss(candidate.params))

    opt = screened(name, MIXED, workers=12)
    assert len(opt.ask()) == 8
    opt.ask(2)
    evaluate_oldest(opt, 1)
    run(opt)
    assert run(through_json(opt)) == run(opt)


@pytest.mark.parametrize("name", NAMES)
def test_drawing_changes_nothing_but_the_generator(name):
    opt = finish(screened(name, budget=24), sphere)
    search = opt._engine.search._hosted
    before = _state.dump(search)
    search.chooser.move(search.move, np.arange(8))
    assert _state.dump(search) == before


def test_monitors_count_results_and_the_switch_to_de_still_happens():
    opt = screened("pso-hs", budget=400, options={"de_threshold": 0.3})
    for iteration in range(1, 51):
        # Not a sphere: once a Newton step has solved that, the surrogate keeps the swarm spread.
        evaluate(opt, lambda x: np.sqrt(np.abs(x - 1)).sum(), opt.ask())
        assert opt.swarm.iteration == iteration
        assert opt.swarm.monitors["pbest_stall"].max() < iteration + 1
        assert opt.swarm.phase == ("de" if opt.swarm.monitors["dispersion"] < 0.3 else "pso")
    assert {result.phase for result in opt.history} == {"pso", "de", "newton"}


def test_a_mutation_is_chosen_by_the_model():
    def heading_after_kicks(is_screened):
        variant = pso.variants.MpsoTvac(size=8, mutation_probability=1, screened=is_screened)
        opt = pso.Optimizer([(-1, 1)] * 2, variant, budget=10**6, seed=0)
        known = np.random.default_rng(0).uniform(-1, 1, (40, 2))
        opt.add(known, np.square(known).sum(axis=1))
        search, distances = opt._engine.search, []
        search = search._hosted if is_screened else search
        for _ in range(10):
            search.swarm.positions[:], search.swarm.velocities[:] = (0.6, 0.0), 0.0
            search.mutate()
            assert np.count_nonzero(search.swarm.velocities) == 1
            distances.append(
                np.linalg.norm(search.swarm.velocities.sum(axis=0) + np.array([0.6, 0]))
            )
        return np.mean(distances)

    assert heading_after_kicks(True) < 0.3 < 0.5 < heading_after_kicks(False)


@pytest.mark.parametrize("name", ["pso-hs", "pso-de"])
def test_it_finds_an_optimum_on_a_limit(name):
    opt = screened(name, budget=96, constraints={"sum": pso.Limit(at_most=1)})
    while not opt.done:
        batch = opt.ask()
        opt.tell(batch, [pso.Outcome(sphere(x), constraints={"sum": x.sum()}) for x in batch.x])
    assert opt.best.feasible
    assert opt.best.value < 4 / 3 + 0.3


def test_every_point_meets_the_requirements():
    opt = finish(screened("pso-hs", require=["x0 + x1 + x2 <= 1"]), sphere)
    assert opt.history.x.sum(axis=1).max() <= 1 + 1e-9
    assert opt.best.value < 4 / 3 + 0.3


def test_no_point_is_asked_twice_where_walls_absorb():
    x = finish(screened("mhpso", [(0, 1)] * 2), sum).history.x
    assert len(np.unique(x, axis=0)) == len(x)


def test_failures_and_flat_values_leave_the_plain_moves():
    opt = screened("pso", budget=48)
    for values in ([None] * 8, [1] * 8, [1] * 8, [1e300, -1e300, None, 0, 1, 1, 1, 1]):
        opt.tell(opt.ask(), values)
    assert np.isfinite(opt.ask(40).x).all()


def test_the_size_makes_room_for_the_starting_points():
    start = np.random.default_rng(0).random((11, 3))
    assert np.array_equal(screened("pso", start=start).ask().x, start)


@dataclass(frozen=True, kw_only=True)
class Wander(pso.variants.Variant):
    name = "wander"

    def start(self, context):
        return WanderSearch(self, context, default_size=8)


class WanderSearch(pso.variants.ParticleSearch):
    def move(self, slots):
        return Move(self.context.rng.uniform(-1, 1, (len(slots), 3)))


def test_a_new_variant_is_screened_without_a_line_of_its_own():
    assert mean_log_best(Wander(screened=True)) < mean_log_best(Wander()) - 0.5


def test_what_has_no_moves_to_screen_is_refused():
    @dataclass(frozen=True, kw_only=True)
    class Borrowed(Wander):
        def start(self, context):
            return pso.variants.Auto().start(context)

    with pytest.raises(ValueError, match="Unknown auto option 'screened'"):
        pso.variants.get("auto", screened=True)
    with pytest.raises(ValueError, match="needs a variant whose search is a ParticleSearch"):
        pso.Optimizer(BOX, Borrowed(screened=True))
