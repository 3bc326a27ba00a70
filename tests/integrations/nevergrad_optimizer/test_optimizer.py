from concurrent.futures import ThreadPoolExecutor

import moocore
import nevergrad as ng
import numpy as np
import pytest

from asktell_pso_nevergrad import PSO
from tests.integrations.nevergrad_optimizer.runs import SMALL_SWARM, drive, seeded, sphere


def on_the_right(x):
    return x[0] - 1


def far_away(x):
    return x[0] - 8


def test_the_seed_may_be_set_after_construction():
    first, same, other = (drive(seeded(2, 30, seed=seed), sphere) for seed in (1, 1, 2))
    assert np.array_equal(first, same)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("point", [[2.0, -2.0], [500.0, -900.0]])
@pytest.mark.parametrize("suggested", [True, False])
def test_points_from_elsewhere_draw_the_swarm(point, suggested):
    def needle(x):
        return min(1.0, float(np.linalg.norm(x - point) / np.linalg.norm(point)) * 50)

    optimizer = seeded(2, 400)
    if suggested:
        optimizer.suggest(point)
    candidate = optimizer.ask() if suggested else optimizer.parametrization.spawn_child(point)
    optimizer.tell(candidate, 0.0)
    optimizer.tell(candidate, 0.0)
    assert min(map(needle, drive(optimizer, needle))) < 1
    assert optimizer.recommend().value.tolist() == point


def test_results_may_come_late_while_the_box_grows():
    optimizer = seeded(2, 400, num_workers=8)
    order, flying = np.random.default_rng(0), [optimizer.ask() for _ in range(25)]
    for _ in range(500):
        candidate = flying.pop(order.integers(len(flying)))
        optimizer.tell(candidate, sphere(candidate.value / 1000))
        flying.append(optimizer.ask())
    assert optimizer.recommend().value == pytest.approx([500, 500], rel=0.1)


def test_minimize_with_an_executor():
    optimizer = seeded(2, 200, num_workers=4)
    with ThreadPoolExecutor(4) as executor:
        best = optimizer.minimize(sphere, executor=executor)
    assert optimizer.num_tell == 200
    assert best.loss < 0.1


@pytest.mark.filterwarnings("ignore::nevergrad.common.errors.BadLossWarning")
@pytest.mark.filterwarnings("ignore::nevergrad.common.errors.LossTooLargeWarning")
def test_bad_losses_are_all_the_same_failure():
    runs = [
        drive(seeded(2, 60), lambda x, bad=bad: bad if x[0] < 0.2 else sphere(x))
        for bad in (np.nan, np.inf, -np.inf, [np.nan])
    ]
    assert all(np.array_equal(run, runs[0]) for run in runs)


@pytest.mark.parametrize("asks_before", [0, 1])
def test_cheap_constraints_hold_for_every_candidate(asks_before):
    optimizer = seeded(2, 150)
    for _ in range(asks_before):
        drive(optimizer, sphere, 1)
    optimizer.parametrization.register_cheap_constraint(on_the_right)
    optimizer.skip_constraints = False
    values = np.array(drive(optimizer, lambda x: sphere(x - [0, 1])))
    assert values[:, 0].min() >= 1
    assert optimizer.recommend().value == pytest.approx([1, 1.5], abs=0.3)
    assert not len(optimizer._search.optimizer.pending)


def test_a_feasible_region_outside_the_first_box():
    optimizer = seeded(2, 150)
    optimizer.parametrization.register_cheap_constraint(far_away)
    assert np.array(drive(optimizer, sphere))[:, 0].min() >= 8
    assert optimizer.recommend().value[0] < 8.5


def test_told_violations_steer_without_their_drifting_penalty():
    def asked(penalty_style):
        optimizer, values = seeded(2, 200), []
        for _ in range(200):
            candidate = optimizer.ask()
            x = candidate.value
            optimizer.tell(candidate, sphere(x), [1 - x[0]], penalty_style)
            values.append(x)
        assert 1 <= optimizer.recommend().value[0] < 1.1
        return values

    assert np.array_equal(asked(None), asked((0, 1e-9, 1, 1, 0, 1)))


def test_without_a_feasible_result_the_least_violating_is_recommended():
    optimizer = seeded(2)
    candidates = [optimizer.ask() for _ in range(3)]
    for candidate, violation in zip(candidates, [3, 1, 2], strict=True):
        optimizer.tell(candidate, 0.0, [violation])
    assert optimizer.recommend() is candidates[1]


@pytest.mark.parametrize("variant", ["auto", "pso-hs"])
def test_a_loaded_optimizer_continues_as_the_dumped_one(variant, tmp_path):
    optimizer = seeded(2, 60, variant)
    optimizer.parametrization.register_cheap_constraint(on_the_right)
    drive(optimizer, sphere, 20)
    pending = optimizer.ask()
    optimizer.dump(tmp_path / "optimizer.pkl")
    runs = []
    for each in (optimizer, PSO().load(tmp_path / "optimizer.pkl")):
        each.tell(pending, 0.0)
        runs.append(drive(each, sphere, 20))
        assert each.num_tell_not_asked == 0
    assert np.array_equal(*runs)


