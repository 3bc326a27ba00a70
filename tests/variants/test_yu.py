"""Yu's variants. The steps are worked out on paper from the figures in scene.py."""

import numpy as np
import pytest

import asktell_pso as pso
from asktell_pso import functions
from tests.variants.scene import PBESTS, PULLS, Scene, close


@pytest.mark.parametrize("name", ["sts-pso", "hpso-sts"])
def test_the_move_is_the_standard_one_until_a_monitor_trips(name):
    scene = Scene(name, transform_probability=0)
    scene.swarm.pbest_stall[2], scene.swarm.gbest_stall = 2, 4
    scene.assert_flies((0.1926784, 0.078459), PULLS)


# With d1 = 0.5 and d2 = 0.25, v = 0.72984·v + 1.49618·(the sum in each comment).
@pytest.mark.parametrize(
    ("options", "velocity"),
    [
        ({"origin": "centre"}, (-0.0392295, -0.05245675)),  # (-0.075, 0.0625)
        ({"origin": "centre", "as_printed": True}, (0.37222, 0.00365)),  # (0.2, 0.1)
        ({}, (0.0804649, 0.24677925)),  # (0.005, 0.2625)
    ],
)
def test_the_disturbance(options, velocity):
    scene = Scene("hpso-sts", transform_probability=0, **options)
    scene.swarm.pbest_stall[2], scene.swarm.gbest_stall = 3, 5
    scene.assert_flies(velocity, 0.5, 0.25, PULLS)


def test_a_transformation_about_the_centre():
    scene = Scene("sts-pso", transform_probability=1, k=0.25, origin="centre")
    opt, velocities = scene.optimizer, scene.swarm.velocities.copy()
    assert opt.swarm.phase == "transformation"
    batch = opt.ask()  # a + b = (0.1, 0.1)
    assert batch.x == close([(-0.175, -0.375), (0.425, -0.275), (-0.475, 0.525), (0.025, -0.575)])
    scene.swarm.pbest_scores[3] = 1.8j
    opt.tell(batch, [5, 1.5, 0.5, 3.5])
    survivors = [batch.x[2], PBESTS[0], batch.x[1], PBESTS[1]]
    assert opt.swarm.positions == close(survivors)
    assert opt.swarm.velocities == close(velocities[[2, 0, 1, 1]])
    assert opt.swarm.pbest == close([*survivors[:3], PBESTS[3]])
    assert opt.swarm.gbest == close(batch.x[2])


def test_a_transformation_about_gbest_redraws_what_leaves_the_box():
    # x* = 2g + 0.25·(a + b - 2g) - x = (0.325, 0.625) - x, which is 1.125 for particle 2.
    points = Scene("sts-pso", transform_probability=1, k=0.25).optimizer.ask().x
    assert points[[0, 1, 3]] == close([(0.125, 0.225), (0.725, 0.325), (0.325, 0.025)])
    assert points[2, 0] == close(-0.175)
    assert -0.5 <= points[2, 1] <= 0.6


def test_results_told_singly_and_backwards_give_the_same_selection():
    whole, singly = (Scene("sts-pso", transform_probability=1).optimizer for _ in range(2))
    values = [5, 1.5, 0.5, 3.5]
    whole.tell(whole.ask(), values)
    for candidate, value in reversed([(singly.ask(1)[0], value) for value in values]):
        singly.tell(candidate, value)
    assert np.array_equal(singly.swarm.positions, whole.swarm.positions)
    assert np.array_equal(singly.swarm.pbest, whole.swarm.pbest)


def test_only_moves_change_the_monitors():
    opt = pso.Optimizer([(-1, 1)] * 2, pso.variants.HpsoSts(size=4), seed=0)
    opt.tell(opt.ask(), [1] * 4)
    failed_moves = 0
    for iteration in range(30):
        moving = opt.swarm.phase == "pso"
        failed_moves += moving
        opt.tell(opt.ask(), [2 if moving else -iteration] * 4)
        assert opt.swarm.monitors["gbest_stall"] == failed_moves
        assert opt.swarm.monitors["pbest_stall"].tolist() == [failed_moves] * 4
    assert 0 < failed_moves < 30


def test_only_the_centre_as_origin_fails_once_the_optimum_is_moved():
    sphere, best = functions.sphere.shifted(40), {}
    for origin in ("best", "centre"):
        variant = pso.variants.HpsoSts(origin=origin)
        opt = pso.Optimizer(sphere.bounds(10), variant, budget=12_000, seed=0, history=False)
        while not opt.done:
            batch = opt.ask()
            opt.tell(batch, sphere(batch.x))
        best[origin] = opt.best.value
    assert best["best"] < 1e-5
    assert best["centre"] > 1
