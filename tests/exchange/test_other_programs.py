"""Tables as Optuna, scikit-learn, Dakota and NumPy write them."""

import io

import numpy as np
import pytest

import asktell_pso as pso
from asktell_pso._exchange import import_results


@pytest.fixture
def load(tmp_path):
    def load(content, space, **options):
        (tmp_path / "table").write_text(content)
        optimizer = pso.Optimizer(space, **options)
        import_results(optimizer, tmp_path / "table")
        return list(optimizer.history)

    return load


@pytest.fixture
def optuna():
    pytest.importorskip("pandas")
    return pytest.importorskip("optuna")


def trials(optuna, values, names=None, **options):
    study = optuna.create_study(**options)
    for x in (1.0, 5.0):
        trial = optuna.trial.create_trial(
            values=values(x),
            params={"x": x},
            distributions={"x": optuna.distributions.FloatDistribution(0, 5)},
            user_attrs={"stress": 10 * x, "mesh": "fine", "steps": [1, 2]},
            system_attrs={"constraints": (np.float64(x - 1),)},
        )
        study.add_trial(trial)
    if names:
        with pytest.warns(optuna.exceptions.ExperimentalWarning):
            study.set_metric_names(names)
    return study.trials_dataframe().to_csv()


@pytest.mark.parametrize("names", [None, ["loss"]])
def test_optunas_constraints_and_attributes(load, optuna, names):
    first, second = load(trials(optuna, lambda x: [-x], names), {"x": (0, 5)})
    assert (first.value, first.feasible) == (-1, True)
    assert (second.constraints, second.feasible) == ([4], False)
    assert second.metrics == {"stress": 50, "mesh": "fine", "steps": [1, 2]}


@pytest.mark.parametrize("names", [None, ["lift", "mass"]])
def test_optunas_objectives_by_their_names_or_numbers(load, optuna, names):
    content = trials(optuna, lambda x: [x, -x], names, directions=["minimize"] * 2)
    direction = {"mass": "minimize", "lift": "maximize"}
    limits = {"stress": pso.Limit(at_most=20)}
    history = load(content, {"x": (0, 5)}, direction=direction, constraints=limits)
    assert history[1].values == ((-5, 5) if names else (5, -5))
    assert [(r.measured["stress"], r.feasible) for r in history] == [(10, True), (50, False)]


def test_optunas_named_constraints_are_excesses(load):
    content = "value,params_x,system_attrs_constraints:a,system_attrs_constraints:b\n1,2,4.0,-1\n"
    assert load(content, {"x": (0, 5)})[0].constraints == [4, -1]
    limits = {"b": pso.Limit(at_least=10), "a": pso.Limit(at_most=250)}
    assert load(content, {"x": (0, 5)}, constraints=limits)[0].measured == {"a": 254, "b": 11}
    with pytest.raises(ValueError, match="two sides needs its measurement"):
        load(content, {"x": (0, 5)}, constraints=limits | {"a": pso.Limit(9, 0)})


@pytest.mark.parametrize("none", [None, "None", "none"])
def test_scikit_learns_results(load, none):
    pandas = pytest.importorskip("pandas")
    pytest.importorskip("sklearn")
    from sklearn import datasets, model_selection, tree

    search = model_selection.GridSearchCV(tree.DecisionTreeClassifier(), {"max_depth": [None, 1]})
    results = search.fit(*datasets.load_iris(return_X_y=True)).cv_results_
    content = pandas.DataFrame(results).to_csv()
    history = load(content, {"max_depth": [none, 1]}, direction="maximize")
    assert [result.params["max_depth"] for result in history] == [none, 1]
    assert [result.value for result in history] == results["mean_test_score"].tolist()
    with pytest.raises(ValueError, match="but the study minimizes"):
        load(content, {"max_depth": [none, 1]})


DAKOTA = """\
%eval_id interface              x         obj_fn nln_ineq_con_1 nln_ineq_con_2\x20
1            NO_ID          1.250         0.0002          -0.26          -0.76\x20
2            NO_ID              3       1.5e+01\t          0.25             -1\x20
"""


def test_dakotas_table(load):
    history = load(DAKOTA, {"x": (0, 5)})
    assert [(r.params["x"], r.value, r.feasible) for r in history] == [
        (1.25, 0.0002, True),
        (3, 15, False),
    ]
    with pytest.raises(ValueError, match=r"line 4.*the row has 3 cells"):
        load(DAKOTA + "3 NO_ID 2", {"x": (0, 5)})


@pytest.mark.parametrize("delimiter", [" ", ","])
def test_numpys_table_with_comments(load, delimiter):
    text = io.StringIO()
    header = f"The value of x\nx{delimiter}value"
    np.savetxt(text, [[1, 2], [3, 4]], delimiter=delimiter, header=header, footer="the end")
    assert [result.value for result in load(text.getvalue(), {"x": (0, 5)})] == [2, 4]
