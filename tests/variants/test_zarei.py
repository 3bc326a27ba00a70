"""Zarei's variants. The steps are worked out on paper from the figures in scene.py.

A quarter into the budget w = 0.775, c1 = 2 and c2 = 1, and a kick reaches 0.775·vmax.
"""

import copy

import numpy as np
import pytest

import asktell_pso as pso
from asktell_pso import functions
from benchmarks.papers import running
from tests.studies import BOX, finish, rastrigin
from tests.variants.scene import PULLS, Scene, V, X, close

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


def test_a_kick_is_carried_into_the_next_step_by_the_inertia():
    scene = Scene("mpso-tvac")
    scene.swarm.velocities[2], scene.swarm.gbest_stall = V, 1
    scene.draws(0.0, 5, 0.75)
    scene.search.end_iteration()
    # 0.775·(0.1, -0.2 + 0.3875) + (0.18, 0.05)
    point = scene.step(PULLS, velocity=scene.swarm.velocities[2].copy())
    assert point == close(np.add(X, (0.2575, 0.1953125)))


# Three quarters into the budget w = 0.525, c1 = 1 and c2 = 2. The chance is 1 - 0.75^0.95 = 0.2391.
@pytest.mark.parametrize(("draws", "kick"), [((0.239, 4, 0.0), -0.325), ((0.2392,), 0)])
def test_late_in_the_budget(draws, kick):
    scene = Scene("mpso-tvac")
    scene.search.context.spent, scene.swarm.gbest_stall = 12, 1
    scene.assert_flies((0.1125, 0.295), PULLS)
    scene.draws(*draws)
    scene.search.end_iteration()
    assert scene.swarm.velocities[2] == close((0.1125 + kick, 0.295))


def test_a_fast_particle_is_held_to_vmax_and_stopped_by_the_wall():
    scene = Scene("pso-tvac")
    assert scene.step(PULLS, velocity=(2, -2)) == close((1.0, -1.0))  # v = (1.73, -1.5)
    assert scene.step(PULLS, velocity=(-2, 0)) == close((-0.7, -0.05))  # v = (-1.37, 0.05)
    assert scene.swarm.velocities[2] == close((-1.0, 0.05))


def by_the_pseudocode(name, x, v, objective, rng, sweeps):
    """The paper's loop, a coordinate at a time, with the readings that zarei.py lists."""
    pbest, values, stall = x.copy(), [objective(row) for row in x], 0
    for sweep in range(1, sweeps):
        t, gbest, before = sweep / sweeps, pbest[np.argmin(values)].copy(), min(values)
        hierarchical = name == "hpso-tvac" or (name == "mhpso" and sweep % 2)
        w, c1, c2 = 0 if hierarchical else 0.9 - 0.5 * t, 2.5 - 2 * t, 0.5 + 2 * t
        r1, r2 = rng.random((2, *x.shape))
        for i, d in np.ndindex(x.shape):
            v[i, d] *= w
            v[i, d] += c1 * r1[i, d] * (pbest[i, d] - x[i, d]) + c2 * r2[i, d] * (
                gbest[d] - x[i, d]
            )
            if hierarchical and abs(v[i, d]) <= 1e-10:
                v[i, d] = (1 - 0.9 * t) * (2 * rng.random() - 1)
            v[i, d] = min(max(v[i, d], -1), 1)
            x[i, d] += v[i, d]
            if abs(x[i, d]) > 1:
                x[i, d], v[i, d] = np.sign(x[i, d]), 0
        yield x.copy()
        for i, row in enumerate(x):
            if objective(row) < values[i]:
                pbest[i], values[i] = row, objective(row)
        t, stall = (sweep + 1) / sweeps, 0 if min(values) < before else stall + 1
        stalled = {"mpso-tvac": stall, "mhpso": hierarchical and stall >= 2}.get(name)
        if stalled and rng.random() < 1 - t**0.95:
            particle, axis = divmod(rng.integers(v.size), v.shape[1])
            v[particle, axis] += (1 - 0.9 * t) * (2 * rng.random() - 1)


@pytest.mark.parametrize("name", ["pso-tvac", "mpso-tvac", "hpso-tvac", "mhpso"])
def test_a_whole_run_follows_the_pseudocode(name):
    def objective(x):
        return rastrigin(4 * x - 1)

    opt = pso.Optimizer([(-1, 1)] * 3, pso.variants.get(name, size=5), budget=200, seed=0)
    x, v = opt.swarm.positions.copy(), opt.swarm.velocities.copy()
    expected = by_the_pseudocode(name, x, v, objective, copy.deepcopy(opt._engine.rng), sweeps=40)
    assert finish(opt, objective).history.x[5:] == close(np.concatenate(list(expected)))


def test_kicks_and_restarts_leave_the_basins_that_hold_plain_tvac():
    start, best = np.random.default_rng(0).uniform(2.56, 10, (40, 30)), {}
    box, settings = [(-10, 10)] * 30, {"budget": 200_000, "seed": 0, "history": False}
    for name in ("pso-tvac", "mpso-tvac", "hpso-tvac", "mhpso"):
        opt = pso.Optimizer(box, name, start=start, **settings)
        best[name] = running.finish(opt, functions.rastrigin).value
    assert best["pso-tvac"] > best["mpso-tvac"] > max(best["hpso-tvac"], best["mhpso"])
