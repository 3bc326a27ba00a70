"""What `auto` promises beyond the contract. Its scores against peers are in the benchmark."""

import json
from collections import Counter

import numpy as np
import pytest

import asktell_pso as pso
from asktell_pso import functions
from tests.studies import evaluate, finish, through_json

pytestmark = pytest.mark.filterwarnings("error")

OPTIMUM = np.array([1.3, -2.1, 0.7, 2.4])
BOX = [(-5, 5)] * 4
ROTATION = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]


def bowl(x):
    return float(((x - OPTIMUM) ** 2).sum())


def rugged(x):
    return functions.rastrigin(ROTATION @ (x - OPTIMUM))


def run(objective, space=BOX, *, budget, seed=0, **options):
    return finish(pso.Optimizer(space, budget=budget, seed=seed, **options), objective)


def median_of_seeds(measure):
    return np.median([measure(seed) for seed in range(3)])


def phases(optimizer):
    return list(dict.fromkeys(result.phase for result in optimizer.history))


def test_a_rotated_ill_conditioned_bowl_is_solved_in_a_few_hundred_evaluations():
    def ellipsoid(x):
        return float((ROTATION @ (x - OPTIMUM)) ** 2 @ np.logspace(0, 6, 4))

    assert run(ellipsoid, budget=200, target=1e-8).stop_reason == "target"


def test_an_optimum_in_a_corner_is_hit_exactly():
    assert run(lambda x: float(x @ [1, -2, 3, -4]), budget=40).best.x.tolist() == [-5, 5, -5, 5]


def test_a_kink_is_followed_to_the_end_in_one_dimension():
    def best(seed):
        return run(lambda x: abs(x[0] - 1.234), [(-5, 5)], budget=70, seed=seed).best.value

    assert median_of_seeds(best) < 1e-6


def test_a_cone_is_solved_as_a_bowl_is():
    def error(x):
        return float(np.linalg.norm(ROTATION @ (x - OPTIMUM) * [1, 3, 10, 30]))

    assert median_of_seeds(lambda seed: run(error, budget=200, seed=seed).best.value) < 1e-7


def test_a_long_smooth_valley_is_followed_to_its_end():
    def best(seed):
        valley = functions.rosenbrock.shifted(np.linspace(-4, 2, 10))
        return run(valley, [(-5, 5)] * 10, budget=1500, seed=seed, target=1e-6).best.value

    assert median_of_seeds(best) < 1e-6


def test_mixed_and_conditional_parameters_are_all_tuned():
    space = {
        "rate": pso.Float(1e-5, 1, log=True),
        "depth": pso.Int(1, 12),
        "kind": ["a", "b", "c", "d"],
        "decay": pso.Float(0, 1, when={"kind": ["c"]}),
    }

    def loss(p):
        return (
            (np.log10(p["rate"]) + 3.3) ** 2
            + 0.1 * (p["depth"] - 9) ** 2
            + {"a": 1.0, "b": 0.6, "c": 0.0, "d": 0.8}[p["kind"]]
            + (p.get("decay", 0.8) - 0.8) ** 2
        )

    assert median_of_seeds(lambda seed: run(loss, space, budget=80, seed=seed).best.value) < 1e-4


def test_added_results_replace_the_opening():
    points = np.random.default_rng(1).uniform(-5, 5, (30, 4))
    optimizer = pso.Optimizer(BOX, budget=8, seed=0)
    optimizer.add(points, [bowl(x) for x in points])
    assert finish(optimizer, bowl).best.value < 0.01 * min(map(bowl, points))


def test_a_swarm_rebuilt_from_results_does_not_go_back_to_the_centre():
    space = {"x": (-5, 5), "y": (-5, 5), "kind": list("abcdefgh")}
    points = pso.Optimizer(space, "pso", seed=0).ask(40).params
    for seed in range(5):
        optimizer = pso.Optimizer(space, seed=seed)
        optimizer.add(points, [(p["x"] - 3) ** 2 + (p["y"] + 3) ** 2 for p in points])
        assert (0, 0) not in [(p["x"], p["y"]) for p in optimizer.ask(2).params]


def test_it_steers_away_from_a_region_that_fails():
    optimizer = run(lambda x: None if x[0] < 0 or x[1] > 0 else bowl(x), budget=100)
    assert np.isnan(optimizer.history.values).mean() < 0.4  # three quarters of the box fail
    assert optimizer.best.value < 1e-4


