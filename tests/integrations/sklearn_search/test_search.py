import inspect
import pickle

import moocore
import numpy as np
import pytest
import sklearn
from scipy import stats
from sklearn.datasets import make_classification
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import get_scorer
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    KFold,
    LeaveOneGroupOut,
    RandomizedSearchCV,
    cross_val_score,
)
from sklearn.utils.estimator_checks import check_estimator

import asktell_pso as pso
from asktell_pso_sklearn import PSOSearchCV
from asktell_pso_sklearn._batches import batch_size
from tests.integrations.sklearn_search.toy import X, Y, search, tried

LINE = {"a": stats.uniform(0, 1)}
SMALL_SWARM = pso.variants.get("pso", size=6)
GROUPS = np.arange(12) // 4


def low(estimator, X, y):
    return -estimator.a


def high(estimator, X, y):
    return estimator.a


def both(estimator, X, y):
    return {"low": -estimator.a, "high": estimator.a}


def fold_mark(estimator, X, y):
    return float((X**2).sum())


def test_takes_every_argument_of_randomized_search_with_its_default():
    ours = inspect.signature(PSOSearchCV).parameters
    for name, theirs in inspect.signature(RandomizedSearchCV).parameters.items():
        assert name == "n_iter" or repr(ours[name].default) == repr(theirs.default)


def test_results_equal_those_of_grid_search():
    data = make_classification(60, random_state=0)
    options = {"scoring": ["accuracy", "neg_log_loss"], "refit": "neg_log_loss", "cv": 3}
    options["return_train_score"] = True
    ours = search({"C": [0.01, 0.1, 1, 10]}, LogisticRegression(), n_iter=4, **options).fit(*data)
    grid = {"C": [params["C"] for params in ours.cv_results_["params"]]}
    theirs = GridSearchCV(LogisticRegression(), grid, **options).fit(*data)
    assert list(ours.cv_results_) == list(theirs.cv_results_)
    for column, expected in theirs.cv_results_.items():
        if column.endswith("_time"):
            assert (ours.cv_results_[column] > 0).all()
        else:
            np.testing.assert_equal(ours.cv_results_[column], expected)
    assert {name for name in vars(theirs) if name.endswith("_")} <= set(vars(ours))
    assert pickle.loads(pickle.dumps(ours)).best_params_ == theirs.best_params_


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("estimator", "name"), [(LogisticRegression(), "C"), (Ridge(), "alpha")])
def test_estimator_checks_pass_as_for_grid_search(estimator, name):
    ours = PSOSearchCV(estimator, {name: [0.1, 1.0]}, n_iter=2, cv=2, error_score="raise")
    checks = check_estimator(ours, on_fail=None, on_skip=None)
    failed = {check["check_name"] for check in checks if check["status"] == "failed"}
    assert len(checks) > 40
    assert failed <= ({"check_supervised_y_2d"} if name == "alpha" else set())


def test_random_state_decides_the_candidates():
    assert tried(LINE) == tried(LINE) == tried(LINE, random_state=np.random.RandomState(0))
    assert tried(LINE) != tried(LINE, random_state=1)


@pytest.mark.parametrize("scoring", [{"low": low, "high": high}, both])
@pytest.mark.parametrize("choice", [{"refit": "high"}, {"refit": False, "metric": "high"}])
def test_the_named_metric_steers(scoring, choice):
    options = {"variant": SMALL_SWARM, "n_iter": 24}
    assert tried(LINE, scoring=scoring, **choice, **options) == tried(LINE, scoring=high, **options)
    assert tried(LINE, scoring=low, **options) != tried(LINE, scoring=high, **options)


def near(estimator, X, y):
    return {"left": -abs(estimator.a - 0.2) - estimator.b, "right": -abs(estimator.a - 0.6)}


def test_several_scores_give_a_front_from_which_refit_picks():
    def middle_of_the_front(results):
        rows = np.flatnonzero(results["on_front"])
        return rows[np.abs(results["param_a"][rows] - 0.4).argmin()]

    options = {"scoring": near, "metric": ["left", "right"], "refit": middle_of_the_front}
    fitted = search(LINE | {"b": [0, 1]}, variant="auto", n_iter=30, **options).fit(X, Y)
    results = fitted.cv_results_
    scores = np.column_stack([results["mean_test_left"], results["mean_test_right"]])
    expected = moocore.is_nondominated(scores, maximise=True, keep_weakly=True)
    assert results["on_front"].tolist() == expected.tolist()
    assert fitted.best_params_ == pytest.approx({"a": 0.4, "b": 0}, abs=0.05)


@pytest.mark.parametrize("random_state", range(3))
def test_a_tie_in_the_refitted_score_goes_to_the_front(random_state):
    options = {"scoring": near, "metric": ["left", "right"], "refit": "right", "n_iter": 8}
    fitted = search({"a": [0.6], "b": range(8)}, random_state=random_state, **options).fit(X, Y)
    assert fitted.best_params_ == {"a": 0.6, "b": 0}


def test_under_noise_candidates_are_fitted_again_and_luck_does_not_win():
    noise, lucky = np.random.default_rng(0), [9.0, 9.0]

    def score(estimator, X, y):
        return lucky.pop() if estimator.a == 0 and lucky else 4 * estimator.a + noise.normal()

    fitted = search({"a": [0, 1]}, scoring=score, noisy=True, n_iter=40).fit(X, Y)
    assert len(fitted.cv_results_["params"]) == 40
    assert fitted.cv_results_["mean_test_score"].max() == 9
    assert fitted.best_params_ == {"a": 1}
    assert abs(fitted.best_estimate_ - 4) < 3 * fitted.best_error_


