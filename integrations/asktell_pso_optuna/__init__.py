"""An Optuna sampler: `optuna.create_study(sampler=PSOSampler(seed=0))`."""

from importlib.util import find_spec

if find_spec("optuna") is None:
    raise ModuleNotFoundError(
        "asktell_pso_optuna needs Optuna: pip install 'asktell-pso[optuna]'", name="optuna"
    )

from asktell_pso_optuna._export import to_study
from asktell_pso_optuna._sampler import PSOSampler, Recommendation

__all__ = ["PSOSampler", "Recommendation", "to_study"]