def test_it_converges_on_an_active_constraint():
    def gap(seed):
        optimizer = run(lambda x: pso.Outcome(bowl(x), x.sum() - 0.3), budget=120, seed=seed)
        assert optimizer.best.feasible
        return optimizer.best.value - 1.0  # the plane lies 1 from the free optimum

    assert 0 <= median_of_seeds(gap) < 0.01


def test_a_plateau_is_searched_until_it_ends():
    def dent(x):
        return min(1.0, ((x - OPTIMUM[:3] - 1) ** 2).sum() / 6)  # 6% of the box

    assert all(run(dent, BOX[:3], budget=120, seed=seed).best.value < 1e-3 for seed in range(3))


def test_noise_does_not_stop_it_finding_the_bowl():
    def true_value(seed):
        noise = np.random.default_rng(seed)
        return bowl(run(lambda x: bowl(x) + noise.normal(), budget=120, seed=seed).best.x)

    assert median_of_seeds(true_value) < 1.0


def test_values_from_1e_minus_30_to_1e300():
    def distance(seed):
        return bowl(run(lambda x: 10 ** (min(330, 4 * bowl(x)) - 30), budget=150, seed=seed).best.x)

    assert median_of_seeds(distance) < 0.01


@pytest.mark.parametrize(
    "objective",
    [
        lambda x: 1.0,
        lambda x: None,
        lambda x: round(bowl(x) / 20),
        lambda x: 1.7e308 * np.sin(x.sum()),
        lambda x: 5e-324 * round(bowl(x)),
        lambda x: pso.Outcome(bowl(x), np.inf if x[0] > 0 else 1e308),
        lambda x: pso.Outcome(bowl(x), -np.inf if x[0] > 0 else 1e-320),
    ],
    ids=["flat", "failing", "tied", "huge", "tiny", "never feasible", "extreme margins"],
)
def test_degenerate_values_pass_through_the_phases(objective):
    optimizer = run(objective, budget=700)
    assert len(phases(optimizer)) > 1
    assert (np.abs(optimizer.history.x) <= 5).all()


def test_a_long_run_takes_every_phase_and_scaling_changes_none():
    def play(scale):
        optimizer, batches = pso.Optimizer(BOX, budget=20_000, seed=0), Counter()
        while not optimizer.done and batches["adaptive"] < 30:
            batches[optimizer.swarm.phase] += 1
            evaluate(optimizer, lambda x: rugged(x) * scale, optimizer.ask())
        return optimizer

    plain, scaled = play(1.0), play(2.0**-200)
    assert set(phases(plain)) == {"screened", "newton", "lines", "cloud", "adaptive"}
    assert plain.swarm.monitors["restarts"] >= 3
    np.testing.assert_array_equal(scaled.history.x, plain.history.x)


def test_every_phase_resumes_exactly_with_late_lost_and_spare_points():
    def play(revive):
        optimizer = pso.Optimizer(BOX, budget=20_000, seed=0)
        order, asked, seen = np.random.default_rng(0), [], Counter()
        for step in range(10_000):
            if step % 25 == 0:
                optimizer = revive(optimizer)
            asked.append(optimizer.ask(12).x)
            pending = optimizer.pending
            back = pending[order.permutation(len(pending))[: max(1, len(pending) - 10)]]
            optimizer.cancel(back[:1])
            evaluate(optimizer, rugged, back[1:])
            seen[optimizer.swarm.phase] += 1
            if optimizer.done or seen["adaptive"] == 100:
                break
        assert set(seen) == {"screened", "lines", "cloud", "adaptive"}
        return np.concatenate(asked)

    np.testing.assert_array_equal(play(through_json), play(lambda optimizer: optimizer))


def test_independent_parameters_are_searched_one_by_one():
    optimizer = run(lambda x: functions.rastrigin(x - OPTIMUM), budget=900, target=1e-8)
    assert optimizer.stop_reason == "target"


def test_the_line_search_costs_little_where_parameters_interact():
    told = [result.phase for result in run(rugged, budget=600).history]
    assert 0 < told.count("lines") <= 16


