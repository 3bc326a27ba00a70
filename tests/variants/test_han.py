"""Han's IPSO. The steps are worked out on paper from the figures in scene.py."""

import numpy as np
import pytest

import asktell_pso as pso
from tests.studies import MIXED, finish, mixed_loss
from tests.variants.scene import PULLS, Scene, close


def test_one_step():
    # With q = 0 and r3 = (0.5, 0.25) the leader is (0.1, 0.1), and the pulls sum to (0.06, 0).
    scene = Scene("ipso")
    scene.search.local.best = np.zeros(2)
    scene.assert_flies((0.1627548, -0.145968), (0.5, 0.25), PULLS)


def searching(*draws, **options):
    """The local search has just begun from q = g = (0.2, 0.4), whose value is 1."""
    scene = Scene("ipso", search_interval=1, **options)
    opt, batch = scene.optimizer, scene.optimizer.ask()
    opt._engine.context.budget = 100
    scene.draws(*draws)
    opt.tell(batch, [9] * 4)
    return opt


def answer(opt, points, values):
    assert opt.swarm.phase == "local-search"
    batch = opt.ask()
    assert batch.x == close(points)
    opt.tell(batch, values)


def test_the_parallel_search():
    opt = searching((0.75, 0.25), (1.0, 0.0), 0.5, search_steps=3)
    answer(opt, [(0.35, 0.4), (0.2, 0.25)], [0.9, 0.8])  # u = 0.6·(r - 0.5)
    answer(opt, [(0.35, 0.25)], [0.7])  # both at once
    answer(opt, [(0.6546875, 0.25), (0.35, -0.0546875)], [0.7, None])  # u = 0.6/64·(r - 0.5) + 2L
    answer(opt, [(0.425, 0.25), (0.35, 0.175)], [0.6, 2])  # u = 2L/4
    assert opt.swarm.phase == "pso"
    assert opt.swarm.monitors["refined_best"] == close((0.425, 0.25))
    assert opt.swarm.gbest == close((0.2, 0.4))


def test_the_best_single_step_stands_if_the_joined_steps_are_worse():
    opt = searching((0.75, 0.25), search_steps=1)
    answer(opt, [(0.35, 0.4), (0.2, 0.25)], [0.9, 0.8])
    answer(opt, [(0.35, 0.25)], [0.85])
    assert opt.swarm.monitors["refined_best"] == close((0.2, 0.25))


def test_the_sequential_search():
    opt = searching(0.75, 1.0, 0.25, 0.0, search_steps=2, local_search="sequential")
    answer(opt, [(0.35, 0.4)], [0.9])
    answer(opt, [(0.6546875, 0.4)], [0.9])
    answer(opt, [(0.35, 0.25)], [2])
    answer(opt, [(0.35, 0.3953125)], [0.8])
    assert opt.swarm.phase == "pso"
    assert opt.swarm.monitors["refined_best"] == close((0.35, 0.3953125))


@pytest.mark.parametrize("local_search", ["parallel", "sequential"])
def test_searches_come_every_30_iterations_and_take_20_steps_an_axis(local_search):
    variant = pso.variants.Ipso(size=2, local_search=local_search)
    opt = pso.Optimizer([(-1, 1)] * 3, variant, budget=2 + 2 * (60 + 60), start=[0] * 3, seed=0)
    phases = [result.phase for result in finish(opt, lambda x: 1).history]
    assert phases == ["pso"] * 2 + (["pso"] * 60 + ["local-search"] * 60) * 2


def test_no_probe_repeats_the_parameters_that_it_started_from():
    opt = pso.Optimizer(MIXED, pso.variants.Ipso(size=4, search_interval=2), budget=300, seed=0)
    probes = 0
    while not opt.done:
        probing, batch = opt.swarm.phase == "local-search", opt.ask()
        if probing:
            probes += len(batch)
            assert opt.best.params not in batch.params
        opt.tell(batch, [mixed_loss(params) for params in batch.params])
    assert probes > 50
