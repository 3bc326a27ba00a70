"""What the driver can tell about the user's executor before it submits anything."""

from __future__ import annotations

from typing import Any

from asktell_pso._checks import show

_LIBRARIES_THAT_PICKLE = {"distributed", "submitit", "loky"}


def check(executor: Any) -> None:
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise ValueError(
            "executor must be a concurrent.futures executor, a Dask client or a submitit "
            f"executor, not {show(executor)}."
        )
    given = executor.parameters if "submitit" in _libraries(executor) else {}
    for name in ("nodes", "tasks_per_node", "ntasks_per_node"):
        if (given.get(name) or 1) > 1:
            raise ValueError(
                f"With {name}={given[name]}, submitit would evaluate each point several times. "
                "Give each job one task. For a solver that calls srun itself, set use_srun=False "
                "and put nodes and ntasks in additional_parameters."
            )


def capacity(executor: Any) -> int:
    """How many jobs it runs at once, as far as it tells."""
    if hasattr(client := client_of(executor), "nthreads"):
        return max(1, sum(client.nthreads().values()))
    return getattr(executor, "_max_workers", None) or 1


def client_of(executor: Any) -> Any:
    """Dask's `get_executor()` wraps its client."""
    return getattr(executor, "_client", executor) if "distributed" in _libraries(executor) else None


def is_slurm(executor: Any) -> bool:
    is_auto = "submitit" in _libraries(executor) and getattr(executor, "cluster", None) == "slurm"
    return is_auto or "SlurmExecutor" in _classes(executor)


def runs_threads(executor: Any) -> bool:
    return "ThreadPoolExecutor" in _classes(executor) and not pickles(executor)


def pickles(executor: Any) -> bool:
    from_python = {"ProcessPoolExecutor", "InterpreterPoolExecutor"} & _classes(executor)
    return bool(from_python or _LIBRARIES_THAT_PICKLE & _libraries(executor))


def _classes(executor: Any) -> set[str]:
    """By name, so that no library is imported only to be ruled out."""
    return {kind.__name__ for kind in type(executor).__mro__}


def _libraries(executor: Any) -> set[str]:
    return {kind.__module__.partition(".")[0] for kind in type(executor).__mro__}