def test_a_failed_fit_falls_back_to_plain_moves(monkeypatch):
    def refuse(matrix):
        raise np.linalg.LinAlgError("not positive definite")

    monkeypatch.setattr(np.linalg, "cholesky", refuse)
    optimizer = run(bowl, budget=300)
    assert optimizer.best.value < 0.5
    assert len(np.unique(optimizer.history.x, axis=0)) == 300


@pytest.mark.parametrize("dimension", [150, 3000])
def test_many_dimensions_use_only_the_cheap_parts(dimension):
    target = np.linspace(-3, 3, dimension)
    optimizer = pso.Optimizer([(-5, 5)] * dimension, budget=1500, seed=0, history=False)
    finish(optimizer, lambda x: float(((x - target) ** 2).sum()))
    assert optimizer.best.value < (0.5 if dimension == 150 else 0.95) * (target @ target)
    assert len(json.dumps(optimizer.state_dict())) < 3000 * dimension  # no n-by-n matrix


def test_ripples_in_twenty_dimensions_are_not_taken_for_a_smooth_basin():
    ackley = functions.ackley.shifted(np.linspace(-20, 15, 20))
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(20, 20)))[0]
    optimizer = run(ackley.rotated(turn), [(-50, 50)] * 20, budget=4000, target=1e-2)
    assert optimizer.stop_reason == "target"
    assert "cloud" in phases(optimizer)


def test_without_a_budget_it_starts_screened_and_grows():
    optimizer = pso.Optimizer(BOX, seed=0)
    sizes = []
    while len(optimizer.history) < 3000:
        sizes.append(len(batch := optimizer.ask()))
        evaluate(optimizer, rugged, batch)
    assert phases(optimizer)[0] == "screened"
    assert max(sizes) >= 4 * sizes[0]


def test_integers_that_must_change_together_are_left_to_the_cloud():
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(6, 6)))[0]

    def loss(x):
        return float(np.square((x - [3, 17, 8, 12, 5, 0.3]) @ turn) @ np.logspace(0, 2, 6))

    optimizer = run(loss, [pso.Int(0, 20)] * 5 + [(-1, 1)], budget=600)
    assert phases(optimizer)[:3] == ["screened", "newton", "cloud"]
    assert optimizer.best.value < 1e-6


def test_a_discrete_space_alternates_between_the_model_and_the_adaptive_swarm():
    space = {f"n{i}": pso.Int(0, 20) for i in range(5)} | {"c": list("abcde")}

    def loss(p):
        return sum(abs(p[f"n{i}"] - 3 * i) for i in range(5)) + (p["c"] != "d")

    optimizer = run(loss, space, budget=1200)
    assert phases(optimizer) == ["screened", "adaptive"]
    assert optimizer.best.value == 0


def test_a_thousand_points_in_flight_still_converge():
    optimizer = pso.Optimizer(BOX, budget=6000, workers=1000, seed=0)
    optimizer.ask(1000)
    while not optimizer.done:
        evaluate(optimizer, bowl, optimizer.pending[:200])
        optimizer.ask(200)
    assert optimizer.best.value < 1e-6


def test_its_particles_fly_by_their_velocities():
    optimizer, flights = pso.Optimizer(BOX, budget=120, seed=0), 0
    while not optimizer.done:
        before, batch = optimizer.swarm, optimizer.ask(1)
        after = optimizer.swarm
        for slot in np.flatnonzero((after.positions != before.positions).any(axis=1)):
            moved = before.positions[slot] + after.velocities[slot]
            assert after.positions[slot] == pytest.approx(moved)
            assert batch.x[0] == pytest.approx(5 * moved)
            flights += 1
        evaluate(optimizer, rugged, batch)
    assert flights > 0


def test_processes_with_the_same_results_do_not_take_the_same_first_step():
    known, steps = np.random.default_rng(0).uniform(-5, 5, (12, 4)), set()
    for seed in range(4):
        optimizer = pso.Optimizer([(-5, 5)] * 4, budget=100, seed=seed)
        optimizer.add(known, np.square(known - 1).sum(axis=1))
        asked = [optimizer.ask(1)[0] for _ in range(4)]
        optimizer.tell(asked, [0.0] * 4)
        steps.add(next(tuple(each.x) for each in optimizer.history if each.phase == "newton"))
    assert len(steps) == 4
