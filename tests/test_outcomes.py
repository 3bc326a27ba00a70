"""What `tell` takes: named measurements, several values, numbers of any shape, and metrics."""

import datetime
import math
from fractions import Fraction
from pathlib import PurePosixPath

import numpy as np
import pandas as pd
import pytest

import asktell_pso as pso
from tests.studies import BOX, through_json

LIMITS = {"stress": pso.Limit(at_most=250, at_least=10), "trim": pso.Limit(equals=1, tolerance=0.5)}
GOALS = {"mass": "minimize", "lift": "maximize"}


@pytest.mark.parametrize(
    ("bounds", "cause"),
    [
        ({}, "needs at_most, at_least or equals"),
        ({"equals": 0}, "needs a tolerance"),
        ({"at_most": 1, "tolerance": 1}, "goes with equals"),
        ({"at_most": 1, "equals": 0, "tolerance": 1}, "not both"),
        ({"at_most": 1, "at_least": 2}, "at_least 2 is above at_most 1"),
        ({"equals": 0, "tolerance": -1}, "tolerance must be at least 0"),
        ({"at_most": math.nan}, "must be finite"),
    ],
)
def test_a_limit_that_makes_no_sense(bounds, cause):
    with pytest.raises(ValueError, match=cause):
        pso.Limit(**bounds)


def test_measurements_are_kept_as_told_and_judged_by_their_limits():
    opt = pso.Optimizer(BOX, constraints=LIMITS)
    opt.tell(opt.ask(2), [1.0, 2.0], {"trim": np.array([-1, 1.5]), "stress": [4, 250]})
    opt.tell(
        opt.ask(2), [3.0, 4.0], [{"stress": math.inf, "trim": 1}, {"stress": 9, "trim": math.nan}]
    )
    opt.tell(opt.ask(1), None)
    assert [(r.constraints, r.violation, r.unmet) for r in opt.history] == [
        ([6, 1.5], 7.5, ["stress", "trim"]),
        ([0, 0], 0, []),
        ([math.inf, -0.5], math.inf, ["stress"]),
        (None, 0, []),
        (None, 0, []),
    ]
    assert opt.history[3].reason == "the constraint 'trim' was nan"
    assert through_json(opt).best.measured == {"stress": 250, "trim": 1.5}
    assert opt.history.to_pandas()["stress"].tolist()[:4] == [4, 250, math.inf, 9]


@pytest.mark.parametrize(
    ("told", "cause"),
    [
        (None, "'stress' is missing"),
        ([0, 0], "'stress' is missing"),
        ({"stress": 1}, "'trim' is missing"),
        ({"stress": 1, "trim": 1, "trimm": 1}, "Unknown constraint 'trimm'"),
        ({"stress": "high", "trim": 1}, "'stress' must be a number"),
    ],
)
def test_a_missing_or_unknown_name_is_refused(told, cause):
    opt = pso.Optimizer(BOX, constraints=LIMITS)
    batch, before = opt.ask(1), opt.state_dict()
    for call, which in ((opt.tell, batch), (opt.add, [0, 0, 0])):
        with pytest.raises(ValueError, match=cause):
            call(which, pso.Outcome(1.0, told))
    assert opt.state_dict() == before


@pytest.mark.parametrize(
    "told",
    [
        [1, 2],
        [[1, 2]],
        np.array([1.0, 2.0]),
        np.array([[1, 2]]),
        {"lift": 2, "mass": 1},
        [{"lift": 2, "mass": 1}],
        pso.Outcome((1, 2)),
        pso.Outcome(pd.Series({"lift": 2, "mass": 1})),
        pd.Series({"lift": 2, "mass": 1}),
        pd.DataFrame({"lift": [2], "mass": [1]}),
    ],
    ids=lambda told: type(told).__name__,
)
def test_several_values_in_any_form(told):
    opt = pso.Optimizer(BOX, direction=GOALS)
    opt.tell(opt.ask(1), told)
    assert opt.history[0].values == opt.front[0].values == (1, 2)


