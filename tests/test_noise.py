"""`noisy=True`: the search, the answer, and whether its error can be trusted."""

import warnings

import numpy as np
import pytest

import asktell_pso as pso
from asktell_pso._models.replicates import CAPACITY
from benchmarks.calibration import CASES, bowl, study
from tests.studies import BOX, MIXED, assert_in_mixed_space, finish, mixed_loss, through_json

pytestmark = pytest.mark.filterwarnings("error")


def noisy_bowl(seed, deviation=1.0):
    rng = np.random.default_rng(seed)
    return lambda x: bowl(x) + deviation * rng.normal()


def test_the_truth_lies_within_two_errors_about_as_often_as_it_should():
    runs = [study(case, "pso-hs", 120, seed) for case in CASES for seed in range(8)]
    misses = np.array([(run.estimate - run.truth) / run.error for run in runs])
    # Of 72 runs, 95% is 68 ± 2 within two errors, and 68% is 49 ± 4 within one.
    assert np.count_nonzero(np.abs(misses) < 2) >= 62
    assert 37 <= np.count_nonzero(np.abs(misses) < 1) <= 61
    assert abs(np.median(misses)) < 0.5


def test_the_best_of_many_equal_points_is_not_taken_at_its_word():
    answers = []
    for seed in range(12):
        rng, opt = np.random.default_rng(seed), pso.Optimizer(BOX, "pso", noisy=True)
        opt.add(rng.uniform(-2, 2, (100, 3)), rng.normal(size=100))
        answers.append(opt.best)
    assert np.mean([best.estimate for best in answers]) > -1  # the least of 100 lies near -2.5
    assert sum(abs(best.estimate) < 2 * best.error for best in answers) >= 10


@pytest.mark.parametrize("name", pso.variants.names())
def test_every_variant_ends_well_within_the_noise(name):
    variant = pso.variants.get(name, size=8)
    opt = finish(pso.Optimizer(BOX, variant, budget=200, seed=0, noisy=True), noisy_bowl(0))
    assert bowl(opt.best.x) < 0.5
    assert len(np.unique(opt.history.x, axis=0)) < len(opt.history) == 200
    assert 0.4 < opt.swarm.monitors["noise"] < 2


@pytest.mark.parametrize("case", ["even", "uneven", "outliers"])
def test_the_answer_is_better_than_the_luckiest_result(case):
    runs = [study(case, "pso", 150, seed) for seed in range(24)]
    assert sum(run.truth for run in runs) < sum(run.luckiest for run in runs) / 2


def test_a_wild_result_is_repeated_and_set_aside():
    opt = pso.Optimizer(BOX, budget=100, seed=0, noisy=True)
    objective, wild = noisy_bowl(1), None
    while not opt.done:
        batch = opt.ask(1)
        is_wild = len(opt.history) == 5
        wild = batch.x[0] if is_wild else wild
        opt.tell(batch, -1000 if is_wild else objective(batch.x[0]))
    assert np.count_nonzero((opt.history.x == wild).all(axis=1)) > 1
    assert bowl(opt.best.x) < 0.5


def test_repeats_go_to_the_rivals_for_best():
    means, rng = [0, 0.3, 5, 5, 5, 5], np.random.default_rng(0)
    opt = pso.Optimizer({"arm": pso.Categorical(range(6))}, budget=100, seed=0, noisy=True)
    finish(opt, lambda params: means[params["arm"]] + rng.normal())
    late = [result.params["arm"] for result in opt.history[-30:]]
    assert set(late) <= {0, 1}


def test_an_exact_objective_loses_a_few_repeats_and_has_no_error():
    opt = finish(pso.Optimizer(BOX, budget=100, seed=0, noisy=True), bowl)
    assert len(np.unique(opt.history.x, axis=0)) >= 96
    assert opt.best.value == opt.best.estimate == opt.history.values.min() < 1e-8
    assert opt.best.error == 0


@pytest.mark.parametrize("values", [[1.0], [1e308, -1e308, 0.0, 1e-300], [None, 2.0]])
def test_constant_extreme_and_failing_values(values):
    rng = np.random.default_rng(0)
    opt = pso.Optimizer(BOX, pso.variants.Pso(size=5), budget=60, seed=0, noisy=True)
    finish(opt, lambda x: values[rng.integers(len(values))])
    told = [value for value in values if value is not None]
    assert min(told) <= opt.best.estimate <= max(told)


def test_one_point_has_the_mean_and_standard_error_of_its_results():
    opt = pso.Optimizer([(0, 1)], noisy=True)
    assert opt.best is None
    opt.add([0.5], 1.0)
    assert (opt.best.estimate, opt.best.error) == (1.0, np.inf)
    opt.add([[0.5]] * 3, [3.0, 1.0, 3.0])
    assert (opt.best.id, opt.best.value, opt.best.estimate) == (3, 3.0, 2.0)
    assert opt.best.error == pytest.approx(np.sqrt(4 / 3) / 2)
    assert opt.history[3].estimate is None
    assert list(opt.front) == [opt.best]


