"""One small swarm in a known state, with scripted draws, so that a step can be done on paper.

The box is the cube, the budget is a quarter spent, and only particle 2 is idle:

    x = (0.3, -0.1)    p - x = (0.2, -0.4)    r1 = (0.5, 0.25)    r1·(p - x) = (0.1, -0.1)
    v = (0.1, -0.2)    g - x = (-0.1, 0.5)    r2 = (0.2, 0.5)     r2·(g - x) = (-0.02, 0.25)
"""

import numpy as np
import pytest

import asktell_pso as pso

PBESTS = [(0.2, 0.4), (-0.4, 0.3), (0.5, -0.5), (0.0, 0.6)]
VALUES = [1.0, 2.0, 4.0, 3.0]
X, V = (0.3, -0.1), (0.1, -0.2)
PULLS = [[(0.5, 0.25)], [(0.2, 0.5)]]


class Script:
    """Stands in for the generator: each call gives the next draw, in the shape asked for."""

    def __init__(self, draws):
        self.draws = list(draws)

    def random(self, size=()):
        if size == 0:
            return np.empty(0)
        return np.broadcast_to(self.draws.pop(0), size).astype(float)

    def integers(self, low, high=None, size=()):
        draw = self.draws.pop(0)
        assert (0 <= draw < low) if high is None else (low <= draw < high)
        return np.full(size, draw)


class Scene:
    def __init__(self, name, **options):
        variant = pso.variants.get(name, size=4, **options)
        self.optimizer = pso.Optimizer([(-1, 1)] * 2, variant, budget=16, start=PBESTS, seed=0)
        self.optimizer.tell(self.optimizer.ask(), VALUES)
        self.search = self.optimizer._engine.search
        self.swarm = self.search.swarm

    def draws(self, *draws):
        self.search.context.rng = Script(draws)

    def step(self, *draws, velocity=V):
        """The point that particle 2 asks for under these draws, all of which it must use."""
        self.swarm.positions[2], self.swarm.velocities[2] = X, velocity
        self.search.idle = np.array([2])
        self.draws(*draws)
        (point,) = self.optimizer.ask(1).x
        assert not self.search.context.rng.draws
        return point

    def assert_flies(self, velocity, *draws):
        assert self.step(*draws) == close(np.add(X, velocity))
        assert self.optimizer.swarm.velocities[2] == close(velocity)


def close(figures):
    return pytest.approx(np.array(figures), abs=1e-8)
