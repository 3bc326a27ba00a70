import subprocess
import sys
import time

import numpy as np
import pytest

import asktell_pso as pso
from asktell_pso import report
from tests.report import studies
from tests.report.studies import note, trace, with_values

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

PLOTS = [getattr(report, name) for name in report.__all__ if name.startswith("plot_")]


def test_plotly_is_optional_and_its_extra_is_named():
    code = "import sys; sys.modules['plotly'] = None; import asktell_pso; print('core')\n"
    run = subprocess.run(
        [sys.executable, "-c", code + "import asktell_pso.report"], capture_output=True, text=True
    )
    assert run.stdout == "core\n"
    assert "asktell-pso[plot]" in run.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("direction", "x", "y"),
    [("minimize", [2, 6, 6], [3, 2, 2]), ("maximize", [2, 4, 6], [3, 5, 5])],
)
def test_the_best_so_far_is_feasible_and_follows_the_direction(direction, x, y):
    optimizer = with_values([9, 3, None, 5, 1, 2], [1, 0, 0, 0, 1, 0], direction=direction)
    figure = report.plot_progress(optimizer)
    line = trace(figure, "best so far")
    assert (list(line.x), list(line.y)) == (x, y)
    assert list(trace(figure, "best").y) == [optimizer.best.value]
    assert list(trace(figure, "infeasible").y) == [9, 1]
    assert list(trace(figure, "failed").x) == [3]


@pytest.mark.parametrize(
    ("values", "title"),
    [
        ([1, 2, 30], "value"),
        (np.linspace(-1, 1, 50) + 1 / 49 - 1e-9, "value"),
        ([1e-60, 1e-3, 1e4], "value (log scale)"),
        ([0, 1e-60, 1e-3, 1e4], "value (symmetric log scale)"),
        ([-1e6, -1, -1e-9], "value (symmetric log scale)"),
        ([-1.7e308, -1, 0, 5e-324, 1.7e308], "value (symmetric log scale)"),
    ],
)
def test_the_value_axis_suits_the_values(values, title):
    optimizer = with_values(values)
    figure = report.plot_progress(optimizer)
    assert figure.layout.yaxis.title.text == title
    heights = trace(figure, "result").y
    assert np.isfinite(heights).all()
    assert (np.diff(heights) > 0).all()
    assert len(report.plot_parallel_coordinates(optimizer).data) > 1


def test_symmetric_log_ticks_are_where_their_values_are():
    figure = report.plot_progress(with_values([0, 1e-8, 1e4]))
    ticks = dict(zip(figure.layout.yaxis.ticktext, figure.layout.yaxis.tickvals, strict=True))
    assert [ticks["0"], ticks["10000"]] == list(trace(figure, "result").y[[0, 2]])


def test_panels_for_log_categorical_conditional_and_fixed_parameters():
    optimizer = studies.mixed()
    figure = report.plot_parameters(optimizer)
    rate, kind, depth = figure.select_xaxes()
    assert (rate.type, kind.ticktext) == ("log", ("a", "b", "None"))
    assert depth.title.text == "depth (where active)"
    depths = [r.params["depth"] for r in optimizer.history if "depth" in r.params]
    assert 0 < len(depths) < 40
    assert list(trace(figure, "result (darker is later)", xaxis="x3").x) == depths


def test_parallel_coordinates_place_each_parameter_on_its_own_scale():
    optimizer = studies.mixed()
    optimizer.add({"rate": 1e-4, "kind": None, "fixed": 2}, 1e-9)
    figure = report.plot_parallel_coordinates(optimizer)
    assert figure.layout.xaxis.ticktext == ("rate", "kind", "depth", "value")
    assert trace(figure, "best").y[:4] == pytest.approx([0.2, 1, -0.1, 0])
    assert [(a.x, a.y) for a in figure.layout.annotations if "inactive" in a.text] == [(2, -0.1)]


@pytest.mark.parametrize("plot", [report.plot_parameters, report.plot_parallel_coordinates])
def test_many_parameters_are_cut_or_chosen(plot):
    optimizer = with_values([1.0, 2.0], dimensions=300)
    assert "of 300 parameters" in note(plot(optimizer))
    assert "x299" in plot(optimizer, ["x299"]).to_json()
    with pytest.raises(ValueError, match="Unknown parameter 'y1'"):
        plot(optimizer, ["y1"])


def test_manual_evaluations_run_from_ask_to_tell_in_the_first_free_row():
    optimizer = pso.Optimizer([(0, 1)], "pso", seed=0)
    optimizer.add([0.5], 9)
    slow, quick = optimizer.ask(2)
    time.sleep(0.02)
    optimizer.tell(quick, 1)
    optimizer.tell(optimizer.ask(1), 2)
    optimizer.fail(slow)
    figure = report.plot_timeline(optimizer)
    assert figure.layout.yaxis.ticktext == ("slot 1", "slot 2")
    done, failed = trace(figure, "completed"), trace(figure, "failed")
    assert done.y == (1 - failed.y[0],) * 2
    last = optimizer.history[-1]
    unit = 1000 if figure.layout.xaxis.title.text.endswith("(ms)") else 1
    assert failed.x[0] == pytest.approx((last.finished_at - last.asked_at) * unit)