def test_under_noise_luck_puts_no_candidate_on_the_front():
    noise, lucky = np.random.default_rng(0), [9.0, 9.0]

    def scores(estimator, X, y):
        truth = [(4, 0), (0, 4), (-3, -3)][estimator.a]
        first, second = noise.normal(truth, 0.5)
        return {"first": lucky.pop() if estimator.a == 2 and lucky else first, "second": second}

    options = {"metric": ["first", "second"], "refit": False, "noisy": True, "n_iter": 40}
    results = search({"a": [0, 1, 2]}, scoring=scores, **options).fit(X, Y).cv_results_
    assert results["mean_test_first"].max() == 9
    assert sorted(results["param_a"][results["on_front"]]) == [0, 1]


def test_refit_picks_the_best_of_its_metric():
    fitted = search(LINE, scoring={"low": low, "high": high}, refit="high").fit(X, Y)
    assert fitted.best_params_["a"] == fitted.cv_results_["param_a"].max()


@pytest.mark.parametrize("scoring", [{"low": low, "high": high}, both])
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"refit": False}, "Which metric"),
        ({"refit": lambda results: 0}, "Which metric"),
        ({"refit": True, "metric": "low"}, "refit must be set to a scorer key"),
        ({"refit": False, "metric": "hi"}, "not among the scores"),
        ({"refit": False, "metric": ["low", "hi"]}, "not among the scores"),
        ({"refit": False, "metric": ["low", "low"]}, "once each"),
        ({"refit": False, "metric": []}, "Name one"),
    ],
)
def test_an_unclear_metric_is_refused_at_once(scoring, options, message, capsys):
    with pytest.raises(ValueError, match=message):
        tried(LINE, scoring=scoring, verbose=1, **options)
    assert capsys.readouterr().out.count("Fitting") <= (scoring is both)


@pytest.mark.parametrize("random_state", [None, np.random.RandomState(0)])
def test_every_candidate_sees_the_same_folds(random_state):
    cv = KFold(3, shuffle=True, random_state=random_state)
    results = search(LINE, cv=cv, scoring=fold_mark).fit(X, Y).cv_results_
    assert [len(set(results[f"split{fold}_test_score"])) for fold in range(3)] == [1, 1, 1]


def test_folds_from_a_generator_equal_those_from_groups():
    once = search(LINE, cv=GroupKFold(3).split(X, Y, GROUPS), scoring=fold_mark).fit(X, Y)
    grouped = search(LINE, cv=GroupKFold(3), scoring=fold_mark).fit(X, Y, groups=GROUPS)
    for column in (f"split{fold}_test_score" for fold in range(3)):
        assert len({*once.cv_results_[column], *grouped.cv_results_[column]}) == 1


def test_metadata_is_routed():
    metadata = {"groups": GROUPS, "sample_weight": np.arange(1.0, 13)}
    with sklearn.config_context(enable_metadata_routing=True):
        ridge = Ridge().set_fit_request(sample_weight=True)
        scorer = get_scorer("r2").set_score_request(sample_weight=True)
        options = {"cv": LeaveOneGroupOut(), "scoring": scorer}
        ours = search({"alpha": [1, 9]}, ridge, n_iter=2, **options).fit(X, Y, **metadata)
        theirs = GridSearchCV(ridge, {"alpha": [1, 9]}, **options).fit(X, Y, **metadata)
    assert ours.best_score_ == theirs.best_score_


def test_nested_cross_validation():
    scores = cross_val_score(search({"a": [0.0, 0.3, 1.0], "b": [0.7]}, n_iter=3), X, Y, cv=3)
    assert scores.tolist() == [0, 0, 0]


def test_jobs_get_larger_batches(capsys):
    fitted = search(LINE, n_jobs=2, cv=[(np.arange(6), np.arange(6, 12))], n_iter=5, verbose=1)
    assert len(fitted.fit(X, Y).cv_results_["params"]) == 5
    fits = [line.split()[-2] for line in capsys.readouterr().out.splitlines()]
    assert fits == ["2", "2", "1"]


@pytest.mark.parametrize(
    ("n_iter", "n_jobs", "cv", "size"),
    [
        (50, None, None, 1),
        (50, 5, 5, 1),
        (50, 8, KFold(5), 3),
        (50, 64, 5, 11),
        (50, 4, LeaveOneGroupOut(), 4),
        (3, 64, 5, 3),
        (2000, 1, 5, 10),
    ],
)
def test_batches_are_just_large_enough(n_iter, n_jobs, cv, size):
    assert batch_size(n_iter, n_jobs, cv) == size


@pytest.mark.skipif(not hasattr(PSOSearchCV, "set_callbacks"), reason="needs scikit-learn 1.9")
def test_callbacks_see_each_fit_and_can_stop_the_search():
    from sklearn.callback import FitCallback

    ended = []

    class StopAfterThreeBatches(FitCallback):
        def setup(self, estimator, context): ...
        def teardown(self, estimator, context): ...
        def on_fit_task_begin(self, estimator, context): ...
        def on_fit_task_end(self, estimator, context):
            ended.append(context.task_name)
            return ended.count("batch") == 3

    fitted = search(LINE).set_callbacks(StopAfterThreeBatches()).fit(X, Y)
    assert len(fitted.cv_results_["params"]) == 3
    assert ended.count("candidate-split-evaluation") == 6
    assert fitted.best_estimator_.fitted_


def test_a_search_from_before_noisy_existed_still_has_its_parameters():
    search = PSOSearchCV(Ridge(), {"alpha": pso.Float(0.1, 1)})
    del vars(search)["noisy"]
    assert search.get_params()["noisy"] is False
