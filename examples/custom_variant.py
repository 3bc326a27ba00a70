"""A new variant from outside the package, run natively and through the adapters (extra: all)."""

from dataclasses import dataclass

import nevergrad as ng
import optuna
from scipy.stats import loguniform
from sklearn.datasets import load_iris
from sklearn.svm import SVC

import asktell_pso as pso
from asktell_pso_nevergrad import PSO
from asktell_pso_optuna import PSOSampler
from asktell_pso_sklearn import PSOSearchCV


@pso.variants.register
@dataclass(frozen=True, kw_only=True)
class Social(pso.variants.Variant):
    """PSO without the pull toward pbest."""

    name = "social"
    c2: float = 1.6

    def start(self, context):
        return SocialSearch(self, context, default_size=8)


class SocialSearch(pso.variants.ParticleSearch):
    def move(self, slots):
        velocities = self.standard_step(slots, w=0.5, c1=0.0, c2=self.options.c2)
        return self.fly(slots, velocities, vmax=0.5, wall="reflect")


result = pso.minimize(lambda x: (x[0] - 1) ** 2, [(-5, 5)], budget=160, variant="social", seed=0)
print("minimize:", result.value)

study = optuna.create_study(sampler=PSOSampler("social", seed=0))
study.optimize(lambda trial: (trial.suggest_float("x", -5, 5) - 1) ** 2, n_trials=160)
print("Optuna:", study.best_value)

optimizer = PSO("social")(ng.p.Scalar(lower=-5, upper=5), budget=160)
optimizer.parametrization.random_state.seed(0)
print("Nevergrad:", optimizer.minimize(lambda x: (x - 1) ** 2).loss)

search = PSOSearchCV(SVC(), {"C": loguniform(1e-3, 1e3)}, variant="social", random_state=0)
print("scikit-learn:", 1 - search.fit(*load_iris(return_X_y=True)).best_score_)
