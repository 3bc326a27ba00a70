"""Ali & Kaelo's variants. The steps are worked out on paper from the figures in scene.py."""

import numpy as np
import pytest

import asktell_pso as pso
from asktell_pso import functions
from tests.variants.scene import PULLS, Scene, V, X, close


# With c1 = c2 = 2 the pulls sum to (0.16, 0.3). Linear inertia is 0.775 by now, K 0.72984379.
@pytest.mark.parametrize(
    ("name", "velocity", "x_after_a_fast_start"),
    [
        ("pso-s", (0.26, 0.1), -0.46),
        ("pso-ci", (0.22, 0.18), 0.34),
        ("pso-civ", (0.22, 0.18), 0.7),
        ("pso-div", (0.22, 0.18), 0.34),
        ("pso-li", (0.2375, 0.145), -0.01),
        ("pso-liv", (0.2375, 0.145), 0.7),
        ("pso-c", (0.2583647, -0.11312579), 0.0549321),  # K·(0.354, -0.155); 1.7 - K·2.254
    ],
)
def test_one_step(name, velocity, x_after_a_fast_start):
    Scene(name).assert_flies(velocity, PULLS)
    assert Scene(name).step(PULLS, velocity=(2, 0))[0] == close(x_after_a_fast_start)


def test_r1_aims_the_worst_particle_at_the_second_best_pbest():
    # r1·(p1 - x) = (-0.35, 0.1)
    Scene("pso-rpb", r1_share=0.25).assert_flies((-0.68, 0.58), PULLS, 1)


def test_r1_leaves_the_other_particles_alone():
    scene = Scene("pso-rpb", r1_share=0.25)
    scene.swarm.pbest_scores[3] = 9j
    scene.assert_flies((0.22, 0.18), PULLS, 1)


@pytest.mark.parametrize(("stall", "velocity"), [(10, (0.22, 0.18)), (11, (0.19, 0.24))])
def test_r2_lowers_the_inertia_of_a_stalled_particle(stall, velocity):
    scene = Scene("pso-civ", r2=True)
    scene.swarm.pbest_stall[2] = stall
    scene.assert_flies(velocity, PULLS)


# The larger draws are (0.5, 0.5) and the smaller (0.2, 0.25).
@pytest.mark.parametrize(("rate", "velocity"), [(0.75, (0.22, -0.27)), (0.5, (0.04, 0.18))])
def test_r3_gives_the_larger_draw_to_pbest_while_most_particles_improve(rate, velocity):
    scene = Scene("pso-hs")
    scene.swarm.success_rate = rate
    scene.assert_flies(velocity, PULLS)


def test_the_remedies_combine():
    # 0.3·v + 2·(0.5, 0.5)·(p1 - x) + 2·(0.2, 0.25)·(g - x)
    scene = Scene("pso-civ", r1=True, r1_share=0.25, r2=True, r3=True)
    scene.swarm.pbest_stall[2] = 11
    scene.assert_flies((-0.71, 0.59), PULLS, 1)


def test_div_shrinks_from_the_tenth_stalled_iteration_and_does_not_grow_back():
    opt = pso.Optimizer([(-1, 1)], pso.variants.PsoDiv(vmax_decay=0.5), seed=0)
    seen = []
    for value in [1] * 12 + [0]:
        opt.tell(opt.ask(), [value] * 10)
        seen.append((opt.swarm.monitors["w"], opt.swarm.monitors["vmax"]))
    assert seen[9:] == close([(0.6, 1), (0.594, 0.5), (0.58806, 0.25), (0.58806, 0.25)])
    assert np.abs(opt.swarm.velocities).max() <= 0.5


def contracted(**options):
    scene = Scene("pso-hs", **options)
    scene.search.phase, scene.search.crossover_rate = "de", 0.6
    return scene


# The mutant is p3 + 0.7·(x0 - x1) = (0.42, 0.67), and its first axis crosses over.
DE_DRAWS = (3, 0.0, 0.5, (0.1, 0.9), 0)


@pytest.mark.parametrize(
    ("as_printed", "value", "moves"), [(False, 4, True), (False, 5, False), (True, 5, True)]
)
def test_a_worse_de_trial_is_taken_only_as_printed(as_printed, value, moves):
    scene = contracted(as_printed=as_printed)
    assert scene.step(*DE_DRAWS) == close((0.42, -0.1))
    scene.optimizer.tell(scene.optimizer.pending, [value])
    assert scene.swarm.positions[2] == close((0.42, -0.1) if moves else X)
    assert scene.swarm.velocities[2] == close(V)


def test_a_mutant_outside_the_box_is_redrawn():
    outside = (2, 0.0, 1.0)  # p2 + (x0 - x1) = (1.1, -0.4)
    assert contracted().step(*outside, *DE_DRAWS) == close((0.42, -0.1))
    assert contracted().step(*outside * 20, *DE_DRAWS[3:]) == close((0.9, -0.1))


def test_hs_is_in_its_de_phase_exactly_while_the_positions_have_contracted():
    sphere = functions.sphere.shifted(30)
    opt = pso.Optimizer(sphere.bounds(2), "pso-hs", budget=2000, seed=0)
    first = np.linalg.norm(opt.swarm.positions.std(axis=0))
    while not opt.done:
        batch = opt.ask()
        opt.tell(batch, sphere(batch.x))
        share = np.linalg.norm(opt.swarm.positions.std(axis=0)) / first
        assert opt.swarm.monitors["dispersion"] == pytest.approx(share, abs=1e-12)
        assert opt.swarm.phase == ("de" if share < 0.003 else "pso")
    assert {result.phase for result in opt.history} == {"pso", "de"}
