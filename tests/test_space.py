"""Spaces, as users meet them through an optimizer."""

import math
import sys
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import asktell_pso as pso
from asktell_pso import Categorical, Float, Int
from asktell_pso._space import Space
from tests.studies import MIXED, assert_in_mixed_space, finish, through_json

pytestmark = pytest.mark.filterwarnings("error")
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=120)


def draw(space, count=2000):
    """The first batch of a large swarm. The extra float keeps repeats from being replaced."""
    variant = pso.variants.get("pso", size=count)
    return pso.Optimizer(space | {"extra": (0, 1)}, variant, seed=0).ask().params


def values_of(parameter, count=2000):
    return [params["p"] for params in draw({"p": parameter}, count)]


@pytest.mark.parametrize(
    ("parameter", "expected"),
    [
        (Int(1, 10, step=3), [1, 4, 7, 10]),
        (Int(1, 5), [1, 2, 3, 4, 5]),
        (Int(1, 10, step=4), [1, 5, 9]),
        (Int(-1, 0), [-1, 0]),
        (Int(3, 3), [3]),
        (Int(3, 4, step=5), [3]),
        (Int(np.int64(1), 3.0), [1, 2, 3]),
        (Int(2**52 - 2, 2**52), [2**52 - 2, 2**52 - 1, 2**52]),
        (Float(0.1, 0.4, step=0.1), [0.1, 0.2, 0.3, 0.4]),
        (Float(-0.3, 0.35, step=0.3), [-0.3, 0.0, 0.3]),
        (Float(0, 1, step=1 / 3), [0.0, 1 / 3, 2 / 3, 1.0]),
        (Float(2, 2, log=True), [2.0]),
        (Categorical(["a", "b"]), ["a", "b"]),
        (Categorical(range(5)), [0, 1, 2, 3, 4]),
        (Categorical(np.array([1, 2, 3]), ordered=True), [1, 2, 3]),
        ([1, 10], [1, 10]),
    ],
    ids=str,
)
def test_every_value_has_an_equal_share(parameter, expected):
    counts = Counter(values_of(parameter))
    assert sorted(counts) == expected
    assert {type(value) for value in counts} == {type(expected[0])}
    share = 2000 / len(expected)
    assert all(abs(count - share) < 4 * math.sqrt(share) for count in counts.values())


def test_a_tuple_is_a_float_range():
    values = values_of((1, 10))
    assert {type(value) for value in values} == {float}
    assert len(set(values)) == 2000


@pytest.mark.parametrize("parameter", [Float(1e-3, 1e3, log=True), Int(100, 10**8, log=True)])
def test_a_log_scale_gives_each_decade_an_equal_share(parameter):
    decades = np.floor(np.log10(values_of(parameter)) - math.log10(parameter.low))
    assert np.abs(np.bincount(decades.astype(int)) - 2000 / 6).max() < 70


@st.composite
def numeric_parameters(draw):
    log = draw(st.booleans())
    if draw(st.booleans()):
        numbers = st.integers(1 if log else -(2**52), 2**52)
        return Int(*sorted(draw(st.tuples(numbers, numbers))), log, draw(st.integers(1, 1000)))
    step = draw(st.none() | st.sampled_from([0.1, 0.25, 1 / 3, 7.0]) | st.floats(1e-3, 10))
    largest = sys.float_info.max if step is None else 1e6
    numbers = st.floats(5e-324 if log else -largest, largest)
    return Float(*sorted(draw(st.tuples(numbers, numbers))), log, step)


@settings(seeded, max_examples=400)
@given(numeric_parameters(), st.lists(st.floats(-1, 1), max_size=8))
def test_any_cube_point_is_within_the_bounds_and_is_accepted_back(parameter, inner):
    space = Space([parameter])
    codes = space.cube.decode(np.array([-1.0, *sorted(inner), 1.0])[:, None])
    assert codes[0, 0] == parameter.low
    assert (np.diff(codes[:, 0] / 2) >= 0).all()
    if parameter.step is None:
        assert codes[-1, 0] == parameter.high
    assert codes[-1, 0] <= parameter.high
    assert np.array_equal(space.to_codes([space.to_params(row) for row in codes]), codes)
    assert np.abs(space.cube.encode(codes)).max() <= 1


def test_a_symmetric_box_resolves_tiny_values():
    opt = pso.Optimizer([(-100, 100)] * 2, pso.variants.get("pso", size=10), budget=9000, seed=0)
    assert finish(opt, lambda x: x @ x).best.value < 1e-60