@pytest.mark.parametrize(
    ("told", "cause"),
    [
        (1.0, "Expected 2 values"),
        ([1, 2, 3], "Expected 2 values, one for each objective, but got 3"),
        ({"mass": 1}, "'lift' is missing"),
        ({"mass": 1, "lyft": 2}, "Did you mean 'lift'"),
    ],
)
def test_the_wrong_values_for_several_objectives(told, cause):
    opt = pso.Optimizer(BOX, direction=GOALS)
    batch, before = opt.ask(1), opt.state_dict()
    with pytest.raises(ValueError, match=cause):
        opt.tell(batch, told)
    assert opt.state_dict() == before


def test_several_objectives_have_a_front_and_no_best(tmp_path):
    path = tmp_path / "study.db"
    opt = pso.Optimizer(BOX, direction=GOALS, storage=path)
    opt.tell(opt.ask(5), np.array([[1, 1], [2, 3], [2, 2], [0, math.nan], [1, 1]]))
    opt.fail(opt.ask(1))
    for view in (opt, pso.Optimizer.load(path)):
        assert sorted(view.front.ids) == [0, 1, 4]
        assert view.history[3].reason == "the objective 'lift' was nan"
        assert view.history.values.shape == (6, 2)
    assert opt.history.to_pandas()["lift"].tolist()[:3] == [1, 3, 2]
    with pytest.raises(ValueError, match="front"):
        _ = opt.best
    with pytest.raises(ValueError, match="values"):
        _ = opt.front[0].value
    with pytest.raises(ValueError, match="direction has changed"):
        pso.Optimizer(BOX, direction=dict(reversed(GOALS.items())), storage=path)


def test_the_front_of_one_objective_is_its_best_and_their_ties():
    opt = pso.Optimizer(BOX)
    assert len(opt.front) == 0
    opt.tell(opt.ask(4), [1.0, 2.0, 1.0, 0.0], [0, 0, 0, 1])
    assert (opt.front.ids, opt.best.values) == ([0, 2], (1.0,))


@pytest.mark.parametrize(
    "number",
    [
        np.array(2.5),
        np.array([2.5], dtype=np.float32),
        np.array([[[2.5]]]),
        np.ma.array([2.5]),
        pd.Series([2.5], index=["loss"]),
        pd.DataFrame([[2.5]]),
        Fraction(5, 2),
    ],
    ids=lambda number: f"{type(number).__name__}{np.shape(number)}",
)
def test_one_number_in_any_shape(number):
    opt = pso.Optimizer(BOX, constraints={"a": pso.Limit(at_most=9)})
    for told in (number, [number], pso.Outcome(number)):
        opt.tell(opt.ask(1), told, {"a": number})
    assert [(r.value, r.measured) for r in opt.history] == [(2.5, {"a": 2.5})] * 3


def test_a_masked_number_is_a_failure():
    opt = pso.Optimizer(BOX)
    opt.tell(opt.ask(2), np.ma.array([1.0, 2.0], mask=[True, False]))
    assert [r.value for r in opt.history] == [None, 2]


class Unprintable:
    def __str__(self):
        raise RuntimeError


def test_no_metric_costs_its_result(tmp_path):
    loop = []
    loop.append(loop)
    kept = [
        (PurePosixPath("runs/7"), "runs/7"),
        (datetime.timedelta(minutes=1.5), 90),
        (np.timedelta64(2, "m"), 120),
        (datetime.date(2020, 1, 2), "2020-01-02"),
        (pd.Series([1.0, math.nan]), [1, None]),
        (pd.Series({"f1": np.float32(0.5)}), {"f1": 0.5}),
        (np.True_, True),
        (1 + 2j, "(1+2j)"),
        (loop, ["..."]),
        (Unprintable(), "<Unprintable>"),
    ]
    opt = pso.Optimizer(BOX, storage=tmp_path / "study.db")
    opt.tell(opt.ask(len(kept)), [pso.Outcome(1.0, metrics={"m": given}) for given, _ in kept])
    assert [(r.value, r.metrics["m"]) for r in opt.history] == [(1, plain) for _, plain in kept]
