"""The sentences at the top of the page."""

import numpy as np
import pytest

import asktell_pso as pso
from asktell_pso import report
from asktell_pso.report._failures import group_failures
from asktell_pso.report._findings import sentences
from asktell_pso.report._hypervolume import growth
from asktell_pso.report._importance import fit_models
from asktell_pso.report._runs import Runs
from asktell_pso.report._study import Study
from tests.report.studies import sampled, trace, trade_off, with_values

UNIT = {"a": (0, 1), "b": (0, 1)}


def findings(optimizer):

    study = Study(optimizer)
    return " ".join(
        sentences(study, Runs(), fit_models(study), growth(study), group_failures(study))
    )


@pytest.mark.parametrize(
    ("values", "verdict"),
    [
        ([5, 4, 3], "It is too early to say"),
        (range(20, 0, -1), "still improving: the last 5 results took the best value from 6 to 1."),
        ([9] * 6 + [2] + [3] * 13, "stalled: the best value has not moved in the last 13 results."),
        ([9] * 6 + [2] * 13 + [1.99999], "nearly levelled off: the last 5 results took the best "),
        ([9] * 6 + [2] * 13 + [1.99999], "from 2 to 1.99999."),
        (np.geomspace(1, 1e-19, 20), "still improving"),
        ([None] * 19 + [1], "only its last 5 results hold feasible ones."),
    ],
)
def test_whether_the_search_is_still_improving(values, verdict):
    assert verdict in findings(with_values(list(values)))


def test_a_best_point_on_a_bound():
    optimizer = pso.Optimizer({"width": (1, 4), "depth": (1, 4)}, "pso", direction="maximize")
    optimizer.add([[1, 4], [4, 2]], [1, 2])
    text = findings(optimizer)
    assert "The best value is 2, from result 1, at width = 4 and depth = 2." in text
    assert "width is at its upper bound, 4. If the range can be widened" in text
    assert text.count("bound") == 1


def limited(*results):
    limits = {"ripple": pso.Limit(at_most=1), "gain": pso.Limit(at_least=40)}
    outcomes = [pso.Outcome(value, {"ripple": r, "gain": g}) for value, r, g in results]
    return findings(with_values(outcomes, limits=limits))


def test_an_active_limit_and_what_it_rules_out():
    text = limited((5, 0.999, 60), (4, 1.5, 50), (3, 3, 20), (9, 0.1, 45))
    assert "ripple, at most 1, is active: the best point has 0.999." in text
    assert "It alone rules out 1 result with a better value." in text
    assert "The other limit is met with room to spare." in text


def test_a_parameter_that_moves_only_a_limit_is_not_called_idle():
    limits = {"ripple": pso.Limit(at_most=0.5)}
    optimizer = sampled(lambda p: pso.Outcome(p["a"], {"ripple": p["b"]}), UNIT, constraints=limits)
    assert "The value depends most on a (100%); ripple on b (100%)." in findings(optimizer)
    assert list(trace(report.plot_importance(optimizer), "ripple").x) == pytest.approx(
        [0, 1], abs=0.01
    )


def test_an_unmet_limit():
    text = limited((5, 0.5, 39), (4, 9, 50))
    assert "No result is feasible. Result 0 comes closest" in text
    assert "gain, at least 40, is not met: that result has 39. It is met by 1 other result." in text


def test_failures_are_placed_by_cause():
    def simulate(p):
        if p["solver"] == "cg" and p["a"] > 0.5:
            return f"diverged at step {int(100 * p['b'])}"
        return "too thin" if p["b"] < 0.1 else p["a"]

    text = findings(sampled(simulate, UNIT | {"solver": ["lu", "qr", "cg"]}, 300))
    diverged, thin = text[text.index("“diverged at step #”") :].split("“too thin”")
    assert "All of them have solver = cg and a ≥ 0.5, where 100% failed in this way." in diverged
    assert "All of them have b ≤ 0.1" in thin


def test_failures_at_random_are_rarely_given_a_place():
    rng = np.random.default_rng(0)
    studies = (
        with_values(np.where(rng.random(80) < 0.2, np.nan, 1.0), dimensions=4) for _ in range(30)
    )
    assert sum("No region of the space was found" in findings(study) for study in studies) >= 28


def test_a_front_is_described():
    optimizer = trade_off()
    low, high = optimizer.front.values.min(axis=0), optimizer.front.values.max(axis=0)
    text = findings(optimizer)
    assert f"The front has {len(optimizer.front)} results." in text
    assert f"f1 runs from {low[1]:.6g} to {high[1]:.6g}" in text
    assert "hypervolume" in text


def test_results_that_no_longer_count_are_owned_up_to():
    optimizer = pso.Optimizer({"a": (0, 1)}, "pso")
    optimizer.add([[0.9], [0.2], [0.3]], [1, 2, 3])
    optimizer.change(space={"a": (0, 0.5)})
    optimizer.redo(1)
    text = findings(optimizer)
    assert "The best value is 3" in text
    assert "outside the present space: 1." in text
    assert "redone: 1." in text


def test_under_noise_a_lucky_result_is_no_improvement():
    rng = np.random.default_rng(0)
    optimizer = pso.Optimizer([(0, 1)], "pso", noisy=True)
    optimizer.add([[0.2], [0.8]] * 20, np.tile([1.0, 3.0], 20) + rng.normal(0, 0.5, 40))
    optimizer.add([0.8], -0.5)
    best, text = optimizer.best, findings(optimizer)
    assert f"at x0 = 0.2. Expect {best.estimate:.4g} ± {best.error:.2g}" in text
    assert "Any recent gain is lost in the noise" in text
    line = trace(report.plot_progress(optimizer), "estimate of the best ± error")
    assert (line.y[-1], line.error_y.array[-1]) == pytest.approx((best.estimate, best.error))
    assert line.error_y.array[-1] < line.error_y.array[2]


def test_a_noisy_front_is_described_by_its_estimates():
    rng = np.random.default_rng(0)
    direction = {"mass": "minimize", "cost": "minimize"}
    optimizer = pso.Optimizer([(0, 1)], "pso", noisy=True, direction=direction)
    optimizer.add([[0.2], [0.8]] * 20, rng.normal([[1, 3], [3, 1]] * 20, 0.5).tolist())
    optimizer.add([[0.2]], [[-0.5, 3.0]])
    least = float(findings(optimizer).split("mass is expected to run from ")[1].split()[0])
    assert least == pytest.approx(1, abs=0.35)
