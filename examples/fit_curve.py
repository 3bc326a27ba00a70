"""Fit a damped wave with scipy.optimize.minimize. Its frequency gives many local minima."""

import numpy as np
from scipy.optimize import minimize

from asktell_pso_scipy import minimize_pso

TIMES = np.linspace(0, 5, 200)


def wave(amplitude, decay, frequency):
    return amplitude * np.exp(-decay * TIMES) * np.cos(frequency * TIMES)


def misfit(x, measured):
    return np.mean((wave(*x) - measured) ** 2)


measured = wave(4.0, 0.4, 9.0) + np.random.default_rng(0).normal(0, 0.05, len(TIMES))
result = minimize(
    misfit,
    x0=[1, 1, 2],
    args=(measured,),
    method=minimize_pso,
    bounds=[(0, None), (0, 2), (0, 15)],
    options={"maxfev": 300, "seed": 0},
)
print(f"amplitude, decay, frequency: {result.x.round(2)}; misfit: {result.fun:.4f}")
