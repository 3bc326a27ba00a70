"""An Optuna sampler: `optuna.create_study(sampler=PSOSampler(seed=0))`."""

try:
    import optuna  # noqa: F401
except ModuleNotFoundError as error:
    if error.name != "optuna":
        raise
    raise ModuleNotFoundError(
        "asktell_pso_optuna needs Optuna. Install it with: pip install 'asktell-pso[optuna]'",
        name="optuna",
    ) from error

from asktell_pso_optuna._export import to_study
from asktell_pso_optuna._sampler import PSOSampler, Recommendation

__all__ = ["PSOSampler", "Recommendation", "to_study"]
