"""Studies in which a search can be stuck: with nothing feasible, on a poor choice, or failing."""

import numpy as np
import pytest

import asktell_pso as pso

pytestmark = pytest.mark.filterwarnings("error")


def test_a_design_with_a_weak_choice_ends_feasible_and_light():
    def ribs(p):
        strength = p["strength"] * p["ribs"] * p["w"] * p["h"] ** 2
        measured = {"strength": strength, "slender": p["h"] - 4 * p["w"], "width": p["w"]}
        return pso.Outcome(p["ribs"] * (p["w"] * p["h"] + 0.2), measured)

    space = {
        "w": (0.1, 3),
        "h": (0.1, 6),
        "ribs": pso.Int(1, 8),
        "strength": pso.Categorical([2, 3]),
    }
    limits = {"strength": pso.Limit(at_least=30), "slender": pso.Limit(at_most=0)}
    limits["width"] = pso.Limit(at_most=0.5)
    terms = {"budget": 200, "constraints": limits, "target": 6.52}
    runs = [pso.minimize(ribs, space, seed=seed, **terms) for seed in range(8)]
    assert all(run.feasible for run in runs)
    assert sum(run.value <= 6.52 for run in runs) >= 7


@pytest.mark.parametrize("seed", range(3))
def test_shares_of_which_only_three_may_be_used(seed):
    best = dict(zip("abcdef", [0.5, 0, 0.3, 0, 0.2, 0], strict=True))
    rules = [" + ".join(best) + " == 1", " + ".join(f"({name} > 0)" for name in best) + " <= 3"]

    def miss(shares):
        return sum((shares[name] - best[name]) ** 2 for name in best)

    result = pso.minimize(miss, dict.fromkeys(best, (0, 1)), budget=80, require=rules, seed=seed)
    assert result.value < 1e-6


def test_it_recovers_from_a_limit_that_is_tightened_past_every_result():
    def objective(x):
        return pso.Outcome(x @ x, {"distance": np.abs(x - 3).sum()})

    limits = {"distance": pso.Limit(at_most=11)}
    opt = pso.minimize(objective, [(-5, 5)] * 4, budget=60, constraints=limits, seed=0).optimizer
    nearest = min(result.measured["distance"] for result in opt.history)
    opt.change(constraints={"distance": pso.Limit(at_most=nearest / 3)})
    assert not opt.best.feasible
    for _ in range(40):
        (point,) = opt.ask(1)
        opt.tell(point, objective(point.x))
    assert opt.best.feasible


def test_it_learns_where_runs_fail():
    def objective(x):
        return None if x[0] + x[1] > 1 else np.square(x - [0.8, 0.8, 0.3]).sum()

    runs = [pso.minimize(objective, [(0, 1)] * 3, budget=60, seed=seed) for seed in range(8)]
    assert np.mean([np.isnan(run.history.values).mean() for run in runs]) < 1 / 3  # of the box: 1/2
    assert np.median([run.value for run in runs]) < 0.18 + 0.015


@pytest.mark.parametrize("how", ["add", "add_pending", "points"])
def test_a_point_that_feasible_refuses_is_outside(how, tmp_path):
    terms = {"feasible": lambda x: x[0] > 0.5, "storage": tmp_path / "study.db"}
    opt = pso.Optimizer([(0, 1)], **terms)
    opt.add([0.7], 1.0)
    if how == "add":
        opt.add([0.2], 0.0)
    elif how == "add_pending":
        opt.tell(opt.add_pending([0.2]), 0.0)
    else:
        opt.tell(opt.ask(1), 0.0, points=[0.2])
    opt = pso.Optimizer([(0, 1)], **terms)
    opt.change(space=[(0, 2)])
    assert opt.history[-1].outside
    assert opt.best.value == 1.0