def test_a_range_too_wide_to_resolve_is_warned_of():
    with pytest.warns(UserWarning, match="'x0' is too wide") as caught:
        pso.Optimizer([(-1e3, 1e21)] * 2, budget=10_000)
    assert caught[0].filename == __file__


def test_choices_come_back_as_themselves():
    choices = [None, (1, 2), {"a": [1]}, [3], object(), np.ones(2), len, math.nan, True, 1, 1.0]
    values = values_of(choices, 300)
    assert {id(value) for value in values} == {id(choice) for choice in choices}
    opt = pso.Optimizer({"p": choices})
    opt.add([{"p": choice} for choice in choices], range(len(choices)))
    assert all(r.params["p"] is choice for r, choice in zip(opt.history, choices, strict=True))


def test_an_equal_object_names_a_choice():
    opt = pso.Optimizer({"p": [(1, 2), {"a": 1}, 2, np.arange(3)]})
    given = [tuple(range(1, 3)), {"a": 1}, np.float64(2), np.arange(3)]
    batch = opt.add_pending([{"p": value} for value in given])
    assert all(c.params["p"] is p for c, p in zip(batch, opt.space["p"].choices, strict=True))


def test_plain_choices_keep_their_types_in_a_state():
    choices = [None, True, 1, 1.0, "1", (1,), [1], {"a": (1,)}, {0: 1.5}, math.inf]
    choices += [np.float32(0.1), np.int64(2), np.str_("a"), np.True_]
    revived = through_json(pso.Optimizer({"p": choices})).space["p"].choices
    assert [(type(c), repr(c)) for c in revived] == [(type(c), repr(c)) for c in choices]


def test_no_unordered_choice_lies_between_two_others():
    def on_the_way(parameter):
        cube = Space({"p": parameter}).cube
        ends = cube.encode(np.array([[0.0], [4.0]]))
        return set(cube.decode(np.linspace(*ends, 50))[:, 0])

    assert on_the_way(Categorical(range(5))) == {0, 4}
    assert on_the_way(Categorical(range(5), ordered=True)) == {0, 1, 2, 3, 4}


def test_inactive_parameters_are_absent_in_any_order_of_definition():
    drawn = draw(dict(reversed(MIXED.items())), 500)
    for params in drawn:
        del params["extra"]
        assert_in_mixed_space(params)
    assert {len(params) for params in drawn} == {5, 6, 7}


def test_all_parents_must_agree():
    space = {"a": [0, 1], "b": Int(0, 2), "c": Float(0, 1, when={"a": 1, "b": range(1, 3)})}
    assert all(("c" in p) == (p["a"] == 1 and p["b"] > 0) for p in draw(space, 200))


def test_a_choice_listed_twice_activates_its_children_both_times():
    space = {"a": ["x", "y", "x"], "b": Float(0, 1, when={"a": "x"})}
    assert all(("b" in p) == (p["a"] == "x") for p in draw(space, 200))


def test_a_stepped_parent_is_matched_despite_rounding():
    space = {"a": Float(0, 1, step=0.1), "b": Float(0, 1, when={"a": [0.1 + 0.2, 0.6]})}
    assert all(("b" in p) == (p["a"] in (0.3, 0.6)) for p in draw(space, 200))
    batch = pso.Optimizer(space).add_pending({"a": 0.2 * 3, "b": 0.5})
    assert batch.params == [{"a": 0.6, "b": 0.5}]


def test_a_value_for_an_inactive_parameter_is_ignored():
    opt = pso.Optimizer({"a": ["x", "y"], "b": Int(1, 3, when={"a": "x"})})
    batch = opt.add_pending([{"a": "y", "b": b} for b in (2, None, math.nan)])
    assert batch.params == [{"a": "y"}] * 3


@pytest.mark.parametrize(
    "box", [[(0, 1), (2, 3)], ([0, 1], [2, 3]), np.array([[0, 1], [2, 3]]), [Float(0, 1), (2, 3)]]
)
def test_forms_of_a_box(box):
    assert pso.Optimizer(box).space == [Float(0, 1), Float(2, 3)]


