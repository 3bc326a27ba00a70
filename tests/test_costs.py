"""`max_cost`, and what results cost."""

import numpy as np
import pytest

import asktell_pso as pso

pytestmark = pytest.mark.filterwarnings("error")

SQUARE = [(0, 1)] * 2


def priced(x):
    return pso.Outcome(float(x @ x), cost=2.5)


def training(x):
    for step in range(1, 21):
        yield x @ x + 1 / step


@pytest.mark.parametrize("workers", [1, 2])
def test_no_point_starts_that_would_pass_the_cost(workers):
    run = pso.minimize(priced, SQUARE, max_cost=51, workers=workers, seed=0)
    assert run.stop_reason == "cost"
    assert [result.cost for result in run.history] == [2.5] * 20


def test_a_training_costs_its_last_step():
    run = pso.minimize(training, SQUARE, max_step=20, max_cost=400, seed=0)
    assert [result.cost for result in run.history] == [len(r.curve) for r in run.history]
    assert 380 < sum(result.cost for result in run.history) <= 400
    assert len(run.history) > 25
    assert run.stop_reason == "cost"


def test_the_budget_may_end_the_study_first():
    assert pso.minimize(priced, SQUARE, budget=5, max_cost=100).stop_reason == "budget"


def test_a_resumed_study_remembers_what_it_has_spent(tmp_path):
    path = tmp_path / "study.db"
    assert len(pso.minimize(priced, SQUARE, max_cost=10, storage=path).history) == 4
    assert len(pso.minimize(priced, SQUARE, max_cost=25, storage=path).history) == 10
    assert pso.Optimizer.load(path).history.to_pandas()["cost"].sum() == 25


def test_added_and_redone_results_are_not_charged():
    opt = pso.Optimizer(SQUARE, max_cost=5)
    opt.add([0.5, 0.5], pso.Outcome(1.0, cost=100))
    opt.tell(batch := opt.ask(2), [priced(x) for x in batch.x])
    assert opt.done
    opt.redo(batch[0])
    assert not opt.done


def test_a_result_without_a_cost_counts_one_with_a_warning():
    with pytest.warns(UserWarning, match="has no cost"):
        run = pso.minimize(lambda x: x @ x, SQUARE, max_cost=7)
    assert [result.cost for result in run.history] == [None] * 7


def test_a_noisy_study_settles_its_answer_before_the_cost_runs_out():
    def objective(x):
        return pso.Outcome(x @ x + pso.current().rng.normal(0, 0.1), cost=3)

    run = pso.minimize(objective, SQUARE, max_cost=300, noisy=True, seed=0)
    assert {result.phase for result in run.history[-3:]} <= {"repeat", "survey"}
    assert np.square(run.x).sum() < 0.05


@pytest.mark.parametrize("bad", [0, -1, "much", float("nan")])
def test_a_bad_max_cost_is_refused(bad):
    with pytest.raises(ValueError, match="max_cost"):
        pso.Optimizer(SQUARE, max_cost=bad)