def test_the_drivers_workers_have_a_row_each(tmp_path):
    path = tmp_path / "study.db"
    run = pso.minimize(
        lambda x: x[0], [(0, 1)], budget=8, variant="pso", workers=2, storage=path, progress=False
    )
    optimizer = pso.Optimizer.load(path)
    figure = report.plot_timeline(optimizer)
    assert report.plot_timeline(run).to_json() == figure.to_json()
    bars, names = trace(figure, "completed"), figure.layout.yaxis.ticktext
    by_start = sorted(optimizer.history, key=lambda result: result.started_at)
    assert [names[lane] for lane in bars.y] == [result.worker for result in by_start]


def test_failures_are_grouped_across_paths_and_numbers():
    optimizer = pso.Optimizer([(0, 1)], "pso")
    for run in range(3):
        reasons = [
            f"exited with status 1; see /my study/runs/{run}-{'abc'[run]}/log.txt",
            f"exited with status 139; see C:\\runs\\{run}\\log.txt",
            f"I/O error in L2 at t={run}.5e-3\ndetail {'abc'[run]}",
            f"timed out after 60 s (runs/{run}/log)",
        ]
        for reason in reasons[: 4 - run]:
            optimizer.fail(optimizer.ask(1), reason)
    figure = report.plot_failures(optimizer)
    assert dict(zip(figure.layout.yaxis.ticktext, figure.data[0].x, strict=True)) == {
        "exited with status 1; see …": 3,
        "exited with status 139; see …": 3,
        "I/O error in L2 at t=#": 2,
        "timed out after 60 s (…)": 1,
    }


def test_rare_kinds_of_failure_are_still_counted():
    optimizer = pso.Optimizer([(0, 1)], "pso")
    for letter in "abcdefghijklmnopqrst":
        optimizer.fail(optimizer.ask(1), letter)
    assert report.plot_failures(optimizer).data[0].x == (1,) * 12 + (8,)


def test_spread_is_in_cube_units_and_leaves_out_added_points():
    optimizer = pso.Optimizer([(0, 1000)], pso.variants.get("pso", size=4), seed=0)
    optimizer.add([[1], [999]], [1, 2])
    for points in ([0, 0, 1000, 1000], [450, 450, 550, 550]):
        optimizer.tell(optimizer.ask(), [1, 2, 3, 4], points=points)
    figure = report.plot_swarm(optimizer)
    assert trace(figure, "spread").y == pytest.approx([1, 0.1])
    assert trace(figure, "pso").y == (1, 1)


def test_each_phase_has_its_share_of_a_window():
    optimizer = pso.Optimizer([(0, 1)], pso.variants.get("pso", size=4), seed=0)
    batch = optimizer.ask()
    optimizer.cancel(batch[0])
    optimizer.tell(batch, [1, 2, 3, 4])
    figure = report.plot_swarm(optimizer)
    assert (trace(figure, "late").y, trace(figure, "pso").y) == ((0.25,), (0.75,))


@pytest.mark.parametrize("plot", PLOTS)
def test_a_plot_with_nothing_to_show_says_why(plot):
    assert note(plot(pso.Optimizer([(0, 1)], "pso"))) == "No results yet."
    assert note(plot(with_values([1.0], history=False))) == "This optimizer keeps no history."
    figure = plot(with_values([None, None]))
    shows_failures = plot in (report.plot_failures, report.plot_timeline, report.plot_swarm)
    assert figure.data if shows_failures else note(figure) == "Every evaluation failed."
    with pytest.raises(ValueError, match="Expected an Optimizer"):
        plot("study.db")


def test_a_large_study_is_thinned_around_its_best():
    optimizer = studies.large()
    figure = report.plot_progress(optimizer)
    assert "Showing 3,000 of 100,000" in note(figure)
    shown = np.sort(trace(figure, "result").y)
    assert len(shown) == 3000
    assert list(shown[:300]) == sorted(optimizer.history.values)[:300]
    assert list(trace(figure, "best").x) == [54_322]
    for plot in PLOTS:
        assert sum(len(each.x) for each in plot(optimizer).data) < 8000


def test_a_short_logarithmic_axis_has_a_few_plain_labels():
    optimizer = pso.Optimizer({"f": pso.Float(3e3, 15e3, log=True)}, "pso")
    optimizer.tell(optimizer.ask(2), [1.0, 2.0])
    axis = report.plot_parameters(optimizer).layout.xaxis
    assert axis.ticktext == ("3000", "5000", "10000", "15000")