@pytest.mark.parametrize(
    "family",
    [
        ng.optimizers.ConfPortfolio(optimizers=[PSO(SMALL_SWARM), "RandomSearch"]),
        ng.optimizers.Chaining([ng.optimizers.RandomSearch, PSO(SMALL_SWARM)], [30]),
    ],
    ids=["portfolio", "chain"],
)
def test_as_a_member(family):
    optimizer = family(2, budget=500)
    optimizer.parametrization.random_state = np.random.RandomState(0)
    best = optimizer.minimize(lambda x: sphere(x / 20))
    assert best.value == pytest.approx([10, 10], abs=0.5)  # out of random search's reach


def two_spheres(x):
    return [float(np.sum((x - centre) ** 2)) for centre in ([20, 0], [30, 0])]


@pytest.mark.parametrize("variant", ["auto", SMALL_SWARM], ids=["auto", "pso"])
def test_a_front_beyond_the_first_box_is_found(variant):
    optimizer = seeded(2, 150, variant)
    optimizer.minimize(two_spheres)
    losses = [candidate.losses for candidate in optimizer.pareto_front()]
    assert moocore.hypervolume(losses, ref=[100, 100]) > 0.8 * 5 / 6 * 100**2


def test_the_front_is_exact_and_feasible():
    optimizer, told = seeded(2), {}
    for step in range(40):  # later losses pass the bounds that Nevergrad takes from the first 15
        candidate, violation = optimizer.ask(), float(step % 5 == 0)
        losses = [np.nan, -99] if step == 7 else [step, -step + 2 * (step % 3)]
        optimizer.tell(candidate, losses, [violation])
        if not violation and step != 7:
            told[candidate.uid] = losses
    expected = np.array(list(told))[moocore.is_nondominated(list(told.values()))]
    assert [candidate.uid for candidate in optimizer.pareto_front()] == expected.tolist()
    for subset in ("random", "loss-covering", "hypervolume"):
        picked = [candidate.uid for candidate in optimizer.pareto_front(3, subset)]
        assert len(picked) == 3
        assert set(picked) <= set(expected)


def test_a_reference_bounds_the_front_and_a_wrong_count_changes_nothing():
    optimizer = seeded(2)
    optimizer.tell(ng.p.MultiobjectiveReference(), [5, 5])
    within, beyond = optimizer.ask(), optimizer.ask()
    with pytest.raises(ValueError, match="Expected 2 loss"):
        optimizer.tell(within, [1, 2, 3])
    optimizer.tell(within, [1, 2])
    optimizer.tell(beyond, [0, 9])
    assert optimizer.pareto_front() == [within]


@pytest.mark.parametrize("loss", [[2], np.float32([2]), np.full((1, 1), 2.0), np.array(2)])
def test_one_loss_in_any_shape(loss):
    optimizer = seeded(2)
    optimizer.tell(optimizer.ask(), loss)
    assert optimizer.recommend().loss == 2


def test_under_noise_the_lucky_point_is_not_recommended():
    optimizer, noise = PSO(noisy=True)(1), np.random.default_rng(0)
    told = [(x, level + noise.normal()) for x, level in [(1.0, 0), (-1.0, 3)] * 15]
    for x, loss in [*told, (-1.0, -3.0)]:
        optimizer.tell(optimizer.parametrization.spawn_child([x]), loss)
    assert optimizer.recommend().value.tolist() == [1]


def test_the_remark_on_noise_does_not_recur_when_the_box_grows():
    optimizer = PSO()(1)
    told = [(0.0, 1.0), (0.0, 2.0), (100.0, 0.0), (0.0, 3.0), (0.0, 4.0)]
    with pytest.warns(UserWarning, match="set noisy=True") as caught:  # noqa: PT031
        for x, loss in told:
            optimizer.tell(optimizer.parametrization.spawn_child([x]), loss)
    assert len(caught) == 1
    assert optimizer.ask().value[0] > 100


def test_a_noisy_front_has_estimates_for_its_losses():
    def both(x):
        return np.array([sphere(x), sphere(x + np.array([1, 0, 0]))])

    optimizer, noise = PSO(noisy=True)(3, budget=120), np.random.default_rng(0)
    optimizer.parametrization.random_state = np.random.RandomState(0)
    drive(optimizer, lambda x: noise.normal(both(x), 0.1).tolist())
    front = optimizer.pareto_front()
    truths = np.array([both(candidate.value) for candidate in front])
    assert moocore.hypervolume(truths, ref=[1, 1]) > 0.7 * 5 / 6
    # One result misses its truth by 0.08 on average.
    assert np.abs([candidate.losses for candidate in front] - truths).mean() < 0.06


def test_bad_configurations_are_refused_at_once():
    with pytest.raises(ValueError, match="Unknown variant"):
        PSO("psoo")
    with pytest.raises(ValueError, match="give it a budget"):
        PSO("pso-tvac")(2)
