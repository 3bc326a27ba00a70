"""Ask/tell particle-swarm optimizers."""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from asktell_pso import variants
    from asktell_pso._driver.api import (
        maximize,
        maximize_async,
        minimize,
        minimize_async,
        optimize,
        optimize_async,
    )
    from asktell_pso._driver.context import Evaluation, current
    from asktell_pso._driver.result import RunError, RunResult
    from asktell_pso._engine.batch import Batch, Candidate
    from asktell_pso._engine.feasibility import NoFeasiblePointError
    from asktell_pso._engine.history import History
    from asktell_pso._engine.outcomes import Outcome, read_numbers
    from asktell_pso._engine.result import Result
    from asktell_pso._optimizer import Optimizer
    from asktell_pso._problem.limits import Limit
    from asktell_pso._simulator import Output, Simulator, SimulatorError
    from asktell_pso._space import Categorical, Float, Int
    from asktell_pso._storage.database import StudyFileError
else:
    _HOMES = {
        "_driver.api": "maximize maximize_async minimize minimize_async optimize optimize_async",
        "_driver.context": "Evaluation current",
        "_driver.result": "RunError RunResult",
        "_engine.batch": "Batch Candidate",
        "_engine.feasibility": "NoFeasiblePointError",
        "_engine.history": "History",
        "_engine.outcomes": "Outcome read_numbers",
        "_engine.result": "Result",
        "_optimizer": "Optimizer",
        "_problem.limits": "Limit",
        "_simulator": "Output Simulator SimulatorError",
        "_space": "Categorical Float Int",
        "_storage.database": "StudyFileError",
    }

    def __getattr__(name):
        """Each name is imported on first use, so that a worker starts without the optimizer."""
        if name in ("swarm", "variants"):
            return _importlib.import_module(f"{__name__}.{name}")
        for home, names in _HOMES.items():
            if name in names.split():
                globals()[name] = getattr(_importlib.import_module(f"{__name__}.{home}"), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return sorted({*globals(), *__all__})


__version__ = "0.2.0"

__all__ = [
    "Batch",
    "Candidate",
    "Categorical",
    "Evaluation",
    "Float",
    "History",
    "Int",
    "Limit",
    "NoFeasiblePointError",
    "Optimizer",
    "Outcome",
    "Output",
    "Result",
    "RunError",
    "RunResult",
    "Simulator",
    "SimulatorError",
    "StudyFileError",
    "current",
    "maximize",
    "maximize_async",
    "minimize",
    "minimize_async",
    "optimize",
    "optimize_async",
    "read_numbers",
    "variants",
]
