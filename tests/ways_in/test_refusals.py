"""A refusal adds a reason, and takes nothing from a program that worked without it."""

import pytest
from scipy import optimize
from sklearn.base import clone

from asktell_pso_nevergrad import PSO
from asktell_pso_scipy import minimize_pso
from asktell_pso_sklearn import PSOSearchCV
from tests.ways_in.ways import Point


@pytest.mark.parametrize(
    ("method", "reason"), [("report", "no curve"), ("stop", "no curve"), ("change", "freezes")]
)
def test_a_refused_method_is_absent_and_says_why(method, reason):
    optimizer = PSO()(2)
    assert not hasattr(optimizer, method)
    with pytest.raises(AttributeError, match=f"PSO has no method {method}. .*{reason}"):
        getattr(optimizer, method)


def test_a_subclass_may_use_the_refused_names():
    class Stored(PSOSearchCV):
        def __init__(self, estimator, storage=None, report=None):
            super().__init__(estimator, {"x": [0, 1]})
            self.storage, self.report = storage, report

    search = clone(Stored(Point(), storage="here", report=True))
    assert (search.storage, search.report) == ("here", True)


def test_scipy_gives_the_reason_and_runs_on():
    options = {"maxfev": 3, "storage": "study.db"}
    with pytest.warns(optimize.OptimizeWarning, match="keeps no study") as caught:
        result = optimize.minimize(sum, [0.0], method=minimize_pso, options=options)
    assert (result.nfev, caught[0].filename) == (3, __file__)
