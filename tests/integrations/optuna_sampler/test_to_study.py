import math

import numpy as np
import optuna
import pytest
from optuna import visualization
from optuna.trial import TrialState

import asktell_pso as pso
from asktell_pso_optuna import to_study

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")

SPACE = {
    "rate": pso.Float(1e-4, 1, log=True),
    "dropout": pso.Float(0.1, 0.75, step=0.1),
    "width": pso.Int(2, 64, log=True, step=2),
    "model": ["linear", "net"],
    "sizes": pso.Categorical([(8,), (8, 8)], when={"model": ["net"]}),
}


def loss(params):
    return math.log10(params["rate"]) ** 2 + params["dropout"]


def filled(outcome, count=25, space=SPACE, **options):
    optimizer = pso.Optimizer(space, "pso", seed=0, **options)
    for candidate in optimizer.ask(count):
        optimizer.tell(candidate, outcome(candidate.params))
    return optimizer


def test_values_constraints_and_failures_carry_over(storage):
    def outcome(params):
        return pso.Outcome(-loss(params), {"size": params["width"]}, {"note": "fine"})

    optimizer = filled(outcome, direction="maximize", constraints={"size": pso.Limit(at_least=10)})
    optimizer.fail(optimizer.ask(1), "out of memory")
    optimizer.ask(1)
    study = to_study(optimizer, storage, study_name="copy")
    *completed, failed = optuna.load_study(study_name="copy", storage=storage).trials
    assert (failed.state, failed.user_attrs["asktell_pso:reason"]) == (
        TrialState.FAIL,
        "out of memory",
    )
    assert len(completed) == 25
    for trial, result in zip(completed, optimizer.history, strict=False):
        sizes = {"sizes": repr(result.params["sizes"])} if "sizes" in result.params else {}
        assert (trial.value, trial.params) == (result.value, result.params | sizes)
        assert trial.user_attrs == {
            "note": "fine",
            "size": result.params["width"],
            "asktell_pso:id": result.id,
        }
        assert trial.datetime_complete.timestamp() == pytest.approx(result.finished_at, abs=1e-3)
    assert study.best_value == optimizer.best.value < max(trial.value for trial in completed)


@pytest.mark.parametrize(
    "plot",
    ["optimization_history", "slice", "contour", "parallel_coordinate", "rank", "edf", "timeline"],
)
def test_optunas_plots_draw_it(plot):
    optimizer = filled(lambda params: pso.Outcome(loss(params), [params["width"] - 10]))
    assert getattr(visualization, f"plot_{plot}")(to_study(optimizer)).data


def test_optunas_importance_finds_the_parameter_that_matters():
    figure = visualization.plot_param_importances(to_study(filled(loss, 40)))
    assert figure.data[0].y[-1] == "rate"


def test_the_front_is_the_same():
    def outcome(params):
        return pso.Outcome([params["rate"], params["width"]], [params["dropout"] - 0.55])

    optimizer = filled(outcome, direction={"cost": "minimize", "size": "maximize"})
    study = to_study(optimizer)
    assert [trial.number for trial in study.best_trials] == sorted(optimizer.front.ids)
    assert visualization.plot_pareto_front(study).layout.xaxis.title.text == "cost"
    assert visualization.plot_hypervolume_history(study, [1, 0]).data


def test_curves_carry_over_and_stopped_points_are_pruned():
    optimizer = pso.Optimizer([(0, 1)], max_step=2)
    finished, stopped = optimizer.ask(2)
    for candidate in (finished, stopped):
        optimizer.report(candidate, 1, 5.0, may_stop=False)
    optimizer.tell(finished, 4.0)
    optimizer.stop(stopped)
    study = to_study(optimizer)
    assert [trial.state for trial in study.trials] == [TrialState.COMPLETE, TrialState.PRUNED]
    assert [trial.intermediate_values for trial in study.trials] == [{1: 5.0}] * 2
    assert len(visualization.plot_intermediate_values(study).data) == 2


def test_results_that_no_longer_count_are_never_the_best(storage):
    optimizer = pso.Optimizer({"x": pso.Int(0, 9), "kind": ["a", "b"]})
    points = [(0, "a"), (7, "b"), (6, "a"), (8, "a")]
    optimizer.add([{"x": x, "kind": kind} for x, kind in points], [0.0, 1.0, 2.0, 3.0])
    optimizer.redo(2)
    optimizer.change(space={"x": pso.Int(5, 9), "kind": ["a"]})
    study = to_study(optimizer, storage)
    assert [(trial.params["x"], trial.params["kind"]) for trial in study.trials] == points
    assert study.best_value == optimizer.best.value == 3


def test_choices_that_optuna_cannot_tell_apart_stay_apart(storage):
    optimizer = filled(lambda _: 0.0, 4, {"c": [1, 1.0, True, np.sum]})
    assert len({trial.params["c"] for trial in to_study(optimizer, storage).trials}) == 4


def test_a_study_without_results_and_a_wrong_argument():
    assert to_study(pso.Optimizer(SPACE)).trials == []
    with pytest.raises(ValueError, match=r"Optimizer\.load"):
        to_study("study.db")
