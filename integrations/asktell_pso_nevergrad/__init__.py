"""The variants as Nevergrad optimizers."""

from importlib.util import find_spec

if find_spec("nevergrad") is None:
    raise ModuleNotFoundError(
        "asktell_pso_nevergrad needs Nevergrad: pip install 'asktell-pso[nevergrad]'",
        name="nevergrad",
    )

from asktell_pso_nevergrad._configured import PSO, register

__all__ = ["PSO", "register"]
