"""An estimator that costs nothing to fit, and whose score is a known function of its parameters."""

import numpy as np
from sklearn.base import BaseEstimator

from asktell_pso_sklearn import PSOSearchCV

X = np.arange(24.0).reshape(12, 2)
Y = np.arange(12) % 2


class Toy(BaseEstimator):
    """Best at a=0.3, b=0.7. Fitting fails where `a` is above `limit`."""

    def __init__(self, a=0.0, b=0.0, c=None, kind=None, limit=np.inf):
        self.a, self.b, self.c, self.kind, self.limit = a, b, c, kind, limit

    def fit(self, X, y=None):
        if self.a > self.limit:
            raise RuntimeError("a is past the limit")
        self.fitted_ = True
        return self

    def score(self, X, y=None):
        return -((self.a - 0.3) ** 2) - (self.b - 0.7) ** 2


def search(space, estimator=None, **options):
    defaults = {"n_iter": 20, "cv": 2, "random_state": 0, "variant": "pso"}
    return PSOSearchCV(estimator or Toy(), space, **defaults | options)


def tried(space, **options):
    return search(space, **options).fit(X, Y).cv_results_["params"]
