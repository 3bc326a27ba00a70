"""Noise, limits, objectives and early stopping together: is the answer good, and is it honest?"""

import io

import numpy as np
import pytest

import asktell_pso as pso
from asktell_pso._exchange import export_results

pytestmark = pytest.mark.filterwarnings("error")

SQUARE = [(0, 1)] * 2
TWO = ["minimize", "minimize"]
LAST = 15
FADE = np.exp(-np.arange(1, LAST + 1) / 3) - np.exp(-LAST / 3)


def bowl(x):
    return float(np.square(x - [0.7, 0.3]).sum())


def trade_off(x):
    """The front is where x[1] is 0.3, and there the two values sum to 1."""
    return np.array([x[0], 1 - x[0]]) + 4 * (x[1] - 0.3) ** 2


def noisy_training(x):
    end = bowl(x) + pso.current().rng.normal(0, 0.01)
    yield from end + FADE


def accuracy(x):
    return 0.90 + 0.05 * x.sum()


def noisy_limit(x):
    rng = pso.current().rng
    measured = {"accuracy": accuracy(x) + rng.normal(0, 0.01)}
    return pso.Outcome(x @ x + rng.normal(0, 0.05), measured)


def everything(x):
    rng = pso.current().rng
    ends, size = trade_off(x) + rng.normal(0, 0.02, 2), x[0] + rng.normal(0, 0.02)
    for fade in FADE:
        yield pso.Outcome(ends + np.array([fade, 0]), {"size": size})


def test_a_noisy_study_that_stops_trainings_is_as_honest_as_one_that_does_not():
    terms = {"budget": 40, "noisy": True, "max_step": LAST}
    runs = [pso.minimize(noisy_training, SQUARE, seed=seed, **terms) for seed in range(20)]
    assert sum(abs(run.best.estimate - bowl(run.x)) <= 2 * run.best.error for run in runs) >= 16
    assert np.mean([bowl(run.x) for run in runs]) < 0.002  # random search: 0.01 or more
    results = [result for run in runs for result in run.history]
    assert sum(result.status == "stopped" for result in results) > len(results) / 5
    assert {each.status for each in results if each.phase in ("repeat", "survey")} == {"completed"}


@pytest.mark.parametrize("variant", ["auto", "pso-hs"])
def test_an_answer_under_a_noisy_limit_truly_meets_it(variant):
    terms = {"budget": 120, "noisy": True, "constraints": {"accuracy": pso.Limit(at_least=0.95)}}
    runs = [pso.minimize(noisy_limit, SQUARE, variant=variant, seed=s, **terms) for s in range(12)]
    assert all(run.feasible and run.best.feasible_chance >= 0.9 for run in runs)
    assert sum(accuracy(run.x) >= 0.95 for run in runs) >= 9
    assert np.mean([run.x @ run.x for run in runs]) < 0.65  # the least is 0.5


def test_a_point_that_mostly_breaks_its_limit_is_not_feasible():
    opt = pso.Optimizer(SQUARE, noisy=True, constraints={"size": pso.Limit(at_most=1)})
    sizes = [1.2, 1.3, 1.1, 1.25, 1.15, 1.3, 1.2, 1.1, 1.2, 0.95]
    opt.add([[0.5, 0.5]] * 10, np.linspace(1, 1.1, 10), {"size": sizes})
    assert not opt.best.feasible
    assert opt.best.feasible_chance < 0.05
    assert opt.best.unmet == ["size"]
    assert not opt.front


@pytest.mark.parametrize("variant", ["auto", "pso"])
def test_a_noisy_front_holds_each_point_once_with_honest_estimates(variant):
    def objective(x):
        return trade_off(x) + pso.current().rng.normal(0, 0.05, 2)

    terms = {"direction": TWO, "budget": 150, "noisy": True, "variant": variant}
    fronts = [pso.optimize(objective, SQUARE, seed=seed, **terms).front for seed in range(4)]
    assert all(len(np.unique(front.x, axis=0)) == len(front) >= 8 for front in fronts)
    members = [result for front in fronts for result in front]
    truths = np.array([trade_off(result.x) for result in members])
    misses = np.array([result.estimates for result in members]) - truths
    assert np.mean(np.abs(misses) <= 2 * np.array([result.errors for result in members])) > 0.85
    assert np.abs(misses).mean() < np.abs([result.values for result in members] - truths).mean() / 2
    assert np.mean(truths.sum(axis=1) - 1) < 0.05


