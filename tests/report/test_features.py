"""The plots of outliers, constraints, fronts, curves and calibrations."""

import sys

import numpy as np
import pytest

import asktell_pso as pso
from asktell_pso import report
from tests.report import studies
from tests.report.studies import note, trace, with_values

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

NEAR_ONE = np.linspace(0.8, 1.3, 40)


@pytest.mark.parametrize(
    ("outliers", "direction", "symbol"),
    [
        ([1e6] * 3, "minimize", "triangle-up"),
        ([1e6] * 25, "minimize", "triangle-up"),
        ([40, 3e3, 1e6, 1e308], "minimize", "triangle-up"),
        ([-1e6], "maximize", "triangle-down"),
    ],
)
def test_outliers_are_marked_at_the_edge(outliers, direction, symbol):
    optimizer = with_values([*outliers, *NEAR_ONE], direction=direction)
    for figure in (report.plot_progress(optimizer), report.plot_parameters(optimizer, ["x0"])):
        assert figure.layout.yaxis.title.text == "value"
        heights = np.concatenate([each.y for each in figure.data])
        assert np.ptp(heights) < 1.1 * np.ptp(NEAR_ONE)
        marks = trace(figure, "beyond the axis")
        assert marks.marker.symbol == (symbol,) * len(outliers)
        assert f"value {outliers[0]:g}" in marks.hovertext[0]


def test_the_best_result_is_never_an_outlier():
    figure = report.plot_progress(with_values([-1e6, *NEAR_ONE]))
    assert [each.name for each in figure.data] == ["result", "best so far", "best"]


def test_a_run_that_converges_has_no_outliers():
    figure = report.plot_progress(with_values(np.geomspace(1e3, 1e-30, 50)))
    assert len(trace(figure, "result").y) == 50


def test_each_constraint_has_its_name_measurements_and_limit():
    limits = {"ripple": pso.Limit(at_most=1), "trim": pso.Limit(equals=5, tolerance=0.5)}
    outcomes = [pso.Outcome(1, {"ripple": r, "trim": t}) for r, t in ((0.4, 5.1), (1.5, 5), (1, 7))]
    figure = report.plot_constraints(with_values(outcomes, limits=limits))
    assert [axis.title.text for axis in figure.select_yaxes()] == ["ripple", "trim"]
    assert "at most 1" in figure.layout.xaxis.title.text
    assert [line.y[0] for line in figure.select_traces({"name": "limit"})] == [1, 5.5, 4.5]
    assert list(trace(figure, "infeasible", yaxis="y").y) == [1.5, 1]
    assert list(trace(figure, "best", yaxis="y2").y) == [5.1]
    assert "breaks trim" in trace(figure, "infeasible", yaxis="y").hovertext[1]


def test_unnamed_constraints_are_numbered():
    figure = report.plot_constraints(with_values([1, 2], [[-1, 3], [0, -2]]))
    assert figure.layout.yaxis2.title.text == "constraint 2"
    assert list(trace(figure, "best", yaxis="y2").y) == [-2]


@pytest.mark.parametrize(("objectives", "panels"), [(2, 1), (3, 3), (5, 10)])
def test_the_front_is_drawn_for_each_pair_of_objectives(objectives, panels):
    optimizer = studies.trade_off(objectives=objectives)
    fronts = list(report.plot_front(optimizer).select_traces({"name": "front"}))
    assert [list(each.customdata) for each in fronts] == [optimizer.front.ids] * panels
    assert np.array_equal(np.c_[fronts[-1].x, fronts[-1].y], optimizer.front.values[:, -2:])
    assert report.plot_parallel_coordinates(optimizer).layout.xaxis.ticktext[-1][0] == "f"


def test_the_hypervolume_by_hand():
    """Scaled, the front is (0, 1), (0.5, 0.5) and (1, 0). The second result is infeasible."""
    values = [[10, -4], [0, 0], [30, -2], [20, -3]]
    optimizer = with_values(np.array(values), [0, 1, 0, 0], direction=["minimize", "maximize"])
    line = trace(report.plot_hypervolume(optimizer), "hypervolume")
    assert line.y * 1.21 == pytest.approx([0.11, 0.11, 0.21, 0.46])


def test_a_large_front_is_thinned_with_its_ends(tmp_path):
    points = np.random.default_rng(0).random((100_000, 10))
    optimizer = pso.Optimizer([(0, 1)] * 10, "pso", direction=["minimize"] * 2)
    optimizer.add(points, np.c_[points[:, 0], 1 - points[:, 0] + (points[:, 1] > 0.05)])
    figure = report.plot_front(optimizer)
    front, values = trace(figure, "front"), optimizer.front.values
    assert (front.x.min(), front.y.min()) == tuple(values.min(axis=0))
    assert f"{len(front.x):,} of the front's {len(values):,}" in note(figure)
    assert report.write_html(optimizer, tmp_path / "report.html").stat().st_size < 10e6


def test_stopped_curves_are_marked_where_they_ended():
    optimizer = studies.with_curves()
    figure = report.plot_curves(optimizer)
    stopped = [result for result in optimizer.history if result.status == "stopped"]
    ends = trace(figure, "stopped", mode="markers")
    assert list(zip(ends.x, ends.y, strict=True)) == [result.curve[-1] for result in stopped]
    best = trace(figure, "best", mode="lines")
    assert list(zip(best.x, best.y, strict=True))[:-1] == optimizer.best.curve
    assert len(trace(report.plot_progress(optimizer), "stopped").x) == len(stopped)
    assert note(report.plot_failures(optimizer)) == "No evaluation failed."


def test_a_calibration_shows_the_best_runs_curve_and_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "seen.csv").write_text("time,flow\n1,2.5\n2,4\n")
    model = r"open('out.csv', 'w').write('time,flow\n0,0\n2,%r\n' % (2 * {{slope}}))"
    output = pso.Output(file="out.csv", column="flow", against="seen.csv", on="time")
    simulator = pso.Simulator([sys.executable, "-c", model], objective=output)
    run = pso.minimize(simulator, {"slope": (0, 4)}, budget=3, variant="pso", progress=False)
    figure = report.plot_calibration(run, simulator)
    assert (figure.layout.xaxis.title.text, figure.layout.yaxis.title.text) == ("time", "flow")
    assert list(trace(figure, "measured").y) == [2.5, 4]
    assert list(trace(figure, f"result {run.best.id}").y) == [0, 2 * run.params["slope"]]
    page = report.write_html(run, "report.html", simulator=simulator).read_text("utf-8")
    assert f"folder {tmp_path / 'runs' / f'{run.best.id:06d}'}" in page
    assert '<section id="calibration">' in page
