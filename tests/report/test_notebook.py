import asktell_pso as pso
from tests.report.studies import MARKUP

QUIET = {"variant": "pso", "seed": 0, "progress": False}


def test_a_result_displays_its_best_point_as_text():
    space = {MARKUP[0]: [MARKUP[4]], "rate": (0, 1)}
    result = pso.minimize(lambda params: params["rate"], space, budget=5, **QUIET)
    shown = result._repr_html_()
    assert f"Best value: {result.value:.6g}" in shown
    assert f"<th>rate</th><td>{result.value:.6g}</td>" in shown
    assert "5 completed; ended by: budget" in shown
    assert "&lt;img" in shown
    assert "<img" not in shown
    assert "<a" not in shown


def test_it_stays_short_and_owns_up_to_an_unmet_limit():
    result = pso.minimize(
        lambda x: pso.Outcome(1.0, {"stress": 2.0}),
        [(0, 1)] * 300,
        budget=2,
        constraints={"stress": pso.Limit(at_most=1)},
        **QUIET,
    )
    assert "infeasible: it breaks stress" in result._repr_html_()
    assert result._repr_html_().count("<tr>") == 21


def test_a_front_displays_its_extent():
    direction = {"cost": "minimize", "gain": "maximize"}
    result = pso.optimize(lambda x: [x[0], x[0]], [(0, 1)], direction=direction, budget=4, **QUIET)
    low, high = result.history.x.min(), result.history.x.max()
    assert "A front of 4" in result._repr_html_()
    assert f"<th>gain</th><td>{low:.6g} to {high:.6g}</td>" in result._repr_html_()
