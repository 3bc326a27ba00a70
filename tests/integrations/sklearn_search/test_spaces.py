import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import ParameterGrid
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier

import asktell_pso as pso
from tests.integrations.sklearn_search.toy import X, Y, search, tried


def as_set(candidates):
    return {tuple(sorted(params.items())) for params in candidates}


@pytest.mark.parametrize("variant", pso.variants.names())
def test_every_variant_searches_a_mixed_space(variant):
    space = [
        {"a": stats.uniform(0, 1), "b": pso.Float(0, 1), "kind": ["x", "y", "z"]},
        {"a": stats.randint(5, 8), "c": (None, "w")},
    ]
    fitted = search(space, variant=variant, n_iter=30).fit(X, Y)
    candidates = fitted.cv_results_["params"]
    assert len(as_set(candidates)) == len(candidates) == 30
    assert {frozenset(params) for params in candidates} <= set(map(frozenset, space))
    assert fitted.best_score_ == fitted.cv_results_["mean_test_score"].max()


def test_the_default_learns_from_scores():
    space = {"a": stats.uniform(-5, 10), "b": stats.uniform(-5, 10)}
    scores = search(space, variant="auto", n_iter=80).fit(X, Y).cv_results_["mean_test_score"]
    assert np.median(scores[-20:]) > -4  # the median of random draws is about -16


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("sizes", [[(1,), (2,), (1, 2)], [(2, 3), (3, 4)]])
def test_tuples_as_choices_arrive_unchanged(sizes):
    fitted = search({"hidden_layer_sizes": sizes}, MLPClassifier(max_iter=2), n_iter=len(sizes))
    fitted.fit(X, Y)
    assert sorted(fitted.cv_results_["param_hidden_layer_sizes"]) == sorted(sizes)
    assert fitted.best_estimator_.hidden_layer_sizes == fitted.best_params_["hidden_layer_sizes"]
    assert fitted.best_params_["hidden_layer_sizes"] in sizes


@pytest.mark.parametrize(
    "grid",
    [
        {},
        {"a": (1, 9)},
        {"a": np.array([3.0, 1.0, 2.0]), "b": range(9, 0, -4), "kind": ["x", None, "z"]},
        [{"a": [1, 2]}, {}, {"a": [2, 3]}],
        [{"kind": [kind], "a": [1, 2, 3], "b": [1, 2]} for kind in "stuvwxyz"],
    ],
)
def test_a_finite_grid_is_tried_once_each(grid):
    expected = as_set(ParameterGrid(grid))
    with pytest.warns(UserWarning, match=f"total space of parameters {len(expected)} is smaller"):
        candidates = tried(grid, n_iter=100)
    assert len(candidates) == len(expected)
    assert as_set(candidates) == expected


def test_our_conditions_and_steps_work_inside_a_list_of_dicts():
    branch = {
        "kind": ["x", "y"],
        "a": pso.Float(0.1, 0.4, step=0.1, when={"kind": ["x"]}),
        "b": pso.Int(1, 2, when={"kind": ["y"]}),
    }
    with pytest.warns(UserWarning, match="parameters 7 is smaller"):
        candidates = tried([branch, {"c": pso.Categorical([{"k": 1}])}])
    expected = [{"kind": "x", "a": a} for a in (0.1, 0.2, 0.3, 0.4)]
    expected += [{"kind": "y", "b": 1}, {"kind": "y", "b": 2}, {"c": {"k": 1}}]
    assert all(params in candidates for params in expected)


def test_a_small_grid_beside_a_continuous_dict_is_not_repeated():
    candidates = tried([{"a": [0.3, 0.4], "b": [0.7]}, {"a": stats.uniform(5, 1)}], n_iter=40)
    assert len(as_set(candidates)) == 40


def test_a_swarm_that_settles_on_a_large_grid_repeats_nothing():
    space = {"a": range(600), "b": range(600)}
    assert len(as_set(tried(space, variant=pso.variants.get("pso", size=4, w=0), n_iter=80))) == 80


def test_dicts_that_overlap_share_their_candidates():
    assert len(as_set(tried([{"a": range(20)}] * 3, n_iter=20))) == 20


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ((1, 100, "log-uniform"), "Float(1, 100, log=True) or Int(1, 100, log=True)."),
        ((0.5, 2.0, "log-uniform", 2), "Float(0.5, 2.0, log=True)."),
        ([0.0, 1.0, "uniform"], "Float(0.0, 1.0)."),
    ],
)
def test_a_range_as_scikit_optimize_writes_it_gets_a_warning(written, meant):
    with pytest.warns(UserWarning, match="Parameter 'c'") as caught:
        tried({"c": written}, n_iter=2)
    assert str(caught[0].message).endswith(meant)