def test_trainings_that_cannot_reach_the_front_are_stopped():
    def training(x):
        for fade in FADE:
            yield {"error": trade_off(x)[0] + fade, "size": trade_off(x)[1]}

    direction = {"error": "minimize", "size": "minimize"}
    run = pso.optimize(training, SQUARE, direction=direction, budget=80, max_step=LAST, seed=0)
    stopped = [result for result in run.history if result.status == "stopped"]
    assert len(stopped) >= 5
    assert all(len(result.curve[-1][1]) == 2 for result in stopped)
    assert np.mean([trade_off(result.x).sum() > 1.01 for result in stopped]) > 0.7
    assert len(run.front) > 25
    assert np.median(run.front.values.sum(axis=1)) < 1.005


def test_a_training_that_will_plainly_break_a_limit_is_stopped():
    opt = pso.Optimizer(SQUARE, max_step=LAST, constraints={"memory": pso.Limit(at_most=8)}, seed=0)

    def train(end, memory):
        (point,) = opt.ask(1)
        for step, fade in enumerate(FADE, start=1):
            if opt.report(point, step, outcome := pso.Outcome(end + fade, {"memory": memory})):
                return opt.history[-1]
        opt.tell(point, outcome)
        return opt.history[-1]

    for end, memory in [(0.5, 4), (0.45, 6), (0.4, 5), (0.35, 7)]:
        assert train(end, memory).status == "completed"
    hungry = train(0.1, 20)
    assert (hungry.status, hungry.measured) == ("stopped", {"memory": 20})
    assert len(hungry.curve) < LAST / 2
    assert train(0.1, 7.5).id == opt.best.id


@pytest.mark.parametrize("variant", ["auto", "pso-hs"])
def test_all_four_at_once_in_a_study_file(tmp_path, variant):
    terms = {"direction": TWO, "noisy": True, "max_step": LAST, "storage": tmp_path / "study.db"}
    terms |= {"constraints": {"size": pso.Limit(at_most=0.6)}, "variant": variant, "seed": 0}
    pso.optimize(everything, SQUARE, budget=30, **terms)
    run = pso.optimize(everything, SQUARE, budget=100, **terms)
    assert any(result.status == "stopped" for result in run.history)
    assert len(run.front) >= 5
    assert run.front.x[:, 0].max() < 0.61
    assert np.mean([trade_off(x).sum() - 1 for x in run.front.x]) < 0.03
    again = pso.Optimizer.load(terms["storage"]).front
    assert [(r.id, r.estimates) for r in again] == [(r.id, r.estimates) for r in run.front]
    export_results(run.optimizer, text := io.StringIO(), front=True)
    assert "estimates,errors,feasible_chance,cost" in text.getvalue()


def test_a_result_with_a_large_known_error_does_not_win_by_luck():
    rng, opt = np.random.default_rng(0), pso.Optimizer(SQUARE, noisy=True)
    points = rng.random((30, 2))
    opt.add(points, [pso.Outcome(bowl(x) + rng.normal(0, 0.002), error=0.002) for x in points])
    opt.add([0.1, 0.9], pso.Outcome(-0.5, error=1.0))
    assert bowl(opt.best.x) < 0.02
    assert abs(opt.best.estimate - bowl(opt.best.x)) < 2 * opt.best.error < 0.01
    assert opt.history[-1].error == 1.0


@pytest.mark.parametrize(
    ("terms", "outcome", "cause"),
    [
        ({}, pso.Outcome(1, error=0.1), "noisy=True"),
        ({"noisy": True}, pso.Outcome(1, error=-0.1), "error must be finite and at least 0"),
        ({"noisy": True}, pso.Outcome(1, error=np.nan), "error must be finite"),
        ({"noisy": True}, pso.Outcome(1, error="low"), "error must be a number"),
        ({"noisy": True}, pso.Outcome(1, error=[1, 2]), "one standard error for each"),
        ({"noisy": True, "direction": TWO}, pso.Outcome([1, 2], error=1), "for each objective"),
        ({}, pso.Outcome(1, cost=np.inf), "cost must be finite"),
    ],
)
def test_a_bad_error_or_cost_is_refused_and_changes_nothing(terms, outcome, cause):
    opt = pso.Optimizer(SQUARE, **terms)
    batch, before = opt.ask(1), opt.state_dict()
    with pytest.raises(ValueError, match=cause):
        opt.tell(batch, outcome)
    assert opt.state_dict() == before


def test_a_step_that_measures_something_unknown_is_refused():
    opt = pso.Optimizer(SQUARE, max_step=LAST, constraints={"memory": pso.Limit(at_most=8)})
    with pytest.raises(ValueError, match="Unknown constraint"):
        opt.report(opt.ask(1), 1, pso.Outcome(1.0, {"memmory": 3}))
