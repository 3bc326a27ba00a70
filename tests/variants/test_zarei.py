"""Zarei's variants. The steps are worked out on paper from the figures in scene.py.

A quarter into the budget w = 0.775, c1 = 2 and c2 = 1, and a kick reaches 0.775·vmax.
"""

import numpy as np
import pytest

import asktell_pso as pso
from asktell_pso import functions
from benchmarks.papers import running
from tests.studies import BOX, finish, rastrigin
from tests.variants.scene import PULLS, Scene, X, close

WITH_INERTIA, WITHOUT = (0.2575, -0.105), (0.18, 0.05)


@pytest.mark.parametrize(
    ("name", "iteration", "velocity"),
    [
        ("pso-tvac", 1, WITH_INERTIA),
        ("mpso-tvac", 1, WITH_INERTIA),
        ("hpso-tvac", 2, WITHOUT),
        ("mhpso", 1, WITHOUT),
        ("mhpso", 2, WITH_INERTIA),
    ],
)
def test_one_step(name, iteration, velocity):
    scene = Scene(name)
    scene.swarm.iteration = iteration
    scene.assert_flies(velocity, PULLS)


@pytest.mark.parametrize("name", ["hpso-tvac", "mhpso"])
def test_a_velocity_that_died_out_restarts(name):
    tiny, zero = ([[(r1, 0.25)], [(0.0, 0.5)]] for r1 in (1e-11, 0.0))
    Scene(name).assert_flies((0.3875, 0.05), tiny, 0.75)
    Scene(name, as_printed=True).assert_flies((-0.3875, 0.05), zero, 0.25)
    assert Scene(name, as_printed=True).step(tiny)[0] == close(X[0])


# The chance is 1 - 0.25^0.95 = 0.732.
@pytest.mark.parametrize(
    ("stall", "draws", "kick"), [(1, (0.73, 5, 0.75), 0.3875), (1, (0.735,), 0), (0, (), 0)]
)
def test_the_mutation_kicks_one_coordinate_after_a_stalled_iteration(stall, draws, kick):
    scene = Scene("mpso-tvac")
    before, scene.swarm.gbest_stall = scene.swarm.velocities.copy(), stall
    scene.draws(*draws)
    scene.search.end_iteration()
    assert scene.swarm.velocities - before == close([(0, 0), (0, 0), (0, kick), (0, 0)])


@pytest.mark.parametrize("as_printed", [False, True])
def test_the_mutation_of_mhpso_does_nothing_as_printed(as_printed):
    def points(step):
        variant = pso.variants.Mhpso(size=5, mutation_step=step, as_printed=as_printed)
        return finish(pso.Optimizer(BOX, variant, budget=300, seed=0), rastrigin).history.x

    assert np.array_equal(points(0), points(1)) == as_printed


def test_schedules_follow_a_raised_budget():
    opt = Scene("pso-tvac").optimizer
    longer = pso.Optimizer.from_state(opt.state_dict(), budget=40)
    assert [longer.swarm.monitors[name] for name in ("w", "c1", "c2")] == close((0.85, 2.3, 0.7))


def test_kicks_and_restarts_leave_the_basins_that_hold_plain_tvac():
    start, best = np.random.default_rng(0).uniform(2.56, 10, (40, 30)), {}
    box, settings = [(-10, 10)] * 30, {"budget": 200_000, "seed": 0, "history": False}
    for name in ("pso-tvac", "mpso-tvac", "hpso-tvac", "mhpso"):
        options = {"mutation_probability": 0.4} if name.startswith("m") else {}
        opt = pso.Optimizer(box, pso.variants.get(name, **options), start=start, **settings)
        best[name] = running.finish(opt, functions.rastrigin).value
    assert best.pop("pso-tvac") > 15
    assert max(best.values()) < 10
    assert best["mpso-tvac"] > max(best["hpso-tvac"], best["mhpso"])
