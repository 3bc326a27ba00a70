"""Requirements: every point that is asked meets them, whatever the variant."""

import math

import numpy as np
import pytest

import asktell_pso as pso
from tests.studies import evaluate, finish, through_json

UNIT = pso.Float(0, 1)
EIGHT = {f"x{i}": UNIT for i in range(8)}
WEIGHTS = dict.fromkeys(("w1", "w2", "w3"), UNIT)

# A space, its requirements, and the same in Python.
CASES = {
    "weights": (WEIGHTS, ["w1 + w2 + w3 == 1"], lambda p: abs(sum(p.values()) - 1) < 1e-12),
    "ordered": (
        EIGHT,
        [" < ".join(EIGHT)],
        lambda p: (np.diff(list(p.values())) > 0).all(),
    ),
    "a millionth": (
        {"a": UNIT, "b": UNIT},
        ["(a - 0.71)**2 + (b - 0.23)**2 <= 3e-7"],
        lambda p: math.hypot(p["a"] - 0.71, p["b"] - 0.23) ** 2 <= 3.000001e-7,
    ),
    "integers": (
        dict.fromkeys("abc", pso.Int(0, 200)),
        ["a + 2 * b + c == 150", "a > b"],
        lambda p: p["a"] + 2 * p["b"] + p["c"] == 150 and p["a"] > p["b"],
    ),
    "divisible": (
        {"width": pso.Int(8, 512), "heads": pso.Int(3, 16)},
        ["width % heads < 1"],
        lambda p: p["width"] % p["heads"] == 0,
    ),
    "scales": (
        {"a": pso.Float(1e-3, 10, log=True), "n": pso.Int(0, 5), "b": pso.Float(-1, 1)},
        ["a + n - 2 * b == 3.3"],
        lambda p: abs(p["a"] + p["n"] - 2 * p["b"] - 3.3) < 1e-12,
    ),
    "choices": (
        {"k": ["p", "q", "r"], "a": UNIT, "d": pso.Int(1, 9, when={"k": "p"})},
        ["k != 'r'", "d <= 3", "a <= (0.2 if k == 'q' else 0.6)"],
        lambda p: p["k"] != "r" and p.get("d", 0) <= 3 and p["a"] <= {"p": 0.6, "q": 0.2}[p["k"]],
    ),
}


def bowl(params):
    return sum((value - 0.8) ** 2 for value in params.values() if not isinstance(value, str))


@pytest.mark.parametrize("variant", ["auto", "pso", "hpso-sts"])
@pytest.mark.parametrize("case", CASES)
def test_every_point_meets_the_requirements(case, variant):
    space, require, holds = CASES[case]
    variant = pso.variants.get(variant, size=6)
    opt = finish(pso.Optimizer(space, variant, require=require, budget=40, seed=0), bowl)
    points = [result.params for result in opt.history]
    assert [point for point in points if not holds(point)] == []
    assert not any(result.outside for result in opt.history)
    assert len(set(map(str, points))) > 30


@pytest.mark.parametrize("name", pso.variants.names())
def test_an_optimum_on_an_edge_is_approached(name):
    require = ["w1 + w2 + w3 == 1", "w1 <= 0.1"]
    variant = pso.variants.get(name, size=8)
    opt = pso.Optimizer(WEIGHTS, variant, require=require, budget=120, seed=0)
    least = bowl({"w1": 0.1, "w2": 0.45, "w3": 0.45})
    assert least - 1e-9 <= finish(opt, bowl).best.value < least + 1e-3


@pytest.mark.parametrize(
    ("require", "cause"),
    [
        (["w1 + w2 > 2"], "No point of the space was found that meets 'w1 \\+ w2 > 2'"),
        (["w1 < w2", "w2 < w1"], "meets all of"),
        (["w1 < w2", "w3 == 4"], "meets 'w3 == 4'"),
        (["w1 * w2 == 0.5"], r"not linear.*Limit\(equals"),
        (["w4 < 1"], "unknown name 'w4'"),
        ([len], "require must be a list"),
    ],
)
def test_what_cannot_be_required_is_refused_before_a_file_is_made(require, cause, tmp_path):
    with pytest.raises(ValueError, match=cause):
        pso.Optimizer(WEIGHTS, require=require, storage=tmp_path / "study.db")
    assert not list(tmp_path.iterdir())


def test_requirements_are_stored_with_the_study(tmp_path):
    space, require, holds = CASES["weights"]
    path = tmp_path / "study.db"
    opt = pso.Optimizer(space, require=require, storage=path)
    evaluate(opt, bowl, opt.ask(3))
    for again in (pso.Optimizer(space, storage=path), pso.Optimizer.load(path), through_json(opt)):
        assert all(map(holds, again.ask(9).params))


def test_the_user_s_own_points_are_held_to_them():
    require, bad, rounded = ["w1 + w2 + w3 == 1"], [0.5] * 3, [0.333333] * 3
    with pytest.raises(ValueError, match="A point in start does not meet"):
        pso.Optimizer(WEIGHTS, require=require, start=[bad])
    opt = pso.Optimizer(WEIGHTS, require=require, start=[[0.1, 0.2, 0.7]])
    with pytest.raises(ValueError, match="cannot be enqueued, because it does not meet"):
        opt.enqueue(bad)
    opt.add([bad, rounded], [1.0, 2.0])
    assert ([r.outside for r in opt.history], opt.best.value) == ([True, False], 2)
    assert opt.ask(1).x.tolist() == [[0.1, 0.2, 0.7]]


def test_an_enqueued_point_that_only_nearly_meets_a_new_equality_is_not_asked():
    opt = pso.Optimizer(WEIGHTS, seed=0)
    opt.enqueue([[0.333333] * 3, [0.1, 0.2, 0.7]])
    opt.change(require=["w1 + w2 + w3 == 1"])
    asked = opt.ask(2).x
    assert asked[0].tolist() == [0.1, 0.2, 0.7]
    assert asked.sum(axis=1) == pytest.approx(1, abs=1e-12)


def test_requirements_combine_with_feasible():
    space, require, holds = CASES["weights"]
    opt = pso.Optimizer(space, "pso", require=require, feasible=lambda p: p["w1"] > 0.6, seed=0)
    for _ in range(3):
        evaluate(opt, bowl, batch := opt.ask(20))
        assert all(holds(params) and params["w1"] > 0.6 for params in batch.params)


def test_a_grid_s_allowed_points_are_all_asked_before_any_is_repeated():
    opt = pso.Optimizer(dict.fromkeys("abc", pso.Int(0, 5)), "pso", require=["a + b + c == 5"])
    asked = list(map(tuple, opt.ask(30).x))
    assert len(set(asked[:21])) == len(set(asked)) == 21
