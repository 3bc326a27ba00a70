"""The variants as a `method=` for `scipy.optimize.minimize`."""

from asktell_pso_scipy._method import minimize_pso

__all__ = ["minimize_pso"]
