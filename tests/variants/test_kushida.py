"""Kushida's hybrid. The steps are worked out on paper from the figures in scene.py."""

import numpy as np
import pytest

import asktell_pso as pso
from tests.variants.scene import Scene

# Particle 1 beats particle 3, and the difference is p0 - p1. The terms after the inertia are
# (0.05, -0.1) + (-0.35, 0.2) + (0.18, 0.03).
MOVE = (0.64, (0.8, 0.3), 0.0)


def test_one_step():
    Scene("pso-de").assert_flies((-0.08, 0.05), *MOVE)


def test_a_particle_that_stays_gathers_speed():
    Scene("pso-de").assert_flies((-0.048, -0.014), 0.66, *MOVE)  # 0.4·1.8·v


def started(**options):
    opt = pso.Optimizer([(-1, 1)] * 2, pso.variants.PsoDe(**options), budget=10**6, seed=0)
    first = opt.ask()
    assert not opt.swarm.velocities.any()
    opt.tell(first, first.x[:, 0])
    return opt


def test_a_particle_that_stays_costs_nothing():
    opt = started(size=1000)
    before, batch = opt.swarm.positions, opt.ask()
    assert 600 < len(batch) < 700
    assert np.array_equal(batch.x, opt.swarm.positions[(opt.swarm.positions != before).any(axis=1)])
    assert opt.remaining == 10**6 - 1000 - len(batch)


@pytest.mark.parametrize("count", [1, 4, 5, 12])
def test_an_ask_is_filled_however_rarely_particles_move(count):
    opt = started(size=5, move_probability=0.01, stay_acceleration=100)
    for _ in range(3):
        batch = opt.ask(count)
        assert len(batch) == count
        assert np.abs(batch.x).max() <= 1
        opt.tell(batch, batch.x[:, 0])
    assert len(opt.ask())
