import math

import numpy as np
import pytest

import asktell_pso as pso
from asktell_pso import report
from tests.report.studies import sampled, with_curves, with_values

pytestmark = pytest.mark.filterwarnings("error")

UNIT = dict.fromkeys("abc", (0, 1))


def linear(p):
    return 3 * p["a"] + p["b"]


def shares(expected, tolerance=0.04):
    total = sum(expected.values())
    return pytest.approx({name: part / total for name, part in expected.items()}, abs=tolerance)


@pytest.mark.parametrize("scale", [1, -1e-200, 1e300])
def test_shares_are_those_of_the_variance_in_any_unit(scale):
    found = report.importance(sampled(lambda p: scale * linear(p), {"fixed": (2, 2), **UNIT}, 30))
    assert found == shares({"a": 9, "b": 1, "c": 0, "fixed": 0})
    assert list(found)[:2] == ["a", "b"]
    assert sum(found.values()) == pytest.approx(1)


def test_an_interaction_counts_for_both_parameters():
    optimizer = sampled(lambda p: 3 * p["a"] * p["b"] + p["c"], dict.fromkeys("abc", (-1, 1)))
    assert report.importance(optimizer) == shares({"a": 3, "b": 3, "c": 1})


def test_a_logarithmic_parameter_is_weighed_on_its_own_scale():
    space = {"a": pso.Float(1e-3, 1, log=True), "b": (0, 3)}
    optimizer = sampled(lambda p: math.log10(p["a"]) + p["b"], space, 30)
    assert report.importance(optimizer) == shares({"a": 1, "b": 1})


def test_choices_and_a_conditional_parameter():
    space = {"a": (0, 1), "kind": [0, 2, 1], "b": pso.Float(-3, 3, when={"kind": [0]})}
    optimizer = sampled(
        lambda p: 3 * p["a"] + p["kind"] + p.get("b", 0), space | {"idle": ["u", "v", "w"]}, 80
    )
    # b has a variance of 3 in a third of the space. Redrawing kind switches it in 2 of 3 cases.
    expected = {"a": 3 / 4, "kind": 2 / 3 + 2 / 3, "b": 1, "idle": 0}
    assert report.importance(optimizer) == shares(expected)


def test_a_crowd_around_the_best_point_does_not_fool_it():
    """In the crowd, a is pinned down and only b varies."""
    optimizer = sampled(linear, UNIT, 30)
    crowd = np.random.default_rng(0).random((3000, 3)) * [1e-4, 0.2, 1]
    optimizer.add(crowd, 3 * crowd[:, 0] + crowd[:, 1])
    assert report.importance(optimizer) == shares({"a": 9, "b": 1, "c": 0})


def test_a_penalty_does_not_hide_the_rest():
    optimizer = sampled(lambda p: 1e6 if p["c"] > 0.96 else linear(p), UNIT, 100)
    assert optimizer.history.values.max() == 1e6
    assert report.importance(optimizer)["a"] > 0.5


def test_several_objectives_are_averaged_or_chosen():
    direction = {"cost": "minimize", "gain": "maximize"}
    optimizer = sampled(
        lambda p: pso.Outcome([p["a"], 1e6 * p["b"]]), UNIT, 30, direction=direction
    )
    assert report.importance(optimizer) == shares({"a": 1, "b": 1, "c": 0})
    assert report.importance(optimizer, objective="gain") == shares({"a": 0, "b": 1, "c": 0})
    with pytest.raises(ValueError, match="Unknown objective 'gian'"):
        report.importance(optimizer, objective="gian")


def test_stopped_results_count_too():
    optimizer = with_curves(14)
    assert sum(result.status == "completed" for result in optimizer.history) < 10
    assert report.importance(optimizer) == shares({"rate": 1, "idle": 0})


def test_it_says_when_it_cannot_tell():
    with pytest.raises(ValueError, match=r"too few results.*: 11 .* needs 12"):
        report.importance(sampled(linear, UNIT, 11))
    with pytest.raises(ValueError, match="the same value"):
        report.importance(with_values([2.0] * 20))
    with pytest.raises(ValueError, match="too large to model"):
        report.importance(with_values([1.0], dimensions=201))
    with pytest.warns(UserWarning, match="only a rough guide"):
        report.importance(with_values(np.random.default_rng(0).random(60)))


@pytest.mark.parametrize("sign", [1, -1])
def test_contours_pair_the_most_important_parameters_and_are_darkest_at_the_best(sign):
    def bowl(p):
        return sign * (4 * (p["b"] - 0.3) ** 2 + 2 * (p["d"] - 0.6) ** 2 + p["c"] / 5)

    direction = "minimize" if sign > 0 else "maximize"
    figure = report.plot_contours(sampled(bowl, UNIT | {"d": (0, 1)}, direction=direction))
    axes = zip(figure.select_xaxes(), figure.select_yaxes(), strict=True)
    assert [x.title.text + y.title.text for x, y in axes] == ["bc", "bd", "cd"]
    (field,) = figure.select_traces({"type": "contour", "xaxis": "x2"})
    up, across = np.unravel_index(np.argmin(field.z), field.z.shape)
    assert (field.x[across], field.y[up]) == pytest.approx((0.3, 0.6), abs=0.05)


def test_contours_need_parameters_that_are_active_together():
    space = {"kind": [0, 1]} | {n: pso.Float(0, 1, when={"kind": [k]}) for k, n in enumerate("ab")}
    optimizer = sampled(lambda p: sum(p.values()), space, 30)
    assert [each.type for each in report.plot_contours(optimizer).data].count("heatmap") == 2
    assert "active together" in report.plot_contours(optimizer, ["a", "b"]).layout.title.text
