"""`pso` and `de`, worked out on paper from the figures in scene.py."""

import pytest

from tests.variants.scene import PULLS, Scene, close


def test_pso():
    # 0.72984·(0.1, -0.2) + 1.49618·(0.08, 0.15)
    Scene("pso").assert_flies((0.1926784, 0.078459), PULLS)


def test_a_ring_follows_the_best_neighbour_and_not_gbest():
    # The leader is p1, so r2·(p1 - x) = (-0.14, 0.2) and the pulls sum to (-0.04, 0.1).
    Scene("pso", topology="ring").assert_flies((0.0131368, 0.00365), PULLS)


@pytest.mark.parametrize(("wall", "x", "v"), [("reflect", 0.7, -1.0), ("absorb", 1.0, 0.0)])
def test_a_fast_particle_is_held_to_half_the_range_and_meets_the_wall(wall, x, v):
    scene = Scene("pso", wall=wall)
    assert scene.step(PULLS, velocity=(2, 0))[0] == close(x)
    assert scene.swarm.velocities[2, 0] == v


@pytest.mark.parametrize(("value", "taken"), [(3.9, True), (4.1, False), (None, False)])
def test_de(value, taken):
    # The mutant is p0 + 0.7·(p1 - p3) = (-0.08, 0.19), and only the forced axis crosses over.
    scene = Scene("de")
    trial = scene.step(0.0, 0.5, (0.9, 0.9), 1)
    assert trial == close((0.5, 0.19))
    scene.optimizer.tell(scene.optimizer.pending, [value])
    assert scene.optimizer.swarm.pbest[2] == close(trial if taken else (0.5, -0.5))


def test_de_with_exponential_crossover():
    scene = Scene("de", crossover="exp", f=0.5, cr=1)
    assert scene.step(0.0, 0.5, 1) == close((0.0, 0.25))


def test_de_reflects_a_stray_mutant_or_redraws_it():
    stray = (0.99, 0.5)  # p3 + 2·(p1 - p0) = (-1.2, 0.4)
    assert Scene("de", f=2).step(*stray, 0.0, 0) == close((-0.8, 0.4))
    redrawn = Scene("de", f=2, redraw=True).step(*stray, 0.0, 0.5, 0.0, 0)
    assert redrawn == close((-0.6, -0.2))  # p0 + 2·(p1 - p3)
