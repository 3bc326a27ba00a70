"""Fit a damped oscillation on two worker processes, stop halfway, and resume from the file."""

import tempfile
from pathlib import Path

import numpy as np

import asktell_pso as pso

TIMES = np.linspace(0, 5, 200)
MEASURED = np.exp(-0.4 * TIMES) * np.cos(3.0 * TIMES)
SPACE = {"damping": pso.Float(0.01, 10, log=True), "frequency": pso.Float(0.5, 6)}


def misfit(params):
    if params["damping"] > 2 * params["frequency"]:
        raise ArithmeticError("the solver diverged")  # fails this point only
    model = np.exp(-params["damping"] * TIMES) * np.cos(params["frequency"] * TIMES)
    errors = np.abs(model - MEASURED)
    return pso.Outcome(np.mean(errors**2), metrics={"largest_error": errors.max()})


with tempfile.TemporaryDirectory() as folder:
    options = {"budget": 80, "workers": 2, "timeout": 60, "storage": Path(folder, "study.db")}
    first = pso.minimize(misfit, SPACE, callback=lambda result: result.id >= 40, **options)
    print(f"Stopped after {len(first.history)} results, at {first.value:.2g}")
    result = pso.minimize(misfit, SPACE, **options)

failed = sum(r.status == "failed" for r in result.history)
print(f"Resumed to {len(result.history)} results ({failed} failed), at {result.value:.2g}")
print(result.params, result.best.metrics)
