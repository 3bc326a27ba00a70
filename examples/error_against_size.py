"""Trade a random forest's error against its size, and pick a small model from the front.

Needs scikit-learn.
"""

from sklearn.datasets import load_digits
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import train_test_split

import asktell_pso as pso

X_train, X_valid, y_train, y_valid = train_test_split(*load_digits(return_X_y=True), random_state=0)
space = {
    "n_estimators": pso.Int(1, 40, log=True),
    "max_leaf_nodes": pso.Int(10, 200, log=True),
    "max_features": pso.Float(0.05, 0.5, log=True),
    "criterion": pso.Categorical(["gini", "entropy"]),
}


def train(params):
    forest = RandomForestClassifier(**params, random_state=0).fit(X_train, y_train)
    nodes = sum(tree.tree_.node_count for tree in forest.estimators_)
    return {"error": 1 - forest.score(X_valid, y_valid), "nodes": nodes}


goals = {"error": "minimize", "nodes": "minimize"}
result = pso.optimize(train, space, direction=goals, budget=50, seed=0)

print("error  nodes  trees")
for model in sorted(result.front, key=lambda model: model.values):
    error, nodes = model.values
    print(f"{error:.3f}  {nodes:5.0f}  {model.params['n_estimators']:5}")

least_error = min(model.values[0] for model in result.front)
good = [model for model in result.front if model.values[0] <= least_error + 0.02]
print("The smallest within two points of the best:", min(good, key=lambda m: m.values[1]).params)