@pytest.mark.parametrize("factor", [-1.0, 2.0**-600, 2.0**600])
def test_direction_and_units_change_nothing(factor):
    def best(factor):
        direction, objective = "minimize" if factor > 0 else "maximize", noisy_bowl(0)
        opt = pso.Optimizer(BOX, "pso", budget=150, seed=0, noisy=True, direction=direction)
        return finish(opt, lambda x: factor * objective(x)).best

    plain, scaled = best(1.0), best(factor)
    assert scaled.id == plain.id
    assert scaled.estimate / factor == pytest.approx(plain.estimate)
    assert scaled.error / abs(factor) == pytest.approx(plain.error)


@pytest.mark.parametrize("variant", ["auto", pso.variants.Ipso(screened=True)])
def test_a_restored_study_goes_on_the_same_whether_or_not_best_is_read(variant):
    def run(opt, steps, reads):
        for _ in range(steps):
            opt.ask(4 - len(opt.pending))
            oldest = opt.pending[0]
            assert_in_mixed_space(oldest.params)
            luck = np.random.default_rng(oldest.id).normal()
            opt.tell(oldest, None if luck > 1.8 else mixed_loss(oldest.params) + 0.3 * luck)
            assert not reads or opt.best.error > 0
        return opt

    settings = {"budget": 70, "workers": 4, "seed": 0, "noisy": True, "history": False}
    opt = run(pso.Optimizer(MIXED, variant, **settings), 50, reads=False)
    restored = through_json(opt)
    assert repr(restored.best) == repr(opt.best)
    assert repr(run(restored, 20, reads=True).best) == repr(run(opt, 20, reads=False).best)


def test_a_stored_study_can_be_declared_noisy_later(tmp_path):
    path = tmp_path / "study.db"
    lucky = finish(pso.Optimizer(BOX, "pso", budget=120, seed=0, storage=path), noisy_bowl(0)).best
    believed = pso.Optimizer(BOX, "pso", storage=path, noisy=True).best
    assert lucky.estimate is None
    assert believed.estimate > lucky.value
    assert repr(pso.Optimizer.load(path).best) == repr(believed)


@pytest.mark.parametrize("known_beforehand", [False, True])
def test_an_optimum_on_a_limit(known_beforehand):
    told, required = {"constraints": {"sum": pso.Limit(at_most=0)}}, {"require": ["x0+x1+x2 <= 0"]}
    opt = pso.Optimizer(
        BOX, budget=150, seed=0, noisy=True, **(required if known_beforehand else told)
    )
    objective = noisy_bowl(0)
    finish(opt, lambda x: pso.Outcome(objective(x), None if known_beforehand else {"sum": x.sum()}))
    assert opt.best.feasible
    assert opt.best.x.sum() <= 1e-9
    assert bowl(opt.best.x) < 3 + 0.7


def test_a_point_that_mostly_breaks_a_limit_is_not_best():
    opt = pso.Optimizer([(0, 1)], noisy=True)
    opt.add([[0.2]] * 3 + [[0.8]] * 2, [0, 0.1, 0, 5, 5.1], [[-1], [1], [1], [-1], [-1]])
    assert opt.best.x == [0.8]


def test_one_lucky_result_does_not_reach_the_target():
    rng, opt = np.random.default_rng(0), pso.Optimizer([(0, 1)], noisy=True, target=-2)
    opt.add(np.tile(rng.random((10, 1)), (4, 1)), [-2.5, *rng.normal(size=39)])
    assert not opt.done
    opt.add([[0.5]] * 20, rng.normal(-4, 1, 20))
    assert opt.stop_reason == "target"


def test_a_long_study_keeps_a_bounded_state():
    opt = pso.Optimizer(BOX, "pso", budget=4000, seed=0, noisy=True, history=False)
    finish(opt, noisy_bowl(0))
    assert len(opt._engine.search.table) <= CAPACITY
    assert len(opt.state_dict()["run"]["ranking"]["pool"]["notes"]) <= CAPACITY
    assert bowl(opt.best.x) < 0.05


@pytest.mark.parametrize("name", ["auto", "pso"])
def test_a_study_without_the_option_points_to_it_once(name):
    opt = pso.Optimizer(BOX, name, seed=0)
    batch = opt.ask(1)
    opt.tell(batch, 1.0)
    with warnings.catch_warnings(record=True) as remarks:
        warnings.simplefilter("always")
        opt.add(batch.x[[0, 0]], [1 + 1e-13, None])
        assert not remarks
        opt.enqueue(batch.x[0])
        opt.tell(opt.ask(1), 2.0)
        opt.add(batch.x, [3.0])
        through_json(opt).add(batch.x, [4.0])
    (remark,) = remarks
    assert "gave 1 and then 2. If the objective is noisy, set noisy=True" in str(remark.message)
    assert remark.filename == __file__


def test_the_remark_refuses_no_result_where_warnings_are_errors(caplog):
    opt = pso.Optimizer([(0, 1)])
    opt.add([[0.5], [0.5]], [1, 2])
    assert len(opt.history) == 2
    assert "noisy=True" in caplog.text
