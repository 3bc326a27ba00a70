"""Ask/tell particle-swarm optimizers."""

from asktell_pso import variants
from asktell_pso._driver.api import maximize, maximize_async, minimize, minimize_async
from asktell_pso._driver.result import RunError, RunResult
from asktell_pso._engine.batch import Batch, Candidate
from asktell_pso._engine.history import History, Result
from asktell_pso._engine.outcomes import Outcome
from asktell_pso._optimizer import Optimizer
from asktell_pso._space import Categorical, Float, Int
from asktell_pso._storage.database import StudyFileError

__version__ = "0.1.0"

__all__ = [
    "Batch",
    "Candidate",
    "Categorical",
    "Float",
    "History",
    "Int",
    "Optimizer",
    "Outcome",
    "Result",
    "RunError",
    "RunResult",
    "StudyFileError",
    "maximize",
    "maximize_async",
    "minimize",
    "minimize_async",
    "variants",
]
