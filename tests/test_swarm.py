"""The parts that variants are made of."""

import itertools
from collections import Counter

import numpy as np
import pytest

from asktell_pso.swarm import Swarm, moves, ranking, walls
from asktell_pso.swarm.ranking import UNSCORED, make_scores


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_the_velocity_step_leaves_its_arguments_alone():
    v, x, p, g = np.array([[[1.0]], [[2.0]], [[5.0]], [[-2.0]]])
    assert moves.velocity_step(v, x, p, g, 0.5, 2.0, 0.25).tolist() == [[5.5]]
    assert np.ravel([v, x, p, g]).tolist() == [1, 2, 5, -2]


def test_pulls_are_fresh_for_each_coordinate(rng):
    own, social = moves.draw_pulls(rng, (100, 20), 1.0, 3.0)
    assert len(np.unique([own, social / 3])) == 4000
    assert (own.mean(), social.mean()) == pytest.approx((0.5, 1.5), rel=0.05)


def test_constriction_gives_the_standard_weights():
    assert moves.constriction(4.1) * np.array([1, 2.05]) == pytest.approx((0.72984, 1.49618), 1e-5)


def test_others_differ_and_every_choice_is_as_likely(rng):
    counts = Counter(map(tuple, moves.draw_others(rng, 5, np.full(12_000, 2), 3).T.tolist()))
    assert set(counts) == set(itertools.permutations([0, 1, 3, 4], 3))
    assert 400 < min(counts.values()) <= max(counts.values()) < 600


@pytest.mark.parametrize("draw", [moves.binomial_mask, moves.exponential_mask])
def test_a_mask_takes_from_one_coordinate_to_all(rng, draw):
    assert (draw(rng, (50, 4), 0.0).sum(axis=1) == 1).all()
    assert draw(rng, (50, 4), 0.0).any(axis=0).all()
    assert draw(rng, (50, 4), 1.0).all()


def test_an_exponential_mask_is_one_cyclic_run(rng):
    mask = moves.exponential_mask(rng, (4000, 30), 0.5)
    assert ((mask & ~np.roll(mask, 1, axis=1)).sum(axis=1) == 1).all()
    assert mask.sum(axis=1).mean() == pytest.approx(2, rel=0.05)


@pytest.mark.parametrize(
    ("rule", "positions", "velocities"),
    [
        (walls.reflect, [0.5, 1, 0.75, -0.5, -0.5, 0.75], [1, 1, -1, -1, 1, -1]),
        (walls.absorb, [0.5, 1, 1, -1, 1, 1], [1, 1, 0, 0, 0, 0]),
    ],
)
def test_walls(rule, positions, velocities):
    x, v = np.array([[0.5, 1, 1.25], [-1.5, 3.5, 5.25]]), np.ones((2, 3))
    rule(x, v)
    assert (x.ravel().tolist(), v.ravel().tolist()) == (positions, velocities)


def test_feasible_ranks_first_then_less_violation_then_lower_value():
    scores = make_scores(np.array([-9.0, 2, -5, 1, 1, 0]), np.array([2.0, 0, 1, 0, 0, 0]))
    scores[5] = UNSCORED
    assert ranking.best_first(scores).tolist() == [3, 4, 1, 2, 0, 5]


def test_tournaments_and_rings():
    scores = make_scores(np.array([3.0, 4, 2, 5, 1]))
    assert ranking.tournament_winners(scores, np.array([[0, 1], [3, 2]])).tolist() == [0, 2]
    assert ranking.ring_leaders(scores, np.arange(5)).tolist() == [4, 2, 2, 4, 4]


@pytest.fixture
def swarm():
    swarm = Swarm(np.zeros((3, 1)), np.zeros((3, 1)))
    assert not swarm.has_gbest
    swarm.place(np.arange(3), np.array([[0.1], [0.2], [0.3]]), make_scores(np.array([2.0, 1, 3])))
    swarm.close_iteration()
    return swarm


def test_only_a_strict_improvement_counts(swarm):
    swarm.credit(np.array([1, 2]), np.array([[0.8], [0.9]]), make_scores(np.array([1.0, 1])))
    swarm.close_iteration()
    assert (swarm.pbest.ravel().tolist(), swarm.gbest.tolist()) == ([0.1, 0.2, 0.9], [0.2])
    assert (swarm.iteration, swarm.gbest_stall, swarm.success_rate) == (2, 1, 1 / 3)


def test_outside_results_displace_only_worse_particles(swarm):
    swarm.displace_worst(np.array([[0.8], [0.9]]), make_scores(np.array([2.5, 0])))
    assert (swarm.pbest.ravel().tolist(), swarm.gbest.tolist()) == ([0.1, 0.2, 0.9], [0.9])