def test_a_pandas_column_is_a_list_of_choices():
    assert sorted(params["c"] for params in tried({"c": pd.Series([5, 3])}, n_iter=2)) == [3, 5]


def test_one_and_one_point_zero_are_different_choices():
    assert {type(params["c"]) for params in tried({"c": [1, 1.0]}, n_iter=2)} == {int, float}


@pytest.mark.parametrize(
    ("distribution", "support"),
    [
        (stats.randint(1, 5), [1, 2, 3, 4]),
        (stats.randint(0, 2, loc=7), [7, 8]),
        (stats.binom(12, 0.5), list(range(13))),
        (stats.rv_discrete(values=([1, 10, 5000], [0.2, 0.3, 0.5])), [1, 10, 5000]),
    ],
)
def test_discrete_distributions_give_their_support_as_ints(distribution, support):
    values = [params["c"] for params in tried({"c": distribution}, n_iter=len(support))]
    assert sorted(values) == support
    assert {type(value) for value in values} == {int}


def test_values_stay_strictly_inside_when_the_swarm_hits_the_walls():
    space = {"a": stats.uniform(1, 1), "b": stats.norm(50, 1), "c": stats.poisson(3)}
    candidates = tried(space, variant=pso.variants.get("pso", size=5), n_iter=60)
    assert min(params["a"] for params in candidates) < 1.01
    assert all(1 < p["a"] < 2 and 40 < p["b"] < 60 and p["c"] >= 0 for p in candidates)


def test_a_log_distribution_is_searched_by_its_quantiles():
    values = [params["c"] for params in tried({"c": stats.loguniform(1e-8, 1)}, n_iter=30)]
    assert 1e-6 < np.median(values) < 1e-2


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy's newer distributions")
def test_newer_scipy_distributions():
    candidates = tried({"a": stats.Normal(mu=9, sigma=0.1), "c": stats.Binomial(n=4, p=0.5)})
    assert all(8 < p["a"] < 10 and type(p["c"]) is int for p in candidates)


def test_objects_that_only_have_rvs():
    class Even:
        def rvs(self, random_state):
            return 2 * random_state.randint(1000)

    candidates = tried({"a": Even(), "c": stats.dirichlet([1, 1])})
    assert all(p["a"] % 2 == 0 and p["c"].sum() == pytest.approx(1) for p in candidates)
    assert len({params["a"] for params in candidates}) > 10


def test_pipelines_with_estimators_as_choices():
    linear, tree = LogisticRegression(), DecisionTreeClassifier()
    space = [
        {"scale": [StandardScaler(), "passthrough"], "model": [linear], "model__C": [0.1, 1]},
        {"model": [tree], "model__max_depth": stats.randint(1, 3)},
    ]
    pipeline = Pipeline([("scale", None), ("model", LogisticRegression())])
    fitted = search(space, pipeline, n_iter=6).fit(X, Y)
    models = [params["model"] for params in fitted.cv_results_["params"]]
    assert (models.count(linear), models.count(tree)) == (4, 2)
    assert fitted.predict(X).shape == Y.shape
    assert tree.max_depth is None


@pytest.mark.parametrize(
    ("space", "error", "message"),
    [
        ({"a": 3}, TypeError, "'a'.*single value in a list"),
        ({"kind": "rbf"}, TypeError, "'kind'.*list of choices"),
        ({"a": {1, 2}}, TypeError, "'a'.*list of choices"),
        ({"a": []}, ValueError, "'a'.*empty"),
        ({"a": stats.uniform(0, -1)}, ValueError, "'a'.*invalid"),
        ({"a": pso.Int(1, 2, when={"knd": ["x"]}), "kind": ["x"]}, ValueError, "unknown parent"),
        ([], TypeError, "list of dicts"),
        ([["a"]], TypeError, "list of dicts"),
        ({"nope": [1, 2]}, ValueError, "Invalid parameter 'nope'"),
    ],
)
def test_unsearchable_spaces_are_refused(space, error, message):
    with pytest.raises(error, match=message):
        tried(space, n_iter=2)
