"""The expression language, against Python's own arithmetic."""

import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import asktell_pso as pso
from asktell_pso._problem.expressions import Expression, Inactive, columns_of, syntax
from asktell_pso._space import Space

SPACE = Space(
    {
        "a": (-4, 4),
        "b": (-4, 4),
        "n": pso.Int(-3, 8),
        "model": ["thin", "thick"],
        "depth": [None, "auto", 4, (1, 2)],
        "cooled": [True, False],
        "gap": pso.Float(0, 2, when={"model": ["thick"]}),
        "learning-rate": (0, 1),
        "svm.cost": (0, 1),
    }
)
POINT = {"a": 1.5, "b": -2.0, "n": 3, "model": "thin", "depth": (1, 2), "cooled": True}
POINT |= {"learning-rate": 0.25, "svm.cost": 0.5}
SEEDED = settings(max_examples=150, derandomize=True, deadline=None, database=None)


def excesses(text, *changes):
    expression = Expression(text)
    expression.check_condition(SPACE)
    codes = SPACE.to_codes([POINT | change for change in changes or [{}]])
    return expression.excesses(columns_of(SPACE, codes, expression.names)).tolist()


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2 * n + 1", 7),
        ("n / 3", 1.0),
        ("-n // 2", -2),
        ("-2 ** 2", -4),
        ("2 ^ 3 ^ 2", 512),
        ("2 ** -n", 0.125),
        ("10 ** 20", 1e20),
        ("1_000 + 1e3", 2000.0),
        ("round(a) + floor(b) + ceil(a)", 2),
        ("round(pi, 2)", 3.14),
        ("max(n, a)", 3),
        ("min(n, a)", 1.5),
        ("log(8, 2)", 3.0),
        ("cooled + (a > 1)", 2),
        ("0 < a < n", True),
        ("model not in ['thick']", True),
        ("'fine.msh' if model == \"thin\" else 'coarse.msh'", "fine.msh"),
        ("gap if model == 'thick' else 0", 0),
        ("model == 'thick' and gap > 1", False),
        ("log(b) > 0 or b < 0", True),
        ("depth", (1, 2)),
        ("`learning-rate` + svm.cost", 0.75),
    ],
)
def test_values_and_their_types(text, value):
    expression = Expression(text)
    expression.check(SPACE)
    assert repr(expression.value(POINT)) == repr(value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "ends where a number or a name should follow"),
        ("(a + b", "ends where ')' should follow"),
        ("a = 1", "character 3, not '='. Compare with =="),
        ("a > 0 && b > 0", "Write and"),
        ("4.7k", "expected an operator at character 4"),
        ("model == 'thin", "not closed"),
        ("a if b > 0", "'else' should follow"),
        ("sqr(a)", "Did you mean 'sqrt'"),
        ("sqrt(a, b)", "sqrt takes 1 argument, not 2"),
        ("1e999", "too large"),
        ("__import__('os')", "is not a function"),
        ("a.__class__", "unknown name 'a.__class__'"),
        ("modle == 'thin'", "Did you mean 'model'"),
        ("model == thin", "Put a choice in quotes"),
        ("learning-rate < 1", "in backticks: `learning-rate`"),
        ("model == 'thik'", "not a choice of 'model'. Did you mean 'thick'"),
        ("depth in [4, 5]", "5 is not a choice of 'depth'"),
        ("a == 'thin'", "only one of them is a number"),
        ("model < 3", "'model' is not a number"),
        ("n == 1 or 2", "'2' is not true or false"),
        ("a + b", "is not true or false"),
        ("(" * 101 + "a" + ")" * 101, "limit of 100 levels"),
        ("-" * 5000 + "a", "limit of 100 levels"),
        ("a+" * 10_001, "limit of 20,000 characters"),
    ],
    ids=lambda text: text[:20],
)
def test_mistakes_are_named(text, cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        Expression(text).check_condition(SPACE)


def test_a_parameter_is_not_taken_for_a_constant():
    space = Space({"pi": (0, 1)})
    with pytest.raises(ValueError, match="write `pi`"):
        Expression("2 * pi").check(space)
    assert Expression("2 * `pi`").value({"pi": 1}) == 2


@pytest.mark.parametrize(
    "part", ["sqrt(b)", "1 / (n - 3)", "n % 0", "9 ** 9 ** 9", "b ** 0.5", "log(0)", "depth + 1"]
)
def test_an_undefined_value_names_its_cause_and_violates_either_way(part):
    with pytest.raises(ValueError, match=f"{re.escape(repr(part))} is undefined"):
        Expression(f"1 + ({part}) ** 0").value(POINT)
    assert excesses(f"{part} > 0") == excesses(f"not {part} > 0") == [[math.inf]]


def test_each_outer_comparison_has_a_signed_column():
    assert excesses("0 <= a <= n and (b >= 1 or b >= 0) and model == 'thin'") == [
        [-1.5, -1.5, 2, -1]
    ]
    assert excesses("a <= 1.5") == excesses("not a < 1.5") == [[0]]
    assert 0 < excesses("a < 1.5")[0][0] < 1e-300
    assert excesses("depth == None or depth <= 3", {"depth": None}, {"depth": 4}) == [[-1], [1]]
    assert excesses("1 < 2", {}, {}) == [[-1], [-1]]


def test_a_condition_that_reads_an_inactive_parameter_holds():
    thick = {"model": "thick", "gap": 0.5}
    assert excesses("gap > 1 and a < 0", {}, thick) == [[-1, -1], [0.5, 1.5]]
    assert excesses("not gap < 1") == [[-1]]
    assert excesses("a <= (gap if model == 'thick' else 1)", {}, thick) == [[0.5], [1]]
    with pytest.raises(Inactive):
        Expression("2 * gap").value(POINT)


def test_equalities_are_linear_or_not():
    text = "a < 1 and 2 * (a - b / 4) + 1 == -n + sqrt(9) and a * b == 1 and model == 'thin'"
    linear, curved = Expression(text).equalities(SPACE)
    assert linear[1:] == (("a", "b", "n"), 1, {"a": 2, "b": -0.5, "n": 1}, 2)
    assert curved[:4] == ("a * b == 1", ("a", "b"), 2, None)


def test_the_largest_expressions_work():
    deepest = "abs(" * (syntax.MAX_DEPTH - 1) + "n" + ")" * (syntax.MAX_DEPTH - 1)
    assert Expression(deepest).value(POINT) == 3
    assert Expression("+".join("n" * 10_000)).value(POINT) == 30_000


def _forms(parts, *forms):
    return st.builds(str.format, st.sampled_from(forms), parts, parts, parts)


NUMBERS = st.recursive(
    st.sampled_from(["a", "b", "n", "0", "2", "0.5"]),
    lambda parts: _forms(
        parts,
        *(f"{{}} {operator} {{}}" for operator in ("+", "-", "*", "/", "//", "%")),
        *("({})", "-{}", "({}) ** 2", "abs({})", "min({}, {}, {})", "floor({})", "round({})"),
        "({} if {} > 0 else {})",
    ),
    max_leaves=10,
)
CONDITIONS = st.recursive(
    _forms(
        NUMBERS, "{} < {}", "{} >= {}", "{} == {}", "{} != {}", "{} <= {} < {}", "{} in [{}, {}]"
    ),
    lambda parts: _forms(parts, "{} and {}", "{} or {}", "not {}", "({})", "({} if {} else {})"),
    max_leaves=5,
)
QUARTERS = st.integers(-8, 8).map(lambda count: count / 4)
POINTS = st.fixed_dictionaries({"a": QUARTERS, "b": QUARTERS, "n": st.integers(-3, 8)})


@SEEDED
@given(NUMBERS | CONDITIONS, POINTS)
def test_it_agrees_with_python(text, point):
    try:
        expected = eval(text, {"floor": math.floor}, dict(point))
    except ZeroDivisionError:
        return
    value = Expression(text).value(point)
    assert (value, type(value)) == (expected, type(expected))


@SEEDED
@given(CONDITIONS, st.lists(POINTS, min_size=1, max_size=5))
def test_excesses_are_at_most_zero_exactly_where_it_is_true(text, points):
    columns = {name: np.array([point[name] for point in points], float) for name in "abn"}
    expression = Expression(text)
    holds = (expression.excesses(columns) <= 0).all(axis=1)
    assert holds.tolist() == (expression.evaluate(columns) == 1).tolist()


WORDS = "a n gap model depth cooled 1 2.5 1e308 'thin' None ( ) [ ] , + - * / ** % < == in not and "
WORDS += "or if else max( log( round( ` ' . \\ \0 é"


@SEEDED
@given(st.lists(st.sampled_from(WORDS.split(" ")), max_size=8).map(" ".join) | st.text(max_size=20))
def test_any_text_gives_a_value_or_one_clear_line(text):
    try:
        expression = Expression(text)
        expression.check(SPACE)
        value = expression.value(POINT | {"gap": 1.0})
    except ValueError as error:
        value = str(error)
        assert re.fullmatch(r"In .*[.?]", value)
    assert value == value
