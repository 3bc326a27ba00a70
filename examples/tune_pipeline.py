"""Choose a model and its hyperparameters together with PSOSearchCV.

Needs the sklearn extra.
"""

from scipy.stats import loguniform, randint
from sklearn.datasets import load_wine
from sklearn.model_selection import train_test_split
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import asktell_pso as pso
from asktell_pso_sklearn import PSOSearchCV

X_train, X_test, y_train, y_test = train_test_split(*load_wine(return_X_y=True), random_state=0)
pipeline = Pipeline([("scale", StandardScaler()), ("model", SVC())])
space = [
    {
        "model": [SVC()],
        "model__C": loguniform(1e-2, 1e3),
        "model__kernel": ["rbf", "poly"],
        "model__degree": pso.Int(2, 5, when={"model__kernel": ["poly"]}),
    },
    {"model": [KNeighborsClassifier()], "model__n_neighbors": randint(1, 30)},
]

search = PSOSearchCV(pipeline, space, n_iter=30, cv=3, random_state=0).fit(X_train, y_train)
print(search.best_params_)
print(f"accuracy: {search.best_score_:.3f} in folds, {search.score(X_test, y_test):.3f} held out")
