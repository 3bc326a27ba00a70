"""A particle-swarm replacement for scikit-learn's RandomizedSearchCV."""

from importlib.util import find_spec

if find_spec("sklearn") is None:
    raise ModuleNotFoundError(
        "asktell_pso_sklearn needs scikit-learn: pip install 'asktell-pso[sklearn]'", name="sklearn"
    )

from asktell_pso_sklearn._search import PSOSearchCV

__all__ = ["PSOSearchCV"]
