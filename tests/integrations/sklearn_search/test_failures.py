import numpy as np
import pytest
from scipy import stats
from sklearn.cross_decomposition import PLSRegression
from sklearn.datasets import make_regression
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection import GridSearchCV

import asktell_pso as pso
from tests.integrations.sklearn_search.toy import Toy, X, Y, search, tried

pytestmark = pytest.mark.filterwarnings("ignore:One or more of the")


def test_the_search_outlives_a_first_batch_that_fails():
    fitted = search({"n_components": stats.randint(1, 201)}, PLSRegression(), n_iter=60)
    with pytest.warns(FitFailedWarning, match="upper bound is 20"):
        fitted.fit(*make_regression(60, 20, noise=1, random_state=0))
    results = fitted.cv_results_
    failed = np.isnan(results["mean_test_score"])
    assert failed[0]
    assert failed.tolist() == [params["n_components"] > 20 for params in results["params"]]
    assert len(failed) == 60
    assert results["rank_test_score"][failed].min() > results["rank_test_score"][~failed].max()
    assert fitted.best_params_["n_components"] <= 20


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.FitFailedWarning")
@pytest.mark.parametrize("error_score", [np.nan, -99])
@pytest.mark.parametrize("scoring", [None, lambda toy, X, y: {"p": toy.a, "q": -toy.a}])
def test_failed_rows_equal_those_of_grid_search(error_score, scoring):
    options = {"error_score": error_score, "scoring": scoring, "refit": "p", "cv": 2}
    options["return_train_score"] = True
    space = [{"a": [0, 1, 2]}, {"a": [3, 4, 5, 6], "kind": ["only in failed rows"]}]
    ours = search(space, Toy(limit=1), n_iter=7, **options).fit(X, Y)
    grid = [{name: [value] for name, value in p.items()} for p in ours.cv_results_["params"]]
    theirs = GridSearchCV(Toy(limit=1), grid, **options).fit(X, Y)
    assert ours.best_index_ == theirs.best_index_
    assert list(ours.cv_results_) == list(theirs.cv_results_)
    for column, expected in theirs.cv_results_.items():
        if not column.endswith("_time"):
            assert repr(ours.cv_results_[column]) == repr(expected)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.FitFailedWarning")
def test_a_flattering_error_score_does_not_attract_the_swarm():
    options = {
        "estimator": Toy(limit=0.5),
        "variant": pso.variants.get("pso", size=4),
        "refit": False,
    }
    space = {"a": stats.uniform(0, 1)}
    assert tried(space, error_score=99, **options) == tried(space, **options)


def test_warnings_come_once():
    with pytest.warns((FitFailedWarning, UserWarning)) as caught:
        tried({"a": stats.uniform(0, 1)}, estimator=Toy(limit=0.5))
    assert [warning.category for warning in caught] == [UserWarning, FitFailedWarning]


def test_only_a_search_without_any_success_raises():
    with pytest.raises(ValueError, match=r"(?s)All the 10 fits failed.*a is past the limit"):
        tried({"a": stats.uniform(0, 1)}, estimator=Toy(limit=-1), n_iter=5)


def test_error_score_raise_is_honoured():
    with pytest.raises(RuntimeError, match="past the limit"):
        tried({"a": stats.uniform(0, 1)}, estimator=Toy(limit=0.5), error_score="raise")