@pytest.mark.parametrize(
    "point",
    [
        [0.5, 2],
        (0.5, 2),
        [[0.5, 2]],
        np.array([0.5, 2]),
        np.array([[0.5, 2]], dtype=np.float32),
        {"x1": 2, "x0": 0.5},
        pd.DataFrame({"x1": [2], "x0": [0.5]}),
        pd.Series({"x1": 2, "x0": 0.5}),
    ],
)
def test_forms_of_a_point(point):
    assert pso.Optimizer([(0, 1), (2, 3)]).add_pending(point).x.tolist() == [[0.5, 2.0]]


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Float(2, 1), r"Float\(2, 1\).*reversed"),
        (lambda: Int(2, 1), "reversed"),
        (lambda: Float(0, math.inf), "high must be finite"),
        (lambda: Float(math.nan, 1), "low must be finite"),
        (lambda: Float("0", 1), "low must be a number"),
        (lambda: Float(0, 1, log=True), "positive low"),
        (lambda: Int(-3, 1, log=True), "positive low"),
        (lambda: Float(1, 2, 0.5), "log must be True or False"),
        (lambda: Float(0, 1, step=0), "step must be positive"),
        (lambda: Float(0, 1, step=1e-30), "too fine"),
        (lambda: Int(0, 1.5), "high must be a whole number"),
        (lambda: Int(0, 2**63), r"2\*\*52"),
        (lambda: Int(0, 5, step=10**400), r"2\*\*52"),
        (lambda: Categorical([]), "must not be empty"),
        (lambda: Categorical("abc"), "must be a list"),
        (lambda: Categorical({1, 2}), "must be a list"),
        (lambda: Categorical(range(10**12)), "limit is 100,000"),
        (lambda: Float(0, 1, when="a"), "when must be a dict"),
        (lambda: Float(0, 1, when={"a": []}), "no value for 'a'"),
    ],
)
def test_a_bad_parameter_is_refused(build, cause):
    with pytest.raises(ValueError, match=cause):
        build()


@pytest.mark.parametrize(
    ("space", "cause"),
    [
        ({}, "must not be empty"),
        ([], "must not be empty"),
        (None, "space must be"),
        ("ab", "space must be"),
        (np.array(1.0), "space must be"),
        (range(10**9), "1,000,000"),
        ((0, 1), r"'x0': expected \(low, high\)"),
        ([(0, 1), (3, 2)], "'x1'.*reversed"),
        ([(0, 1, 2)], r"'x0': expected \(low, high\)"),
        ([Categorical([1])], "Use a dict"),
        ({"C": (1, math.inf)}, "'C'.*finite"),
        ({"C": (None, 1)}, "'C'.*must be a number"),
        ({"C": []}, "'C'.*empty"),
        ({"C": 3}, "'C': expected"),
        ({1: (0, 1)}, "name must be a string"),
        ({"kernel": [1], "d": Int(1, 2, when={"kernal": 1})}, "'d'.*'kernal'.*mean 'kernel'"),
        ({"k": ["poly"], "d": Int(1, 2, when={"k": "poli"})}, "'d'.*'poli'.*mean 'poly'"),
        ({"k": Int(1, 2), "d": Int(1, 2, when={"k": 3})}, "'d'.*outside the bounds"),
        ({"k": (0, 1), "d": Int(1, 2, when={"k": 1})}, "'d'.*continuous"),
        ({"a": Int(1, 2, when={"a": 1})}, "cycle: 'a' -> 'a'"),
        ({"a": Int(1, 2, when={"b": 1}), "b": Int(1, 2, when={"a": 1})}, "cycle"),
    ],
)
def test_a_bad_space_is_refused(space, cause):
    with pytest.raises(ValueError, match=cause):
        pso.Optimizer(space)


@pytest.mark.parametrize(
    ("point", "cause"),
    [
        ({"rate": 0.5, "n": 2}, "'n'.*not 1 plus a multiple of 2"),
        ({"rate": 1.5, "n": 1}, "'rate'.*outside the bounds"),
        ({"rate": math.nan, "n": 1}, "'rate'.*finite"),
        ({"rate": "0.5", "n": 1}, "'rate'.*must be a number"),
        ({"rate": 0.5}, "'n'.*missing"),
        ({"rates": 0.5, "n": 1}, "'rates'. Did you mean 'rate'"),
        ([0.5], "wrong length: expected 2, got 1"),
        ([[0.5, 1], [0.5, 7]], "Point 1, parameter 'n'"),
        ("rate", "dict or a vector"),
        (None, "dict or a vector"),
    ],
)
def test_a_bad_point_is_refused(point, cause):
    with pytest.raises(ValueError, match=cause):
        pso.Optimizer({"rate": (0, 1), "n": Int(1, 5, step=2)}).enqueue(point)


@pytest.mark.parametrize(
    ("point", "cause"),
    [([0.5, 1.5], "'x1'.*outside"), ([np.nan, 0.5], "'x0'.*finite"), ([0.5] * 3, "wrong length")],
)
def test_a_bad_array_is_refused(point, cause):
    with pytest.raises(ValueError, match=cause):
        pso.Optimizer([(0, 1)] * 2).enqueue(np.array(point))
